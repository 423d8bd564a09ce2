//! The front end for a person: line by line, in the terminal's own scrollback.

mod ask;
mod call;
mod canvas;
mod complete;
mod device;
mod dialog;
mod diff;
mod draft;
mod editor;
mod events;
pub mod figures;
mod keys;
mod line;
mod live;
mod markdown;
mod menu;
mod scene;
mod screen;
pub mod style;

pub use complete::Command;
pub use draft::Draft;
pub use editor::{Editor, Reading};
pub use line::{Line, two_columns};
pub use menu::{Item, Menu};
pub use screen::Screen;
