//! Where a shell that a line starts takes its own commands from.

use super::lists;
use crate::permission::shell::word::{Kind, Word};

pub const NAMES: &str = "ash bash dash ksh sh zsh";

pub enum Input<'a> {
    /// A script and its arguments, which a rule must vouch for as it would for any program.
    File(&'a [Word]),
    Line(&'a Word),
    Unknown,
}

pub fn input(arguments: &[Word]) -> Input<'_> {
    let (mut words, mut takes_line) = (arguments.iter(), false);
    let is_plain = |letters: &str| letters.chars().all(|letter| "celnuvx".contains(letter));
    while let Some(word) = words.next() {
        match word.exact() {
            _ if takes_line && !word.text.starts_with(['-', '+']) => return Input::Line(word),
            Some("--version" | "--help") => return Input::File(&[]),
            Some("--login" | "--noprofile" | "--norc") => {}
            Some(text) if let Some(letters) = text.strip_prefix('-') => {
                let is_pipefail = |word: &Word| word.exact() == Some("pipefail");
                let letters = letters
                    .strip_suffix('o')
                    .filter(|_| words.next().is_some_and(is_pipefail))
                    .unwrap_or(letters);
                if !is_plain(letters) {
                    break;
                }
                takes_line |= letters.contains('c');
            }
            _ if !is_script(word) => break,
            _ => return Input::File(&arguments[arguments.len() - words.len() - 1..]),
        }
    }
    Input::Unknown
}

/// The script that `program` runs, if it is a shell or `source`, followed by its arguments.
pub fn script<'a>(program: &str, arguments: &'a [Word]) -> &'a [Word] {
    let runs_scripts = lists(NAMES, program) || lists("source .", program);
    match runs_scripts.then(|| input(arguments)) {
        Some(Input::File(script)) => script,
        _ => &[],
    }
}

/// `"$folder/build.sh"` is one, whatever the folder; `/dev/stdin` is not.
pub fn is_script(word: &Word) -> bool {
    let is_path = word.kind != Kind::Several && word.text.ends_with(".sh");
    is_path || !(word.may_be_flag() || word.text.starts_with('+') || word.text.starts_with("/dev/"))
}
