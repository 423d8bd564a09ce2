//! An argument, as far as it can be known before the line runs.

use std::path::Path;

use crate::permission::wildcard::Wildcard;

/// Stands for text that is known only once the line runs. No rule holds it, so only `*` matches it.
pub const UNKNOWN: char = '\0';
/// To a shell, any other white space is part of a word.
pub const BLANKS: [char; 3] = [' ', '\t', '\n'];
/// A pattern that needs more folder entries looked at than this is unknown.
const ENTRY_LIMIT: usize = 20_000;
const MATCH_LIMIT: usize = 1_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    /// With its quotes, for people and for rules that spell them out.
    pub written: String,
    pub text: String,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Single,
    /// A file that a pattern may match; bash may pick fewer, and in another order.
    Matched,
    /// A pattern for file names.
    Pattern,
    /// Any number of words.
    Several,
}

impl Word {
    pub fn literal(text: &str) -> Self {
        Self { written: text.to_owned(), text: text.to_owned(), kind: Kind::Single }
    }

    pub fn unknown(written: &str) -> Self {
        Self { written: written.to_owned(), text: UNKNOWN.into(), kind: Kind::Several }
    }

    /// The text, if nothing in it is unknown.
    pub fn known(&self) -> Option<&str> {
        (self.kind <= Kind::Matched && !self.text.contains(UNKNOWN)).then_some(&self.text)
    }

    /// The text, if bash passes exactly this one word.
    pub fn exact(&self) -> Option<&str> {
        self.known().filter(|_| self.kind == Kind::Single)
    }

    pub fn may_be_flag(&self) -> bool {
        self.kind == Kind::Several || self.text.starts_with(['-', UNKNOWN])
    }

    /// The files that a pattern matches in `cwd`, or else the word itself.
    pub fn matches(&self, cwd: Option<&Path>) -> Vec<Self> {
        if self.kind != Kind::Pattern {
            return vec![self.clone()];
        }
        let cwd = cwd.or(self.text.starts_with('/').then_some(Path::new("/")));
        let names = cwd.and_then(|cwd| glob(&self.text, cwd));
        match names.filter(|names| !names.iter().any(|name| name.starts_with('-'))) {
            None => vec![Self::unknown(&self.written)],
            Some(names) if names.is_empty() => vec![Self { kind: Kind::Single, ..self.clone() }],
            Some(names) => {
                let matched = |text| Self { text, kind: Kind::Matched, ..self.clone() };
                names.into_iter().map(matched).collect()
            }
        }
    }
}

pub fn is_pattern(text: &str) -> bool {
    text.contains(['*', '?']) || text.split_once('[').is_some_and(|(_, rest)| rest.contains(']'))
}

/// At least the paths that bash would find: `?` and `[...]`, which vary with the locale, act as `*`.
fn glob(pattern: &str, cwd: &Path) -> Option<Vec<String>> {
    if pattern.contains([UNKNOWN, '\\']) {
        return None;
    }
    let (mut found, mut entries) = (vec![String::new()], 0..ENTRY_LIMIT);
    for step in pattern.split_inclusive('/') {
        let name = step.trim_end_matches('/');
        if !is_pattern(name) {
            found.iter_mut().for_each(|path| path.push_str(step));
            continue;
        }
        let (wildcard, slash) = (widened(name), &step[name.len()..]);
        for folder in std::mem::take(&mut found) {
            let listed = cwd.join(&folder).read_dir().into_iter().flatten().flatten();
            // Before bash 5.2, `.*` matches `..`.
            for entry in listed.map(|entry| entry.file_name()).chain(["..".into()]) {
                entries.next()?;
                let text = entry.to_string_lossy();
                if wildcard.matches(&text) && (name.starts_with('.') || !text.starts_with('.')) {
                    found.push(format!("{folder}{}{slash}", entry.to_str()?));
                }
            }
        }
    }
    found.retain(|path| cwd.join(path).symlink_metadata().is_ok());
    found.sort();
    (found.len() <= MATCH_LIMIT).then_some(found)
}

fn widened(name: &str) -> Wildcard {
    let name = match (name.find('['), name.rfind(']')) {
        (Some(open), Some(close)) if open < close => [&name[..open], &name[close + 1..]].join("*"),
        _ => name.to_owned(),
    };
    Wildcard::new(&name.replace('?', "*"))
}
