//! Shell lines: `syntax` parses one, `analysis` lists its steps with what `programs` knows of each,
//! and `decide` holds the steps against the rules. Whatever is not understood asks.

mod analysis;
mod decide;
mod matching;
mod programs;
mod rules;
mod step;
mod syntax;
mod word;

use std::path::Path;

use super::Policy;
use super::verdict::Part;
use super::wildcard::Wildcard;
use analysis::Analysis;
use decide::Decider;
use matching::Match;
pub use rules::Rules;
use step::Step;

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
