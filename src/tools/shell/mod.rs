//! The tools that run commands, and the state that they share within a conversation.

mod bash;
mod call;
mod jobs;
mod python;
mod report;
mod sandbox;
mod setup;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::AnyTool;
use crate::process::{Launcher, lock};

pub use report::may_change_folder;
pub use setup::launcher;

/// One conversation's current folder and background jobs. Dropping it stops the jobs.
pub struct Shell {
    launcher: Arc<Launcher>,
    start: PathBuf,
    cwd: Mutex<PathBuf>,
    jobs: jobs::Jobs,
}

impl Shell {
    pub fn new(launcher: Arc<Launcher>, cwd: PathBuf) -> Self {
        Self { launcher, start: cwd.clone(), cwd: Mutex::new(cwd), jobs: jobs::Jobs::default() }
    }

    /// Where the last `cd` led, or the starting folder if that place has been removed.
    pub fn cwd(&self) -> PathBuf {
        let mut cwd = lock(&self.cwd);
        if *cwd != self.start && !cwd.is_dir() {
            cwd.clone_from(&self.start);
        }
        cwd.clone()
    }

    /// Follows a `cd`, unless it leaves `folders`: there, relative paths would slip past the rules.
    fn move_to(&self, folder: &Path, folders: &[PathBuf]) -> bool {
        let inside =
            |real: &PathBuf| folders.iter().chain([&self.start]).any(|root| real.starts_with(root));
        folder.canonicalize().ok().filter(inside).map(|real| *lock(&self.cwd) = real).is_some()
    }
}

pub fn bash(shell: Arc<Shell>) -> Arc<dyn AnyTool> {
    Arc::new(bash::Bash(shell))
}

/// Python is offered only on request, as its description would cost tokens in every run.
pub fn tools(shell: Arc<Shell>, python: bool) -> Vec<Arc<dyn AnyTool>> {
    let mut tools: Vec<Arc<dyn AnyTool>> = vec![
        bash(Arc::clone(&shell)),
        Arc::new(jobs::TaskOutput(Arc::clone(&shell))),
        Arc::new(jobs::TaskStop(Arc::clone(&shell))),
    ];
    if python {
        tools.push(Arc::new(python::Python::new(shell)));
    }
    tools
}
