//! Front ends: they show the loop's events and answer its questions.

mod printable;
mod streams;

pub use printable::printable;
pub use streams::{error, notice, print, print_json};
