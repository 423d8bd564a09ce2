//! Events as the messages of `--output-format stream-json`.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::wire;
use crate::agent::{Event, Subagent, View};
use crate::model::{Block, Progress, Reply};
use crate::process::lock;
use crate::ui;

/// What is streamed beyond the usual messages.
#[derive(Clone, Copy, Debug, Default)]
pub struct Detail {
    pub partial_messages: bool,
    pub hook_events: bool,
    pub subagent_text: bool,
}

#[derive(Default)]
pub struct JsonLines {
    detail: Detail,
    /// Cancelled if nobody reads stdout any more. Without it, messages are gathered instead.
    run: Option<CancellationToken>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    session_id: String,
    /// The model's calls that have no result yet. Our own calls are not part of the conversation.
    open_calls: HashSet<String>,
    gathered: Vec<Value>,
    reader_left: bool,
}

impl JsonLines {
    pub fn streaming(detail: Detail, run: CancellationToken) -> Arc<Self> {
        Arc::new(Self { detail, run: Some(run), ..Self::default() })
    }

    pub fn gathering() -> Arc<Self> {
        Arc::default()
    }

    pub fn gathered(&self) -> Vec<Value> {
        std::mem::take(&mut lock(&self.state).gathered)
    }

    pub fn reader_left(&self) -> bool {
        lock(&self.state).reader_left
    }

    /// The message for an event, if it has one.
    pub fn message(&self, from: Option<&Subagent>, event: Event<'_>) -> Option<Value> {
        let parent = from.map(|subagent| &subagent.call_id);
        let shows_text = from.is_none() || self.detail.subagent_text;
        let mut state = lock(&self.state);
        let message = match event {
            Event::Started(overview) => {
                state.session_id.clone_from(&overview.session_id);
                wire::init(overview)
            }
            Event::Progress(Progress::Event(event))
                if self.detail.partial_messages && shows_text =>
            {
                json!({"type": "stream_event", "event": event, "parent_tool_use_id": parent})
            }
            Event::Progress(Progress::Retry { attempt, max, delay, error }) => json!({
                "type": "system",
                "subtype": "api_retry",
                "attempt": attempt,
                "max_retries": max,
                "retry_delay_ms": delay.as_millis(),
                "error_status": error.status(),
                "error": error.kind(),
            }),
            Event::Replied(reply) => {
                state.open_calls.extend(reply.tool_calls().into_iter().map(|call| call.id));
                json!({"type": "assistant", "message": shown(reply, shows_text)?, "parent_tool_use_id": parent})
            }
            Event::ToolFinished { call, output, .. } if state.open_calls.remove(&call.id) => {
                let result = Block::tool_result(&call.id, output.content.clone(), output.is_error);
                let mut message = json!({
                    "type": "user",
                    "message": {"role": "user", "content": [wire::simplified(result)]},
                    "parent_tool_use_id": parent,
                });
                if !output.details.is_null() {
                    message["tool_use_result"] = output.details.clone();
                }
                message
            }
            Event::Compacted { automatic, tokens_before } if from.is_none() => {
                let trigger = if automatic { "auto" } else { "manual" };
                let metadata = json!({"trigger": trigger, "pre_tokens": tokens_before});
                json!({"type": "system", "subtype": "compact_boundary", "compact_metadata": metadata})
            }
            Event::Hooked { event, blocked } if self.detail.hook_events => {
                let outcome = if blocked { "blocked" } else { "success" };
                json!({"type": "system", "subtype": "hook_response", "hook_event": event, "outcome": outcome})
            }
            Event::Finished(outcome) => return Some(wire::result(outcome)),
            _ => return None,
        };
        Some(wire::stamped(message, &state.session_id))
    }
}

impl View for JsonLines {
    fn show(&self, from: Option<&Subagent>, event: Event<'_>) {
        let Some(message) = self.message(from, event) else { return };
        match &self.run {
            None => lock(&self.state).gathered.push(message),
            Some(run) if ui::print_json(&message).is_err() => {
                lock(&self.state).reader_left = true;
                run.cancel();
            }
            Some(_) => {}
        }
    }
}

fn shown(reply: &Reply, with_text: bool) -> Option<Value> {
    let mut reply = reply.clone();
    reply.content.retain(|block| with_text || block.kind() == "tool_use");
    (!reply.content.is_empty()).then(|| json!(reply))
}
