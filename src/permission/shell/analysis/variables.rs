//! Assignments. Most are harmless; some change what commands do, and a few are run.

use brush_parser::ast::{Assignment, AssignmentName, AssignmentValue};

use super::Walker;
use super::state::Value;
use crate::permission::shell::programs::lists;
use crate::permission::shell::syntax::is_name;
use crate::permission::shell::word::{UNKNOWN, Word};

/// Programs take only wording, colour or verbosity from these.
const HARMLESS: &str = "CARGO_TERM_COLOR CGO_ENABLED CI CLICOLOR CLICOLOR_FORCE COLUMNS \
    FORCE_COLOR GOARCH GOOS LANG LC_ALL LC_COLLATE LC_TIME NODE_ENV NO_COLOR \
    PYTHONDONTWRITEBYTECODE PYTHONUNBUFFERED RUST_BACKTRACE RUST_LOG TERM TZ";

/// Bash evaluates what these are given, as it does some whose names start with `BASH`.
const EVALUATED: &str = "ENV HISTCMD MAILCHECK OPTIND PROMPT_COMMAND PS0 PS1 PS2 PS4 RANDOM \
    SECONDS SRANDOM";

/// Bash obeys these, or sets them itself, whether or not they are exported.
const SPECIAL: &str = "_ CDPATH DIRSTACK EPOCHREALTIME EPOCHSECONDS EUID EXECIGNORE FUNCNAME \
    FUNCNEST GLOBIGNORE GLOBSORT GROUPS HOME IFS LINENO OLDPWD PATH PIPESTATUS POSIXLY_CORRECT PPID \
    PWD SHELLOPTS SHLVL TMOUT TMPDIR UID";

impl Walker<'_> {
    /// Expands an assignment, without making it.
    pub fn assignment(&mut self, assignment: &Assignment) -> (String, Option<Value>) {
        let (name, value) = match (&assignment.name, &assignment.value) {
            (AssignmentName::VariableName(name), AssignmentValue::Scalar(word)) => {
                (name.clone(), self.value(&word.value))
            }
            (name, AssignmentValue::Scalar(word)) => {
                self.value(&word.value);
                (name.to_string(), None)
            }
            (name, AssignmentValue::Array(items)) => {
                for (key, word) in items {
                    key.iter().for_each(|key| self.number(&key.value));
                    if word.value.starts_with('[') {
                        self.hidden(&name.to_string(), "bash evaluates an array's subscripts");
                    }
                    self.words(&word.value);
                }
                (name.to_string(), None)
            }
        };
        (name, value.filter(|_| !assignment.append))
    }

    /// Sets a variable of the shell's own.
    pub fn assign(&mut self, name: &str, value: Option<Value>) {
        let is_inherited = self.exported.contains(name) || is_often_exported(name);
        let is_inherited = is_inherited && !is_harmless(name, value.as_ref());
        let is_special = lists(SPECIAL, name);
        let is_plain = self.check_name(name);
        if is_plain && (is_inherited || is_special) {
            self.unusual(&format!("{name}="), "this variable changes what later commands do");
        }
        self.state.set(name, value.filter(|_| is_plain && !is_special));
    }

    /// Sets a variable for one command, and says whether that may change what the command does.
    pub fn pass(&mut self, name: &str, value: Option<&Value>) -> bool {
        self.check_name(name);
        self.state.set(name, None);
        !is_harmless(name, value)
    }

    fn check_name(&mut self, name: &str) -> bool {
        let is_plain = is_name(name) && !name.starts_with("BASH") && !lists(EVALUATED, name);
        if !is_plain {
            let subject = format!("{}=", self.script.source(name));
            self.hidden(&subject, "bash evaluates this assignment, which can run commands");
        }
        is_plain
    }
}

/// The name and value in a `NAME=value` argument.
pub fn split(word: &Word) -> Option<(&str, Option<Value>)> {
    let (name, value) = word.text.split_once('=')?;
    Some((name, (!value.contains(UNKNOWN)).then(|| Value::Text(value.to_owned()))))
}

/// claude-cli itself sets some of these for its children, and the line may export others.
fn is_often_exported(name: &str) -> bool {
    let has_prefix = ["CLAUDE_", "GIT_", "LC_"].iter().any(|prefix| name.starts_with(prefix));
    has_prefix || name.ends_with("PAGER") || lists(HARMLESS, name)
}

/// A locale or time zone can be a path, and some locales change how bash splits text.
fn is_harmless(name: &str, value: Option<&Value>) -> bool {
    let Some(Value::Text(text)) = value else { return false };
    let is_locale = name == "LANG" || name.starts_with("LC_");
    let is_unicode = text.to_lowercase().replace('-', "").ends_with(".utf8");
    lists(HARMLESS, name)
        && !text.starts_with(['/', '.', ':'])
        && (!is_locale || is_unicode || text == "C" || text == "POSIX")
}
