//! How a `Bash(...)` pattern meets a command: narrowly to allow it, and widely to restrict it.

use super::programs::{git, shells};
use super::step::{Run, base_name, joined};
use super::word::UNKNOWN;
use crate::permission::wildcard::Wildcard;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Match {
    No,
    /// It depends on something that is known only once the line runs.
    Maybe,
    Yes,
}

pub fn allows(pattern: &Wildcard, run: &Run) -> bool {
    let (lead, program) = (&run.lead, &run.words[0].text);
    // The program `"git status /x"` is a file in a folder named `git status `.
    let is_misleading = program.contains(' ') && !pattern.head().starts_with(program);
    // `timeout *` is not a rule for everything that can follow `timeout`.
    let names_program = pattern.head().len() > lead.text.len();
    let text = (!is_misleading).then(|| run.text());
    text.into_iter().chain([run.written()]).any(|text| {
        (!lead.matters && covers(pattern, &text))
            || (names_program && covers(pattern, &format!("{}{text}", lead.text)))
    })
}

/// `scripts/*` does not cover `scripts/../../x`, nor a name that could turn out to be that.
fn covers(pattern: &Wildcard, text: &str) -> bool {
    let ends_in_path = pattern.head().rsplit(' ').next().is_some_and(|word| word.contains('/'));
    let rest = text.strip_prefix(pattern.head()).filter(|_| ends_in_path).unwrap_or_default();
    let word = rest.split(' ').next().unwrap_or_default();
    let may_climb = word.contains([UNKNOWN, '$', '`', '"', '\'', '\\'])
        || word.split('/').any(|name| name == "..");
    pattern.matches_command(text) && !may_climb
}

pub fn restricts(pattern: &Wildcard, run: &Run) -> Match {
    let program = run.program();
    let (arguments, expanded) = (&run.words[1..], &run.expanded[1..]);
    let mut spellings = vec![run.text(), run.written(), format!("{}{}", run.lead.text, run.text())];
    let own = if program == "git" { git::global_options(expanded) } else { 0 };
    let spell = |name: &str, words| format!("{name} {}", joined(words)).trim_end().to_owned();
    for arguments in [arguments, expanded, &expanded[own..]] {
        spellings.push(spell(program, arguments));
    }
    // `bash deploy now` runs `deploy now`, and even looks for it on the PATH.
    if let [script, rest @ ..] = shells::script(program, expanded) {
        for name in script.known().into_iter().chain([base_name(&script.text)]) {
            spellings.push(spell(name, rest));
        }
    }
    let compare = |text: &String| match text.split_once(UNKNOWN) {
        _ if pattern.matches_command(text) => Match::Yes,
        // An unknown word may also come to nothing.
        Some((start, _)) if pattern.may_match(start) || pattern.matches(start.trim_end()) => {
            Match::Maybe
        }
        _ => Match::No,
    };
    spellings.iter().map(compare).max().unwrap_or(Match::No)
}
