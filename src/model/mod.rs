//! Talking to a model: message types, providers, retries and prices.
//!
//! A [`Provider`] answers a [`Request`]. Some speak to a server; retries, fallback and recording are
//! providers that wrap another.

mod anthropic;
mod error;
mod fallback;
mod http;
mod message;
mod openai;
mod options;
mod provider;
mod replay;
mod reply;
mod retry;
mod table;
mod throttle;

pub use anthropic::{Anthropic, Batches};
pub use error::ModelError;
pub use fallback::Fallback;
pub use http::{Endpoint, KeySource, Network};
pub use message::{Block, Message, Role, ToolCall, ToolSpec};
pub use openai::OpenAi;
pub use options::{Effort, Options, Thinking, ToolChoice};
pub use provider::{OnProgress, Progress, Provider, Request};
pub use replay::{Recorder, Replay};
pub use reply::{Reply, StopReason, Usage};
pub use retry::{Retries, Retrying};
pub use table::{Model, Models};
pub use throttle::Throttle;
