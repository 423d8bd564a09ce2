//! Talking to a model: message types, providers, retries and prices.

mod message;

pub use message::{Block, Message, Role, ToolCall, ToolSpec};
