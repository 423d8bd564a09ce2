//! Skills and plugins from elsewhere, as folders under `.claude/skills` that a lock file pins.
//!
//! A [`Source`] is fetched by the caller, its [`Offer`]s are copied aside as [`Package`]s to be
//! looked at, and a [`Target`] takes them in. Nothing here runs a program.

mod lock;
mod offer;
mod package;
mod source;
mod target;
mod tree;

pub use lock::Pin;
pub use offer::{Offer, Offers};
pub use package::Package;
pub use source::{Place, Source};
pub use target::{State, Target};
