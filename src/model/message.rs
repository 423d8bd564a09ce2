//! The parts of a conversation, in the Messages API's own shape.

use std::sync::OnceLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    User,
    Assistant,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub role: Role,
    /// Private, so that it cannot change behind the back of `encoded`.
    content: Vec<Block>,
    #[serde(skip)]
    encoded: Encoded,
}

impl Message {
    fn new(role: Role, content: Vec<Block>) -> Self {
        Self { role, content, encoded: Encoded::default() }
    }

    pub fn user(content: Vec<Block>) -> Self {
        Self::new(Role::User, content)
    }

    pub fn assistant(content: Vec<Block>) -> Self {
        Self::new(Role::Assistant, content)
    }

    pub fn content(&self) -> &[Block] {
        &self.content
    }

    pub fn content_mut(&mut self) -> &mut Vec<Block> {
        self.encoded = Encoded::default();
        &mut self.content
    }

    /// Its JSON in a request, made once. Every turn sends the whole history again, and to write it
    /// anew each time would be most of the work of a long conversation.
    pub(super) fn encoded(
        &self,
        encode: impl FnOnce() -> Option<Box<RawValue>>,
    ) -> Option<&RawValue> {
        self.encoded.0.get_or_init(encode).as_deref()
    }
}

#[derive(Clone, Debug, Default)]
struct Encoded(OnceLock<Option<Box<RawValue>>>);

/// It says nothing that the content does not.
impl PartialEq for Encoded {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A content block. It stays JSON, because the API wants back what it sent, unknown fields too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Block(pub Value);

impl Block {
    pub fn text(text: impl Into<String>) -> Self {
        Self(json!({"type": "text", "text": text.into()}))
    }

    /// An image, or a document for `application/pdf`.
    pub fn media(media_type: &str, bytes: &[u8]) -> Self {
        let kind = if media_type.starts_with("image/") { "image" } else { "document" };
        let data = BASE64_STANDARD.encode(bytes);
        Self(
            json!({"type": kind, "source": {"type": "base64", "media_type": media_type, "data": data}}),
        )
    }

    pub fn tool_use(id: &str, name: &str, input: Value) -> Self {
        Self(json!({"type": "tool_use", "id": id, "name": name, "input": input}))
    }

    pub fn tool_result(id: &str, content: Vec<Block>, is_error: bool) -> Self {
        Self(
            json!({"type": "tool_result", "tool_use_id": id, "content": content, "is_error": is_error}),
        )
    }

    pub fn kind(&self) -> &str {
        self.0["type"].as_str().unwrap_or_default()
    }

    pub fn as_text(&self) -> Option<&str> {
        self.0["text"].as_str().filter(|_| self.kind() == "text")
    }

    pub fn as_tool_call(&self) -> Option<ToolCall> {
        (self.kind() == "tool_use").then(|| ToolCall::deserialize(&self.0).ok()).flatten()
    }
}

/// The model's request to run a tool.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToolCall {
    pub id: String,
    pub name: String,
    pub input: Value,
}

/// A call's input from its JSON. What is not an object is wrapped in one, so that the history stays
/// valid, the tool refuses the call, and the model sees what it wrote.
pub(super) fn tool_input(json: &str) -> Value {
    match serde_json::from_str(json) {
        Ok(object @ Value::Object(_)) => object,
        _ if json.trim().is_empty() => json!({}),
        _ => json!({"INVALID_JSON": json}),
    }
}

/// A tool as the model sees it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToolSpec {
    pub name: String,
    pub description: String,
    pub input_schema: Value,
}
