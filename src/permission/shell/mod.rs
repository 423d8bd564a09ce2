//! Shell lines: `syntax` parses one, `analysis` lists its steps with what `programs` knows of each,
//! and `decide` holds the steps against the rules. Whatever is not understood asks.

mod analysis;
mod decide;
mod matching;
mod programs;

mod step;

mod syntax;
mod word;

use std::path::Path;

use anyhow::{Context, Result};

use super::verdict::Part;
use super::wildcard::Wildcard;
use super::{List, Policy, Rule};
use analysis::Analysis;
use decide::Decider;
use matching::Match;
pub use programs::repository::is_inert as git_is_inert;
use step::{Run, Step};

/// The parts of the verdict, and whether the line is known to change nothing.
pub(super) fn judge(policy: &Policy, line: &str, cwd: &Path, sandboxed: bool) -> (Vec<Part>, bool) {
    let analysis = Analysis::new(line, cwd, policy);
    let parts = Decider::new(policy, line, sandboxed, &analysis).parts(&analysis.steps);
    (parts, analysis.steps.iter().all(Step::is_read_only))
}

pub(super) fn may_run(policy: &Policy, pattern: &Wildcard, line: &str, cwd: &Path) -> bool {
    Analysis::new(line, cwd, policy).steps.iter().any(|step| match step {
        Step::Run(run) => matching::restricts(pattern, run) != Match::No,
        Step::Open(_) => false,
        Step::Doubt(doubt) => doubt.hides_commands,
        Step::Unparsed(..) => true,
    })
}

/// The `Bash(...)` rules of a `verdict:` field.
#[derive(Clone, Debug)]
pub struct Rules(Vec<Wildcard>);

impl Rules {
    /// Each item may hold several rules.
    pub fn parse(items: &[String]) -> Result<Self> {
        let pattern = |text: String| {
            Rule::parse(&text, List::Allow)?.command().cloned().with_context(|| {
                format!("`{text}` names no command; write a rule such as `Bash(make test *)`")
            })
        };
        let texts = items.iter().flat_map(|item| super::split_rules(item));
        texts.map(pattern).collect::<Result<_>>().map(Self)
    }

    /// The first words of the commands in `line` that match.
    pub fn programs_in(&self, line: &str) -> Vec<String> {
        let program = |step: Step| match step {
            Step::Run(run) if self.names(&run) => Some(run.words[0].text.clone()),
            _ => None,
        };
        Analysis::of_text(line).steps.into_iter().filter_map(program).collect()
    }

    /// Whether every command in `line` matches, with nothing dynamic and no file redirection.
    pub fn covers(&self, line: &str) -> bool {
        let steps = Analysis::of_text(line).steps;
        let is_covered = |step: &Step| matches!(step, Step::Run(run) if self.0.iter().any(|rule| matching::allows(rule, run)));
        !steps.is_empty() && steps.iter().all(is_covered)
    }

    pub fn matches(&self, words: &[String]) -> bool {
        self.0.iter().any(|pattern| pattern.matches_command(&words.join(" ")))
    }

    fn names(&self, run: &Run) -> bool {
        self.0.iter().any(|pattern| pattern.matches_command(&run.text()))
    }
}
