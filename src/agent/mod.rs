//! The loop between model and tools.

mod hooks;
