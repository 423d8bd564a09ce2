//! Building a reply from Chat Completions chunks, however loosely a server follows the format.

use std::ops::ControlFlow;

use serde_json::Value;

use crate::model::http::Assembler;
use crate::model::message::tool_input;
use crate::model::reply::new_id;
use crate::model::{Block, ModelError, OnProgress, Progress, Reply, Request, StopReason, Usage};

pub struct Accumulator<'a> {
    request: &'a Request<'a>,
    progress: OnProgress<'a>,
    text: String,
    calls: Vec<Call>,
    usage: Usage,
    stop_reason: Option<StopReason>,
    is_refusal: bool,
}

#[derive(Default)]
struct Call {
    index: Option<u64>,
    id: String,
    name: String,
    arguments: String,
}

impl<'a> Accumulator<'a> {
    pub fn new(request: &'a Request<'a>, progress: OnProgress<'a>) -> Self {
        let (text, calls, usage) = Default::default();
        Self { request, progress, text, calls, usage, stop_reason: None, is_refusal: false }
    }

    fn take(&mut self, chunk: &Value, field: &str) {
        let choice = &chunk["choices"][0];
        let delta = &choice[field];
        // Reasoning is not kept: it has no signature, and servers do not want it back.
        if text(&delta["reasoning_content"]).or(text(&delta["reasoning"])).is_some() {
            (self.progress)(&Progress::Thinking);
        }
        self.is_refusal |= text(&delta["refusal"]).is_some();
        if let Some(piece) = text(&delta["content"]).or(text(&delta["refusal"])) {
            self.text.push_str(piece);
            (self.progress)(&Progress::Text(piece));
        }
        delta["tool_calls"].as_array().into_iter().flatten().for_each(|call| self.take_call(call));
        if let Some(reason) = text(&choice["finish_reason"]) {
            self.stop_reason = Some(match reason {
                "length" => StopReason::MaxTokens,
                "content_filter" => StopReason::Refusal,
                "error" | "abort" => StopReason::Other(reason.to_owned()),
                _ => StopReason::EndTurn,
            });
        }
        if chunk["usage"].is_object() {
            self.usage = usage(&chunk["usage"]);
        }
    }

    /// Some servers leave `index` out or at zero, and some give no id, or the same one to all.
    fn take_call(&mut self, piece: &Value) {
        let (index, id) = (piece["index"].as_u64(), text(&piece["id"]));
        let name = text(&piece["function"]["name"]);
        let arguments = match &piece["function"]["arguments"] {
            Value::Null => String::new(),
            Value::String(json) => json.clone(),
            object => object.to_string(),
        };
        let open = self.calls.iter().rposition(|call| index.is_none() || call.index == index);
        let starts_anew = |call: &Call| {
            let is_whole = || serde_json::from_str::<Value>(&call.arguments).is_ok();
            let has_new_id = id.is_some_and(|id| !call.id.is_empty() && call.id != id);
            name.is_some() && (has_new_id || (!arguments.is_empty() && is_whole()))
        };
        let at = open.filter(|&at| !starts_anew(&self.calls[at])).unwrap_or_else(|| {
            self.calls.push(Call { index, ..Call::default() });
            self.calls.len() - 1
        });
        let call = &mut self.calls[at];
        for (field, value) in [(&mut call.id, id), (&mut call.name, name)] {
            if field.is_empty() {
                field.push_str(value.unwrap_or_default());
            }
        }
        call.arguments.push_str(&arguments);
    }

    /// The server's id, if it is one that the conversation does not hold yet and any API takes.
    fn call_id(&self, id: String, earlier: &[Block]) -> String {
        let history = self.request.messages.iter().flat_map(|message| message.content());
        let is_used = history.chain(earlier).any(|block| block.0["id"] == *id);
        let is_plain = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
        if id.is_empty() || is_used || !is_plain { new_id("call") } else { id }
    }
}

impl Assembler for Accumulator<'_> {
    fn event(&mut self, chunk: Value) -> Result<ControlFlow<()>, ModelError> {
        self.take(&chunk, "delta");
        Ok(ControlFlow::Continue(()))
    }

    fn done(&mut self) {
        self.stop_reason.get_or_insert_default();
    }

    fn whole(&mut self, body: Value) -> Result<(), ModelError> {
        if !body["choices"][0]["message"].is_object() {
            let advice = "Check OPENAI_BASE_URL, which usually ends in /v1.";
            return Err(ModelError::Setup(format!("the server's answer has no choices\n{advice}")));
        }
        self.take(&body, "message");
        self.done();
        Ok(())
    }

    fn finish(mut self) -> Option<Result<Reply, ModelError>> {
        let stop_reason = match self.stop_reason.take()? {
            _ if self.is_refusal => StopReason::Refusal,
            StopReason::EndTurn if !self.calls.is_empty() => StopReason::ToolUse,
            reason => reason,
        };
        let mut content =
            Vec::from_iter(Some(&self.text).filter(|it| !it.is_empty()).map(Block::text));
        for call in std::mem::take(&mut self.calls) {
            let id = self.call_id(call.id, &content);
            content.push(Block::tool_use(&id, &call.name, tool_input(&call.arguments)));
        }
        Some(Ok(Reply::new(&self.request.model.id, content, stop_reason, self.usage)))
    }
}

fn text(value: &Value) -> Option<&str> {
    value.as_str().filter(|text| !text.is_empty())
}

/// Here the prompt's count includes its cached part.
fn usage(counts: &Value) -> Usage {
    let count = |value: &Value| value.as_u64().unwrap_or_default();
    let read = count(&counts["prompt_tokens_details"]["cached_tokens"]);
    let written = count(&counts["cache_creation_input_tokens"]);
    Usage {
        input_tokens: count(&counts["prompt_tokens"]).saturating_sub(read).saturating_sub(written),
        output_tokens: count(&counts["completion_tokens"]),
        cache_read_input_tokens: read,
        cache_creation_input_tokens: written,
        ..Usage::default()
    }
}
