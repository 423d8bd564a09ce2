//! A model's finished answer, and what it used.

use std::ops::AddAssign;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::{Block, Model, Role, ToolCall};

/// It reads and writes as a message of the Messages API.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Reply {
    pub id: String,
    #[serde(rename = "type", skip_deserializing)]
    kind: &'static str,
    role: Role,
    /// As the server names it.
    pub model: String,
    #[serde(deserialize_with = "null_as_default")]
    pub content: Vec<Block>,
    #[serde(deserialize_with = "null_as_default")]
    pub stop_reason: StopReason,
    pub stop_sequence: Option<String>,
    pub stop_details: Value,
    #[serde(deserialize_with = "null_as_default")]
    pub usage: Usage,
    #[serde(skip)]
    pub request_id: Option<String>,
    #[serde(skip)]
    pub retries: u32,
    /// The share of the list price that was paid: a half in a batch, nothing in a replay.
    #[serde(skip)]
    pub price_factor: f64,
    /// The model that stood in for the one asked.
    #[serde(skip)]
    pub fallback: Option<Arc<Model>>,
}

impl Default for Reply {
    fn default() -> Self {
        Self {
            id: String::new(),
            kind: "message",
            role: Role::Assistant,
            model: String::new(),
            content: Vec::new(),
            stop_reason: StopReason::EndTurn,
            stop_sequence: None,
            stop_details: Value::Null,
            usage: Usage::default(),
            request_id: None,
            retries: 0,
            price_factor: 1.0,
            fallback: None,
        }
    }
}

impl Reply {
    pub fn new(model: &str, content: Vec<Block>, stop_reason: StopReason, usage: Usage) -> Self {
        let (id, model) = (new_id("msg"), model.to_owned());
        Self { id, model, content, stop_reason, usage, ..Self::default() }
    }

    /// The text blocks with nothing between them, since citations cut a sentence into several.
    pub fn text(&self) -> String {
        self.content.iter().filter_map(Block::as_text).collect()
    }

    pub fn tool_calls(&self) -> Vec<ToolCall> {
        self.content.iter().filter_map(Block::as_tool_call).collect()
    }

    /// In dollars, for a request that was made of `asked`.
    pub fn cost(&self, asked: &Model) -> Option<f64> {
        let model = self.fallback.as_deref().unwrap_or(asked);
        Some(model.cost(&self.usage)? * self.price_factor)
    }
}

/// An id for a message or a call that came without one.
pub(super) fn new_id(prefix: &str) -> String {
    format!("{prefix}_{}", uuid::Uuid::new_v4().simple())
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StopReason {
    #[default]
    EndTurn,
    StopSequence,
    ToolUse,
    MaxTokens,
    PauseTurn,
    Refusal,
    #[serde(rename = "model_context_window_exceeded")]
    ContextWindowExceeded,
    #[serde(untagged)]
    Other(String),
}

impl StopReason {
    /// The API's name for it.
    pub fn as_str(&self) -> &str {
        match self {
            Self::EndTurn => "end_turn",
            Self::StopSequence => "stop_sequence",
            Self::ToolUse => "tool_use",
            Self::MaxTokens => "max_tokens",
            Self::PauseTurn => "pause_turn",
            Self::Refusal => "refusal",
            Self::ContextWindowExceeded => "model_context_window_exceeded",
            Self::Other(name) => name,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Usage {
    /// The part of the prompt that was neither read from the cache nor written to it.
    #[serde(deserialize_with = "null_as_default")]
    pub input_tokens: u64,
    #[serde(deserialize_with = "null_as_default")]
    pub output_tokens: u64,
    #[serde(deserialize_with = "null_as_default")]
    pub cache_creation_input_tokens: u64,
    #[serde(deserialize_with = "null_as_default")]
    pub cache_read_input_tokens: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server_tool_use: Option<ServerToolUse>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ServerToolUse {
    #[serde(deserialize_with = "null_as_default")]
    web_search_requests: u64,
}

impl Usage {
    pub fn prompt_tokens(&self) -> u64 {
        let cached = self.cache_creation_input_tokens.saturating_add(self.cache_read_input_tokens);
        self.input_tokens.saturating_add(cached)
    }

    pub fn web_searches(&self) -> u64 {
        self.server_tool_use.as_ref().map_or(0, |used| used.web_search_requests)
    }
}

impl AddAssign<&Usage> for Usage {
    fn add_assign(&mut self, other: &Usage) {
        let add = |total: &mut u64, more| *total = total.saturating_add(more);
        add(&mut self.input_tokens, other.input_tokens);
        add(&mut self.output_tokens, other.output_tokens);
        add(&mut self.cache_creation_input_tokens, other.cache_creation_input_tokens);
        add(&mut self.cache_read_input_tokens, other.cache_read_input_tokens);
        if other.web_searches() > 0 {
            let used = self.server_tool_use.get_or_insert_default();
            add(&mut used.web_search_requests, other.web_searches());
        }
    }
}

fn null_as_default<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de> + Default,
{
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}
