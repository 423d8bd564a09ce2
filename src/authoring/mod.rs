//! Tools for those who write skills, commands and subagents: `new`, `lint` and `eval`.

pub mod eval;
pub mod lint;
pub mod scaffold;
mod selection;

pub use selection::Selection;

/// `1 file`, `2 files`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
