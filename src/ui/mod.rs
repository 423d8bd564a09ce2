//! Front ends: they show the loop's events and answer its questions.

pub mod host;
mod printable;
pub mod script;
mod streams;
pub mod terminal;

pub use printable::printable;
pub use streams::{error, notice, print, print_json};
