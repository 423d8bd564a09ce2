//! The append-only transcript, and what was spent.
