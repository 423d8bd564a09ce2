//! How a run ends, as a script sees it.

use std::process::ExitCode;

use crate::agent::{Halt, Outcome};
use crate::session::SessionError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    /// The API, the network or a file failed, or the model refused.
    Failed = 1,
    /// The call itself was wrong, and no request was sent.
    Misuse = 2,
    /// Something needed approval and nobody could be asked.
    Blocked = 3,
    Limit = 4,
    /// The work was judged and did not pass.
    Rejected = 5,
    HungUp = 129,
    Interrupted = 130,
    Terminated = 143,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// An error that is the caller's to mend. It exits 2, where any other error exits 1.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Misuse(#[from] pub anyhow::Error);

/// Marks an error as [`Misuse`].
pub fn misuse(error: impl Into<anyhow::Error>) -> anyhow::Error {
    Misuse(error.into()).into()
}

impl From<&Halt> for Exit {
    fn from(halt: &Halt) -> Self {
        match halt {
            Halt::Misuse(_) => Self::Misuse,
            Halt::Blocked(_) => Self::Blocked,
            Halt::Limit(_) => Self::Limit,
            Halt::Rejected(_) => Self::Rejected,
            Halt::Model(_) | Halt::Hook(_) | Halt::Failed(_) => Self::Failed,
            Halt::Interrupted => Self::Interrupted,
        }
    }
}

impl From<&Outcome> for Exit {
    fn from(outcome: &Outcome) -> Self {
        outcome.halt.as_ref().map_or(Self::Done, Self::from)
    }
}

impl From<&anyhow::Error> for Exit {
    fn from(error: &anyhow::Error) -> Self {
        match error.downcast_ref::<Halt>() {
            Some(halt) => halt.into(),
            None if error.is::<Misuse>()
                || error.downcast_ref().is_some_and(SessionError::is_misuse) =>
            {
                Self::Misuse
            }
            None => Self::Failed,
        }
    }
}
