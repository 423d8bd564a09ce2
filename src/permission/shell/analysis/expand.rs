//! From the skeleton of a word to what bash would make of it, walking any commands inside.

use std::rc::Rc;

use super::Walker;
use super::state::Value;
use crate::permission::shell::step::FileUse;
use crate::permission::shell::syntax::{Meaning, is_marker, is_name, is_name_character};
use crate::permission::shell::word::{BLANKS, Kind, UNKNOWN, Word, is_pattern};

const BRACE_LIMIT: usize = 200;
/// Stands for a number while a word is built. A line that holds it is not parsed.
const NUMBER: char = '\x01';
/// `a=$a$a` doubles a value each time.
const VALUE_LIMIT: usize = 4096;

impl Walker<'_> {
    /// The arguments that one word becomes, but for the files that a pattern matches.
    pub fn words(&mut self, skeleton: &str) -> Vec<Word> {
        let written = self.script.source(skeleton);
        let Some(alternatives) = braces(skeleton) else {
            self.value(skeleton);
            // `{Z..a}` yields a backslash and a backquote, which undo the quotes beside them.
            if skeleton.split("..").skip(1).any(|end| end.starts_with(char::is_alphabetic)) {
                self.hidden(&written, "a range of letters can yield quoting characters");
            }
            return vec![Word::unknown(&written)];
        };
        let is_alone = alternatives.len() == 1;
        let word = |skeleton: String| {
            let mut word = Word::literal("");
            word.written = if is_alone { written.clone() } else { skeleton.clone() };
            self.expand(&skeleton, false, &mut word);
            word.text = word.text.replace(NUMBER, &UNKNOWN.to_string());
            let unquoted = skeleton.replace(is_marker, "_");
            if is_pattern(&unquoted) {
                word.kind = word.kind.max(Kind::Pattern);
                self.found.has_open_pattern |= word.text.starts_with(['*', '?', '[']);
            }
            word
        };
        alternatives.into_iter().filter(|skeleton| !skeleton.is_empty()).map(word).collect()
    }

    /// A word where bash neither splits it nor matches files, as in an assignment.
    pub fn value(&mut self, skeleton: &str) -> Option<Value> {
        let mut word = Word::literal("");
        self.expand(skeleton, true, &mut word);
        match word.text {
            text if text == NUMBER.to_string() => Some(Value::Number),
            text if text.contains([UNKNOWN, NUMBER]) || text.len() > VALUE_LIMIT => None,
            text => Some(Value::Text(text)),
        }
    }

    /// The expression, if the word is `((expression))`.
    pub fn calculation(&self, skeleton: &str) -> Option<String> {
        match self.script.meaning(skeleton.parse().ok()?)? {
            Meaning::Calculation(expression) => Some(expression.clone()),
            _ => None,
        }
    }

    /// Bash evaluates the content of a variable here, and runs what it finds in a subscript. So
    /// each operand must be known to be a number.
    pub fn arithmetic(&mut self, expression: &str) {
        self.may_jump();
        if let Some((name, value)) = expression.split_once('=')
            && let name = name.trim_matches(BLANKS)
            && is_name(name)
            && value.trim_matches(BLANKS).parse::<u32>().is_ok()
        {
            return self.assign(name, Some(Value::Number));
        }
        let assigns = ["=", "++", "--"].iter().any(|operator| expression.contains(operator));
        let operands = expression.split(|c| !is_name_character(c) && !is_marker(c));
        for operand in operands.filter(|operand| !operand.is_empty()) {
            if !is_name(operand) {
                self.number(operand);
            } else if !self.state.value(operand).is_some_and(|value| value.is_number()) {
                self.not_a_number(operand);
            } else if assigns {
                self.assign(operand, Some(Value::Number));
            }
        }
    }

    pub fn number(&mut self, skeleton: &str) {
        if !self.value(skeleton).is_some_and(|value| value.is_number()) {
            self.not_a_number(skeleton);
        }
    }

    fn not_a_number(&mut self, skeleton: &str) {
        let subject = self.script.source(skeleton);
        self.hidden(
            &subject,
            "arithmetic on text that is not known to be a number can run commands",
        );
    }

    fn expand(&mut self, skeleton: &str, quoted: bool, word: &mut Word) {
        let script = Rc::clone(&self.script);
        for (at, c) in skeleton.char_indices() {
            let value = match script.meaning(c) {
                None => {
                    word.text.push(c);
                    continue;
                }
                Some(Meaning::Quoted(inner)) => {
                    self.expand(inner, true, word);
                    continue;
                }
                Some(Meaning::Tilde) => {
                    let (before, after) = (&skeleton[..at], &skeleton[at + c.len_utf8()..]);
                    append(word, self.tilde(before, after), true);
                    continue;
                }
                Some(_)
                    if script.source(&c.to_string()) == "$(pwd)" && self.functions.is_empty() =>
                {
                    self.state.value("PWD")
                }
                Some(meaning) => self.substitute(meaning, word),
            };
            append(word, value, quoted);
        }
    }

    fn substitute(&mut self, meaning: &Meaning, word: &mut Word) -> Option<Value> {
        match meaning {
            Meaning::Variable(name) => self.state.value(name),
            Meaning::Number => Some(Value::Number),
            Meaning::Arithmetic(expression) | Meaning::Calculation(expression) => {
                // It may stand where bash never evaluates it.
                self.maybe(|walker| walker.arithmetic(expression));
                Some(Value::Number)
            }
            Meaning::Derived { operand, assigns, is_list } => {
                self.may_jump();
                let mut inner = Word::literal("");
                self.expand(operand, true, &mut inner);
                assigns.iter().for_each(|name| self.assign(name, None));
                if *is_list || inner.kind == Kind::Several {
                    word.kind = Kind::Several;
                }
                None
            }
            Meaning::Output(program) => {
                self.apart(|walker| walker.program(program));
                None
            }
            Meaning::Pipe(program) => {
                self.apart(|walker| walker.program(program));
                Some(Value::Text(FileUse::PIPE.into()))
            }
            Meaning::Quoted(_) | Meaning::Tilde => None,
        }
    }

    fn tilde(&self, before: &str, after: &str) -> Option<Value> {
        let is_assignment = before.split_once('=').is_some_and(|(name, _)| !name.starts_with('-'));
        match before {
            "" if after.is_empty() || after.starts_with('/') => self.state.value("HOME"),
            "" => None,
            _ if before.ends_with(':') || (is_assignment && before.ends_with('=')) => None,
            _ => Some(Value::Text("~".into())),
        }
    }
}

