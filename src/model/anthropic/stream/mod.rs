//! Building a message from the events of its stream.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use serde_json::{Map, Value};

use crate::model::http::Assembler;
use crate::model::message::tool_input;
use crate::model::{Block, ModelError, OnProgress, Progress, Reply};

type Object = Map<String, Value>;

pub struct Accumulator<'a> {
    progress: OnProgress<'a>,
    /// `None` before `message_start`.
    message: Option<Object>,
    /// By the server's index, which need not start at zero.
    drafts: BTreeMap<u64, Draft>,
    is_whole: bool,
}

struct Draft {
    block: Object,
    /// The JSON of a call's input so far.
    input: String,
}

impl<'a> Accumulator<'a> {
    pub fn new(progress: OnProgress<'a>) -> Self {
        Self { progress, message: None, drafts: BTreeMap::new(), is_whole: false }
    }
}

impl Assembler for Accumulator<'_> {
    fn event(&mut self, event: Value) -> Result<ControlFlow<()>, ModelError> {
        let kind = event["type"].as_str().unwrap_or_default();
        if kind == "message_start" {
            self.message = event["message"].as_object().cloned();
            self.drafts.clear();
        }
        let Some(message) = self.message.as_mut().filter(|_| kind != "ping") else {
            return Ok(ControlFlow::Continue(()));
        };
        (self.progress)(&Progress::Event(&event));
        let index = event["index"].as_u64().unwrap_or_default();
        match kind {
            "content_block_start" => {
                let block = event["content_block"].as_object().ok_or_else(|| stray(kind))?.clone();
                self.drafts.insert(index, Draft { block, input: String::new() });
            }
            "content_block_delta" => {
                let draft = self.drafts.get_mut(&index).ok_or_else(|| stray(kind))?;
                draft.apply(&event["delta"], self.progress);
            }
            "message_delta" => {
                overwrite(message, &event["delta"]);
                // The counts are totals so far, not increments.
                let mut usage = Object::new();
                overwrite(&mut usage, message.get("usage").unwrap_or(&Value::Null));
                overwrite(&mut usage, &event["usage"]);
                message.insert("usage".into(), usage.into());
            }
            "message_stop" => self.is_whole = true,
            _ => {}
        }
        Ok(if self.is_whole { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn whole(&mut self, body: Value) -> Result<(), ModelError> {
        let Some(blocks) = body["content"].as_array() else {
            let advice = "Check the base URL; an OpenAI-compatible server needs --provider openai.";
            return Err(ModelError::Setup(format!("the server's answer is no message\n{advice}")));
        };
        let texts = blocks.iter().filter_map(|block| block["text"].as_str());
        texts.for_each(|text| (self.progress)(&Progress::Text(text)));
        (self.message, self.is_whole) = (body.as_object().cloned(), true);
        Ok(())
    }

    fn finish(self) -> Option<Result<Reply, ModelError>> {
        let message = self.message.filter(|_| self.is_whole)?;
        let reply = serde_json::from_value(message.into()).map_err(ModelError::garbled);
        Some(reply.map(|mut reply: Reply| {
            reply.content.extend(self.drafts.into_values().map(Draft::finish));
            reply
        }))
    }
}

impl Draft {
    fn apply(&mut self, delta: &Value, progress: OnProgress<'_>) {
        let piece = |field| delta[field].as_str().unwrap_or_default();
        match piece("type") {
            "text_delta" => {
                self.append("text", piece("text"));
                progress(&Progress::Text(piece("text")));
            }
            "thinking_delta" => {
                self.append("thinking", piece("thinking"));
                progress(&Progress::Thinking);
            }
            "input_json_delta" => self.input.push_str(piece("partial_json")),
            "signature_delta" => {
                self.block.insert("signature".into(), piece("signature").into());
            }
            "citations_delta" => match self.block.entry("citations").or_insert(Value::Null) {
                Value::Array(citations) => citations.push(delta["citation"].clone()),
                none => *none = Value::Array(vec![delta["citation"].clone()]),
            },
            _ => {}
        }
    }

    fn append(&mut self, field: &str, piece: &str) {
        match self.block.get_mut(field) {
            Some(Value::String(text)) => text.push_str(piece),
            _ => drop(self.block.insert(field.into(), piece.into())),
        }
    }

    fn finish(mut self) -> Block {
        if !self.input.trim().is_empty() {
            self.block.insert("input".into(), tool_input(&self.input));
        }
        Block(self.block.into())
    }
}

fn overwrite(target: &mut Object, changes: &Value) {
    let changes = changes.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    target.extend(changes.map(|(name, value)| (name.clone(), value.clone())));
}

fn stray(kind: &str) -> ModelError {
    ModelError::Interrupted(format!("the reply is garbled: a {kind} event has no block"))
}

#[cfg(test)]
mod tests;
