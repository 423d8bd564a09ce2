//! What a call would do, in the terms that rules speak of.

use std::path::PathBuf;

/// Paths are absolute, and as written: their links are not yet resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Touches nothing outside the conversation, so only a deny or ask rule stops it.
    Harmless,
    Read(PathBuf),
    Write(PathBuf),
    Shell {
        command: String,
        cwd: PathBuf,
        sandboxed: bool,
    },
    Fetch(url::Url),
    /// Starts a subagent of this type, whose own calls are judged in turn.
    Delegate(String),
    /// Loads a skill's or command's text, which is free, or takes up its powers, which is not.
    Skill {
        name: String,
        arguments: String,
        powers: bool,
    },
    /// Runs code that cannot be analysed, such as Python.
    Code {
        sandboxed: bool,
    },
    /// Has effects that we cannot see, as an MCP tool does, so it needs a rule that names the tool.
    Opaque,
}
