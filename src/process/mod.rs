//! Spawning, output capture, killing and the sandbox.

mod capture;
mod child;
mod command;
mod family;
mod launcher;
pub mod pipe;
mod sandbox;
mod scratch;
mod spawn;
mod tree;
mod watchdog;

pub use capture::{Capture, RESULT_LIMIT};
pub use child::{Child, Ending, interruption};
pub use command::Command;
pub use launcher::{Finished, Launcher, Piped, RunOptions, Streams};
pub use pipe::Pipe;
pub use sandbox::{Access, Confinement, Gateway, Layout, Network, Sandbox};

/// One run of a program that the caller asked to have watched inside a shell line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watched {
    pub words: Vec<String>,
    /// `None` if it never finished.
    pub status: Option<i32>,
}

/// Cleaning up must go on after a panic elsewhere, so a poisoned lock is used all the same.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
