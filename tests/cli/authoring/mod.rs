//! Templates, `new`, `lint`, `eval`, and what is bundled.

mod bundled;
mod eval;
mod lint;
mod new;
mod templates;

use crate::support::{Project, Run};

/// Runs something that must send no request.
fn offline(project: &Project, args: &[&str]) -> Run {
    let run = project.run(args, []);
    assert!(run.requests.is_empty(), "a request was sent");
    run
}
