//! Spawning, output capture, killing and the sandbox.

/// One run of a program that the caller asked to have watched inside a shell line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watched {
    pub words: Vec<String>,
    /// `None` if it never finished.
    pub status: Option<i32>,
}
