//! The append-only transcript, and what was spent.

mod error;
mod export;
mod history;
mod journal;
mod ledger;
mod record;
mod report;
mod store;
#[cfg(test)]
mod tests;
mod transcript;

pub use error::SessionError;
pub use export::Format;
pub use ledger::{Charge, Ledger};
pub use record::Header;
pub use report::{Figures, Grouping, Report, Row, Tally};
pub use store::{Store, Summary};
pub use transcript::Transcript;
