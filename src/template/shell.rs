//! Builds a shell line in which every inserted value is data, whatever quotes surround it.

use std::collections::VecDeque;

use super::placeholder::{Filling, is_name_char};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{0:?} cannot be kept as data where the command uses it; \
     assign the placeholder to a shell variable first"
)]
pub struct Unquotable(String);

/// What the shell is in the middle of.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Within {
    /// `$(...)` or `(...)`
    Parentheses,
    Single,
    Double,
    Comment,
    Heredoc(Heredoc),
    /// Backticks, `$'...'`, `${...}` or arithmetic, up to this closing text.
    Special(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Heredoc {
    delimiter: String,
    expands: bool,
    strips_tabs: bool,
}

/// It reads the line as it grows, values included, so it sees what the shell will see.
#[derive(Default)]
pub struct Line {
    text: String,
    read: usize,
    within: Vec<Within>,
    awaited: VecDeque<Heredoc>,
    /// Set once the line uses syntax that is not followed here.
    lost: bool,
    /// The last value, and where it ends.
    last_value: Option<(String, usize)>,
}

impl Line {
    pub fn push(&mut self, filling: &Filling) -> Result<(), Unquotable> {
        let literal = matches!(
            self.within.last(),
            Some(Within::Single | Within::Heredoc(Heredoc { expands: false, .. }))
        );
        match *filling {
            Filling::Written(text) => self.text.push_str(text),
            Filling::Unescaped(text) if literal => self.text.push_str(text),
            Filling::Unescaped(text) => self.text.extend(["\\", text]),
            Filling::Missing(_) => self.push_value("", &[""; 0])?,
            Filling::Word(word) => self.push_value(word, &[word])?,
            Filling::All(arguments) => self.push_value(arguments.text(), arguments.words())?,
        }
        while self.read < self.text.len() {
            self.read += self.step()?;
        }
        Ok(())
    }

    pub fn finish(self) -> String {
        self.text.trim().to_owned()
    }

    fn push_value(&mut self, text: &str, words: &[impl AsRef<str>]) -> Result<(), Unquotable> {
        let stem = self.text.trim_end_matches(is_name_char);
        let unsure = self.lost
            || self.text.ends_with(['$', '\\'])
            || self.within.iter().any(|within| matches!(within, Within::Special(_)));
        // Keeps a value from lengthening the name in `$name`.
        let gap = if stem.ends_with('$') { "\"\"" } else { "" };
        let quoted = match self.within.last() {
            _ if text.contains('\0') => return Err(Unquotable(text.to_owned())),
            Some(Within::Comment) => String::new(),
            _ if unsure && text.chars().all(is_plain) => text.to_owned(),
            _ if unsure => return Err(Unquotable(text.to_owned())),
            Some(Within::Single) => text.replace('\'', r"'\''"),
            Some(Within::Double) => format!("{gap}{}", escape(text, "\\$`\"")),
            Some(Within::Heredoc(Heredoc { expands: true, .. })) => escape(text, "\\$`"),
            Some(Within::Heredoc(_)) => text.to_owned(),
            _ => {
                let words: Vec<_> = words.iter().map(|word| quote(word.as_ref())).collect();
                format!("{gap}{}", words.join(" "))
            }
        };
        self.text.push_str(&quoted);
        self.last_value = Some((text.to_owned(), self.text.len()));
        Ok(())
    }

    /// Reads one piece of syntax, and returns its length.
    fn step(&mut self) -> Result<usize, Unquotable> {
        let (before, rest) = self.text.split_at(self.read);
        let next = rest.chars().next().unwrap_or_default();
        let (closing, expands) = match self.within.last() {
            Some(Within::Heredoc(heredoc)) => {
                let expands = heredoc.expands;
                if next == '\n'
                    && let Some(after) = heredoc.after_delimiter(before)
                {
                    self.lost |= !after.is_empty();
                    return self.end_heredoc();
                }
                (None, expands)
            }
            Some(Within::Comment) if next == '\n' => return Ok(self.leave(0)),
            Some(Within::Comment) => (None, false),
            Some(Within::Single) => (Some("'"), false),
            Some(Within::Double) => (Some("\""), true),
            Some(Within::Parentheses) => (Some(")"), true),
            Some(Within::Special(closing)) => (Some(*closing), true),
            None => (None, true),
        };
        Ok(match closing.filter(|closing| rest.starts_with(closing)) {
            Some(closing) => self.leave(closing.len()),
            None if !expands => next.len_utf8(),
            None if next == '\\' => rest.chars().take(2).map(char::len_utf8).sum(),
            None => self.open().unwrap_or(next.len_utf8()),
        })
    }

    /// Enters whatever starts here, and returns the length of its opening.
    fn open(&mut self) -> Option<usize> {
        const ANYWHERE: [(&str, Within); 5] = [
            ("$((", Within::Special("))")),
            ("$(", Within::Parentheses),
            ("$[", Within::Special("]")),
            ("${", Within::Special("}")),
            ("`", Within::Special("`")),
        ];
        const UNQUOTED: [(&str, Within); 5] = [
            ("$'", Within::Special("'")),
            ("((", Within::Special("))")),
            ("(", Within::Parentheses),
            ("'", Within::Single),
            ("\"", Within::Double),
        ];
        let (before, rest) = self.text.split_at(self.read);
        let unquoted = match self.within.last() {
            None | Some(Within::Parentheses) => true,
            Some(Within::Special(_)) => {
                // Quoting in these has rules of its own.
                self.lost |= rest.starts_with(['\'', '"', '`', '(', '{', '[']);
                return None;
            }
            Some(_) => false,
        };
        let mut openings = ANYWHERE.into_iter().chain(UNQUOTED.into_iter().filter(|_| unquoted));
        if let Some((opening, within)) = openings.find(|(opening, _)| rest.starts_with(opening)) {
            self.within.push(within);
            return Some(opening.len());
        }
        let starts_word = before.chars().next_back().is_none_or(|c| " \t\n;&|(".contains(c));
        match rest.as_bytes() {
            [b'$', b'$', ..] => return Some(2),
            _ if !unquoted => {}
            [b'#', ..] if starts_word => self.within.push(Within::Comment),
            [b'\n', ..] => self.within.extend(self.awaited.pop_front().map(Within::Heredoc)),
            [b'<', b'<', b'<', ..] => return Some(3),
            [b'<', b'<', ..] => match Heredoc::opened_by(&rest[2..]) {
                Some(heredoc) => self.awaited.push_back(heredoc),
                None => self.lost = true,
            },
            // The patterns of a `case` close parentheses that they did not open.
            _ => self.lost |= starts_word && rest.starts_with("case ") && !self.within.is_empty(),
        }
        None
    }

    fn leave(&mut self, length: usize) -> usize {
        self.within.pop();
        length
    }

    /// Only a line that the author wrote may end a here-document.
    fn end_heredoc(&mut self) -> Result<usize, Unquotable> {
        let line_start = self.text[..self.read].rfind('\n').map_or(0, |newline| newline + 1);
        match self.last_value.take() {
            Some((value, end)) if end >= line_start => Err(Unquotable(value)),
            _ => Ok(self.leave(0)),
        }
    }
}

impl Heredoc {
    /// `None` unless a simple delimiter follows `<<`.
    fn opened_by(text: &str) -> Option<Self> {
        let rest = text.strip_prefix('-').unwrap_or(text).trim_start_matches(' ');
        let word = &rest[..rest.find(|c| " \t\n;&|<>)".contains(c))?];
        let unquoted = |quote| word.strip_prefix(quote)?.strip_suffix(quote);
        let delimiter = unquoted('\'').or(unquoted('"')).or(word.strip_prefix('\\'));
        let heredoc = Self {
            delimiter: delimiter.unwrap_or(word).to_owned(),
            expands: delimiter.is_none(),
            strips_tabs: text.starts_with('-'),
        };
        (!word.is_empty() && heredoc.delimiter.chars().all(is_plain)).then_some(heredoc)
    }

    /// What follows the delimiter, if the last line of `text` may be the end.
    fn after_delimiter<'a>(&self, text: &'a str) -> Option<&'a str> {
        let line = text.rsplit('\n').next().unwrap_or_default();
        let line = if self.strips_tabs { line.trim_start_matches('\t') } else { line };
        // Within `$(...)`, bash also takes `EOF)` for the end.
        line.strip_prefix(&self.delimiter).filter(|rest| rest.is_empty() || rest.contains(')'))
    }
}

fn is_plain(c: char) -> bool {
    c.is_alphanumeric() || "_-./:@".contains(c)
}

fn quote(word: &str) -> String {
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

fn escape(text: &str, special: &str) -> String {
    text.chars().flat_map(|c| special.contains(c).then_some('\\').into_iter().chain([c])).collect()
}
