//! What a project's files can make claude-cli do, as opposed to say.

use std::path::PathBuf;

/// One thing that a project's file asks for, and that takes effect only with trust.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Power {
    /// The file that asks.
    pub source: PathBuf,
    /// All of what it asks for, such as `allow Bash(make *)`. It is both shown and hashed.
    pub what: String,
    /// A folder whose scripts the power may run, so that a change to them is a change to it.
    pub scripts: Option<PathBuf>,
}

impl Power {
    pub fn new(source: impl Into<PathBuf>, what: impl Into<String>) -> Self {
        Self { source: source.into(), what: what.into(), scripts: None }
    }
}
