//! Runs the cases that are kept beside a skill or command.
//!
//! Each run is a child `claude-cli` in a scratch project, so a case tests what a user would get.

mod case;
mod expect;
mod live;
mod report;
mod runner;
mod scratch;
mod suite;
mod transcript;

use std::path::{Path, PathBuf};

pub use live::Live;
pub use report::{Report, Status, junit};
pub use runner::Runner;
pub use suite::Suite;

const CASE_SUFFIX: &str = "eval.yaml";

/// `SKILL.eval.yaml` for `SKILL.md`, and `NAME.eval.yaml` for `NAME.md`.
pub fn case_file_of(markdown: &Path) -> PathBuf {
    markdown.with_extension(CASE_SUFFIX)
}

/// The Markdown file that a case file is about; any other path as it is.
pub fn subject_of(path: &Path) -> PathBuf {
    let stem = path.to_str().and_then(|path| path.strip_suffix(CASE_SUFFIX));
    stem.map_or_else(|| path.to_owned(), |stem| format!("{stem}md").into())
}

/// The folder that holds a subject's recordings.
fn recordings_of(markdown: &Path) -> PathBuf {
    markdown.with_extension("eval")
}
