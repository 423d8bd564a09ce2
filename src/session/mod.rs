//! The append-only transcript, and what was spent.

mod error;
mod export;
mod history;
mod journal;
mod record;
mod store;
mod transcript;

pub use error::SessionError;
pub use export::Format;
pub use record::Header;
pub use store::{Store, Summary};
pub use transcript::Transcript;
