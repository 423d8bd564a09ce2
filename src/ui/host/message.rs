//! What a host program sends unasked.

use anyhow::{Result, bail, ensure};
use serde_json::Value;

use crate::agent::{Prompt, is_command};
use crate::model::Block;

pub enum Incoming {
    User(UserMessage),
    Control { id: Value, request: Value },
}

pub struct UserMessage {
    pub prompt: Prompt,
    /// The whole line, which may have to be echoed.
    pub line: Value,
}

impl UserMessage {
    pub fn parse(line: Value) -> Result<Self> {
        let mut blocks = match &line["message"]["content"] {
            Value::String(text) => vec![Block::text(text)],
            Value::Array(blocks) => blocks.iter().cloned().map(Block).collect(),
            _ => bail!("a user message needs `message.content`, as text or as a list of blocks"),
        };
        // A block that the API refuses would stay in the conversation, and fail every later turn.
        for block in &blocks {
            let is_media = matches!(block.kind(), "image" | "document" | "search_result");
            ensure!(
                is_media || block.as_text().is_some(),
                "a user's blocks are text, image or document"
            );
        }
        let is_verbatim = line["client_composed"] == true;
        let last = blocks.last().and_then(Block::as_text).map(String::from);
        let prompt =
            match last.filter(|text| !is_verbatim && (blocks.len() == 1 || is_command(text))) {
                Some(text) => {
                    blocks.pop();
                    blocks.into_iter().fold(Prompt::text(text), Prompt::with)
                }
                None => Prompt::blocks(blocks),
            };
        Ok(Self { prompt, line })
    }
}