fn append(word: &mut Word, value: Option<Value>, quoted: bool) {
    let stays_whole = |text: &str| {
        !text.is_empty() && !text.contains([' ', '\t', '\n', '*', '?', '[', ']', '\\'])
    };
    match value {
        Some(Value::Text(text)) if quoted || stays_whole(&text) => word.text.push_str(&text),
        Some(Value::Number) => word.text.push(NUMBER),
        _ if quoted => word.text.push(UNKNOWN),
        _ => {
            word.text.push(UNKNOWN);
            word.kind = Kind::Several;
        }
    }
}

/// What `a{b,c}` or `{1..3}` stands for. `None` for braces that are nested or beside a marker.
fn braces(skeleton: &str) -> Option<Vec<String>> {
    let enclosed = skeleton.split_once('{').and_then(|(_, rest)| rest.rsplit_once('}'));
    if !enclosed.is_some_and(|(inside, _)| inside.contains(',') || inside.contains("..")) {
        return Some(vec![skeleton.to_owned()]);
    }
    if skeleton.contains(is_marker) {
        return None;
    }
    let (mut words, mut rest) = (vec![String::new()], skeleton);
    while let Some((before, after)) = rest.split_once('{') {
        let (inside, after) = after.split_once('}')?;
        let choices = choices(inside).filter(|all| all.len() * words.len() <= BRACE_LIMIT)?;
        let extended = |word| choices.iter().map(move |choice| format!("{word}{before}{choice}"));
        words = words.iter().flat_map(extended).collect();
        rest = after;
    }
    Some(words.into_iter().map(|word| word + rest).collect())
}

fn choices(inside: &str) -> Option<Vec<String>> {
    if inside.contains(',') && !inside.contains('{') {
        return Some(inside.split(',').map(str::to_owned).collect());
    }
    let bound = |text: &str| text.parse::<u8>().ok().filter(|number| number.to_string() == text);
    let (first, last) = inside.split_once("..")?;
    let numbers: Vec<String> = (bound(first)?..=bound(last)?).map(|n| n.to_string()).collect();
    (!numbers.is_empty()).then_some(numbers)
}
