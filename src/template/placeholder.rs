//! The `$` forms: finding them in a text, and the value that each stands for.

use std::ops::Range;

use super::{Arguments, Variables};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Placeholder {
    /// `$ARGUMENTS`
    All,
    /// `$ARGUMENTS[N]`
    Indexed(usize),
    /// `$N`. The number is as written until the file's base is known, and from zero after that.
    Numbered(usize),
    /// `$name`, with its position.
    Named(usize),
    /// `${CLAUDE_NAME}`
    Variable(String),
    /// `\$1` and the like.
    Escaped,
}

/// The shell's two ways to depend on whether there is a value.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Choice {
    /// `${1:-text}`
    Default(String),
    /// `${1:+text}`
    Instead(String),
}

#[derive(Clone, Debug)]
pub struct Token {
    pub placeholder: Placeholder,
    pub range: Range<usize>,
    choice: Option<Choice>,
}

/// What takes a token's place.
pub enum Filling<'a> {
    /// The author's own text.
    Written(&'a str),
    /// The token without its backslash.
    Unescaped(&'a str),
    Word(&'a str),
    All(&'a Arguments),
    /// The token, whose argument was not given.
    Missing(&'a str),
}

impl Token {
    /// The one argument that this takes.
    pub fn position(&self) -> Option<usize> {
        match self.placeholder {
            Placeholder::Indexed(n) | Placeholder::Numbered(n) | Placeholder::Named(n) => Some(n),
            _ => None,
        }
    }

    pub fn fill<'a>(
        &'a self,
        source: &'a str,
        arguments: &'a Arguments,
        variables: &'a Variables,
    ) -> Filling<'a> {
        let written = &source[self.range.clone()];
        let word = self.position().and_then(|n| arguments.words().get(n));
        let (filling, value) = match (&self.placeholder, word) {
            (_, Some(word)) => (Filling::Word(word), &**word),
            (Placeholder::All, _) => (Filling::All(arguments), arguments.text()),
            (Placeholder::Escaped, _) => return Filling::Unescaped(&written[1..]),
            (Placeholder::Variable(name), _) => match variables.iter().find(|v| v.0 == *name) {
                Some((_, value)) => (Filling::Word(value), &**value),
                None => return Filling::Written(written),
            },
            (Placeholder::Named(_), None) => (Filling::Missing(""), ""),
            (_, None) => (Filling::Missing(written), ""),
        };
        match (&self.choice, value.is_empty()) {
            (Some(Choice::Default(text)), true) | (Some(Choice::Instead(text)), false) => {
                Filling::Written(text)
            }
            (Some(Choice::Instead(_)), true) => Filling::Written(""),
            _ => filling,
        }
    }
}

impl<'a> Filling<'a> {
    pub fn text(&self) -> &'a str {
        match *self {
            Self::Written(text)
            | Self::Unescaped(text)
            | Self::Word(text)
            | Self::Missing(text) => text,
            Self::All(arguments) => arguments.text(),
        }
    }
}

/// Every token within `range`; `names` are the declared arguments.
pub fn scan(source: &str, range: Range<usize>, names: &[String]) -> Vec<Token> {
    let source = &source[..range.end];
    let mut tokens = Vec::new();
    let mut at = range.start;
    while let Some(dollar) = source[at..].find('$').map(|offset| at + offset) {
        let before = &source[at..dollar];
        at = dollar + 1;
        let Some((placeholder, choice, rest)) = after_dollar(&source[at..], names) else {
            continue;
        };
        at = source.len() - rest.len();
        let escaped = before.ends_with('\\') && !before.ends_with(r"\\");
        tokens.push(if escaped && !matches!(placeholder, Placeholder::Variable(_)) {
            Token { placeholder: Placeholder::Escaped, range: dollar - 1..at, choice: None }
        } else {
            Token { placeholder, range: dollar..at, choice }
        });
    }
    tokens
}

fn after_dollar<'a>(
    text: &'a str,
    names: &[String],
) -> Option<(Placeholder, Option<Choice>, &'a str)> {
    let Some(braced) = text.strip_prefix('{') else {
        return argument(text, names).map(|(placeholder, rest)| (placeholder, None, rest));
    };
    let (placeholder, rest) = argument(braced, names).or_else(|| variable(braced))?;
    let (operation, rest) = rest.split_at(rest.find(['}', '{', '\n'])?);
    let choice = match operation.split_at_checked(2) {
        Some((":-", text)) => Some(Choice::Default(text.to_owned())),
        Some((":+", text)) => Some(Choice::Instead(text.to_owned())),
        _ if operation.is_empty() => None,
        _ => return None,
    };
    Some((placeholder, choice, rest.strip_prefix('}')?))
}

fn argument<'a>(text: &'a str, names: &[String]) -> Option<(Placeholder, &'a str)> {
    if let Some((n, rest)) = number(text) {
        return Some((Placeholder::Numbered(n), rest));
    }
    if let Some(rest) = text.strip_prefix("ARGUMENTS") {
        let index = rest.strip_prefix('[').and_then(number);
        let index = index.and_then(|(n, rest)| Some((n, rest.strip_prefix(']')?)));
        return Some(index.map_or((Placeholder::All, rest), |(n, r)| (Placeholder::Indexed(n), r)));
    }
    let named = names.iter().enumerate().filter_map(|(position, name)| {
        let rest = text.strip_prefix(name).filter(|rest| !rest.starts_with(is_name_char))?;
        Some((Placeholder::Named(position), rest))
    });
    named.min_by_key(|(_, rest)| rest.len())
}

fn variable(text: &str) -> Option<(Placeholder, &str)> {
    let rest = text.strip_prefix("CLAUDE_")?.trim_start_matches(is_name_char);
    Some((Placeholder::Variable(text[..text.len() - rest.len()].to_owned()), rest))
}

fn number(text: &str) -> Option<(usize, &str)> {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    Some((text[..text.len() - rest.len()].parse().ok()?, rest))
}

pub fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}
