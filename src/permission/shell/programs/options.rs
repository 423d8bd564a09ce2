//! Arguments as `getopt_long` reads them.

use super::lists;
use crate::permission::shell::word::{Kind, UNKNOWN, Word};

pub struct Options {
    /// Each as `-x` or `--name`, with its value.
    flags: Vec<(String, Option<Word>)>,
    pub operands: Vec<Word>,
    /// No unknown word could be a flag.
    pub is_clear: bool,
    valued: &'static str,
}

impl Options {
    /// `valued` lists the flags that take the next word. One that is missing only makes its value
    /// an operand, which is the safe mistake.
    pub fn read(arguments: &[Word], valued: &'static str) -> Self {
        let is_clear = arguments.iter().all(|word| word.kind != Kind::Several);
        let mut options = Self { flags: Vec::new(), operands: Vec::new(), is_clear, valued };
        let mut words = arguments.iter();
        while let Some(word) = words.next() {
            match &*word.text {
                "--" => options.operands.extend(words.by_ref().cloned()),
                text if text.starts_with('-') && text != "-" => options.add(word, &mut words),
                text => {
                    options.is_clear &= !text.starts_with(UNKNOWN);
                    options.operands.push(word.clone());
                }
            }
        }
        options
    }

    fn add<'a>(&mut self, word: &Word, rest: &mut impl Iterator<Item = &'a Word>) {
        let attached = |text: &str| Some(Word { text: text.to_owned(), ..word.clone() });
        if word.text.starts_with("--") {
            let (name, value) = match word.text.split_once('=') {
                Some((name, value)) => (name, attached(value)),
                None if lists(self.valued, &word.text) => (&*word.text, rest.next().cloned()),
                None => (&*word.text, None),
            };
            return self.push(name.to_owned(), value);
        }
        for (at, letter) in word.text.char_indices().skip(1) {
            let (flag, after) = (format!("-{letter}"), &word.text[at + letter.len_utf8()..]);
            if lists(self.valued, &flag) {
                // An attached value that turns out to be empty makes the flag take the next word.
                self.is_clear &= after.is_empty() || !after.chars().all(|c| c == UNKNOWN);
                let value = if after.is_empty() { rest.next().cloned() } else { attached(after) };
                return self.push(flag, value);
            }
            self.push(flag, None);
        }
    }

    fn push(&mut self, flag: String, value: Option<Word>) {
        self.is_clear &= !flag.contains(UNKNOWN);
        // Which of a pattern's files would be the value is not known.
        self.is_clear &= value.as_ref().is_none_or(|value| value.kind != Kind::Matched);
        self.flags.push((flag, value));
    }

    pub fn flags(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().map(|(flag, _)| &**flag)
    }

    pub fn has(&self, list: &str) -> bool {
        self.flags().any(|flag| self.is_among(flag, list))
    }

    pub fn values(&self, list: &str) -> impl Iterator<Item = &Word> {
        let wanted = self.flags.iter().filter(move |(flag, _)| self.is_among(flag, list));
        wanted.filter_map(|(_, value)| value.as_ref())
    }

    /// A long flag may be cut short.
    fn is_among(&self, flag: &str, list: &str) -> bool {
        let may_be_short = flag.starts_with("--") && !lists(self.valued, flag);
        list.split(' ').any(|known| known == flag || (may_be_short && known.starts_with(flag)))
    }
}
