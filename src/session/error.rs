//! Why a conversation could not be found, read or stored.

use std::io;
use std::path::{Path, PathBuf};

pub(super) type Result<T> = std::result::Result<T, SessionError>;

#[derive(Debug, thiserror::Error)]
pub enum SessionError {
    #[error("no conversation matches `{0}`; `claude-cli sessions --all` lists them")]
    Unknown(String),
    #[error("`{query}` matches several conversations; give one of their ids:\n{}", ids.join("\n"))]
    Ambiguous { query: String, ids: Vec<String> },
    #[error("`{0}` cannot be a conversation's id; use a UUID")]
    BadId(String),
    #[error("conversation {0} already exists; go on with it with `--resume {0}`")]
    Exists(String),
    #[error(
        "conversation {0} is in use by another run; wait for it, or go on in a copy with \
         `--resume {0} --fork-session`"
    )]
    Busy(String),
    #[error("{} has format {version}, which needs a newer claude-cli", path.display())]
    Newer { path: PathBuf, version: u64 },
    #[error(
        "{}:{line}: the transcript is damaged ({reason}); mend that line, or delete it and those \
         after it to keep the conversation up to there",
        path.display()
    )]
    Damaged { path: PathBuf, line: usize, reason: String },
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    #[error("cannot delete {}: {cause}", path.display())]
    Delete { path: PathBuf, cause: io::Error },
    #[error(
        "cannot save the conversation in {}: {cause}; what was saved before is intact\n\
         free some space, point XDG_STATE_HOME elsewhere, or pass --no-session-persistence",
        path.display()
    )]
    Write { path: PathBuf, cause: io::Error },
}

impl SessionError {
    /// Whether the user asked for something that is not there to be had, rather than a fault.
    pub fn is_misuse(&self) -> bool {
        use SessionError::{Ambiguous, BadId, Busy, Exists, Unknown};
        matches!(self, Unknown(_) | Ambiguous { .. } | BadId(_) | Exists(_) | Busy(_))
    }

    pub(super) fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Read { path: path.into(), cause }
    }

    pub(super) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Write { path: path.into(), cause }
    }
}
