//! Arguments as `getopt_long` reads them, by a table that knows only some of a program's flags.

use super::lists;
use crate::permission::shell::word::{Kind, UNKNOWN, Word};

#[derive(Default)]
pub struct Options {
    /// Each as `-x` or `--name`, with its value.
    flags: Vec<(String, Option<Word>)>,
    pub operands: Vec<Word>,
    /// Values that the program may take for operands instead.
    pub doubtful: Vec<Word>,
    /// No word that was not read as a flag could be one.
    pub is_clear: bool,
    valued: &'static str,
}

impl Options {
    /// `valued` lists the flags that take a value; `-x=` takes one only if it is attached.
    pub fn read(arguments: &[Word], valued: &'static str) -> Self {
        let is_clear = arguments.iter().all(|word| word.kind != Kind::Several);
        let mut options = Self { is_clear, valued, ..Self::default() };
        // A flag that the table lacks may swallow the next word, be that `--` or another flag.
        let mut may_be_swallowed = false;
        let mut words = arguments.iter();
        while let Some(word) = words.next() {
            let is_flag = word.text.starts_with('-') && word.text != "-";
            if word.text == "--" {
                options.is_clear &= !(may_be_swallowed && words.clone().any(Word::may_be_flag));
                options.operands.extend(words.by_ref().cloned());
            } else if !is_flag {
                options.is_clear &= !word.text.starts_with(UNKNOWN);
                options.operands.push(word.clone());
            } else if options.add(word) {
                options.add_value(words.next(), may_be_swallowed);
            }
            may_be_swallowed = is_flag && matches!(options.flags.last(), Some((_, None)));
        }
        options
    }

    /// Says whether the word's last flag takes the next word.
    fn add(&mut self, word: &Word) -> bool {
        let attached = |text: &str| Word { text: text.to_owned(), ..word.clone() };
        if word.text.starts_with("--") {
            let split = word.text.split_once('=');
            let (name, value) =
                split.map_or((&*word.text, None), |(name, value)| (name, Some(value)));
            self.push(name, value.map(attached));
            return value.is_none() && lists(self.valued, name);
        }
        for (at, letter) in word.text.char_indices().skip(1) {
            let (flag, after) = (format!("-{letter}"), &word.text[at + letter.len_utf8()..]);
            let needs_value = lists(self.valued, &flag);
            if needs_value || lists(self.valued, &format!("{flag}=")) {
                // An attached value that turns out to be empty makes the flag take the next word.
                self.is_clear &= after.is_empty() || !after.chars().all(|c| c == UNKNOWN);
                self.push(&flag, (!after.is_empty()).then(|| attached(after)));
                return needs_value && after.is_empty();
            }
            self.push(&flag, None);
        }
        false
    }

    fn push(&mut self, flag: &str, value: Option<Word>) {
        self.is_clear &= !flag.contains(UNKNOWN);
        self.flags.push((flag.to_owned(), value));
    }

    fn add_value(&mut self, value: Option<&Word>, flag_may_be_swallowed: bool) {
        let (Some(value), Some((_, slot))) = (value, self.flags.last_mut()) else { return };
        *slot = Some(value.clone());
        // Which of a pattern's files would be the value is not known.
        self.is_clear &= value.kind != Kind::Matched;
        self.is_clear &= !(flag_may_be_swallowed && value.may_be_flag());
        // Some programs read no flags after their first operand.
        if flag_may_be_swallowed || !self.operands.is_empty() {
            self.doubtful.push(value.clone());
        }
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
