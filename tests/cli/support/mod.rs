//! A scratch project and a scripted Messages API.
//!
//! ```ignore
//! let project = Project::with(&[("notes.txt", "hello"), ("~/.claude/CLAUDE.md", "Be brief.")]);
//! let script = [tool("Read", json!({"file_path": "notes.txt"})), say("done")];
//! let run = project.run(&["-p", "read the notes"], script);
//! run.exits(0);
//! assert_holds(&run.results()[0].text, "hello");
//! ```

mod listener;
mod project;
mod reply;
mod request;
mod rules;
mod run;
mod server;
mod signature;
mod tls;

use std::time::{Duration, Instant};

pub use listener::Listener;
pub use project::Project;
pub use reply::{Reply, bash, call, fail, say, text, thinking, tool, tools};
pub use request::{Request, blocks, plain, text_of};
pub use run::Run;
pub use server::Server;
pub use tls::Identity;

/// Long enough for a debug build on a busy machine. Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(90);

#[track_caller]
pub fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "did not expect {part:?} in:\n{text}");
}

/// Whether a test that needs `program` must be left out. `.ci/run` installs them all.
#[expect(clippy::print_stderr, reason = "a test that did not run should say so")]
pub fn lacks(program: &str) -> bool {
    let is_missing = which::which(program).is_err();
    if is_missing {
        eprintln!("skipped: {program} is not installed");
    }
    is_missing
}

#[track_caller]
pub fn wait_until(what: &str, mut has_happened: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !has_happened() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}
