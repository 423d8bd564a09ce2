//! Ties the exit code to the real status of the last call that matches some rules.

use crate::agent::Rejection;
use crate::permission::Rules;
use crate::tools::{Effect, Output};

pub struct Verdict {
    rules: Rules,
    /// That call's line, and whether it passed if that is known.
    last: Option<(String, Option<bool>)>,
}

impl Verdict {
    pub fn new(rules: Rules) -> Self {
        Self { rules, last: None }
    }

    pub fn programs_in(&self, line: &str) -> Vec<String> {
        self.rules.programs_in(line)
    }

    /// Takes note of a line that holds a matching command.
    pub fn observe(&mut self, line: &str, output: &Output) {
        let passed = match &output.effect {
            Some(Effect::Ran(watched)) => {
                let mut runs =
                    watched.iter().filter(|run| self.rules.matches(&run.words)).peekable();
                match runs.peek() {
                    Some(_) => Some(runs.all(|run| run.status == Some(0))),
                    None => self.rules.decide_status_of(line).then_some(!output.is_error),
                }
            }
            _ => None,
        };
        self.last = Some((line.to_owned(), passed));
    }

    pub fn was_reached(&self) -> bool {
        self.last.is_some()
    }

    pub fn rejection(&self) -> Option<Rejection> {
        Some(Rejection::Verdict(match &self.last {
            Some((_, Some(true))) => return None,
            Some((line, Some(false))) => format!("`{line}` failed"),
            Some((line, None)) => {
                format!("the status of the command that counts in `{line}` is not known")
            }
            None => "no command that `verdict:` names was run, so nothing passed".into(),
        }))
    }
}
