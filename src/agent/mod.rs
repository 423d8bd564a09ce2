//! The loop, and all that it needs around it: context, the gate's questions, subagents and hooks.

pub mod hooks;
mod workspace;

pub use workspace::{Sources, Workspace};

/// Whether text starts with a slash command, as opposed to a path such as `/usr/bin/env`.
pub fn is_command(text: &str) -> bool {
    let word = text.split_whitespace().next().filter(|_| text.starts_with('/')).unwrap_or_default();
    let name = word.get(1..).unwrap_or_default();
    !name.is_empty() && (!name.contains('/') || name.contains(':'))
}
