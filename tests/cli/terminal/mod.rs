//! What a person sees and types, through a pseudo-terminal.

mod builtins;
mod completions;
mod output;
pub mod pty;
mod questions;
mod typing;
