//! One reply as a replay file holds it: only what a person would write, and nothing required.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::model::reply::new_id;
use crate::model::{Block, Reply, StopReason, Usage};

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a turn, such as {\"say\": \"Done.\"}")]
pub struct Turn {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub agent: String,
    /// What the server's own tools did, as the API's blocks.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    blocks: Vec<Map<String, Value>>,
    #[serde(skip_serializing_if = "String::is_empty")]
    say: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    calls: Vec<Call>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stop: Option<StopReason>,
    /// In and out. They make a replay compact and stop where the recorded run did.
    #[serde(skip_serializing_if = "Option::is_none")]
    tokens: Option<(u64, u64)>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a call with `tool` and `input`")]
struct Call {
    tool: String,
    #[serde(default)]
    input: Map<String, Value>,
}

impl Turn {
    /// Thinking is left out: its signature holds for one conversation only.
    pub fn of(reply: &Reply, agent: &str) -> Self {
        let ours = ["text", "tool_use", "thinking", "redacted_thinking"];
        let servers = reply.content.iter().filter(|block| !ours.contains(&block.kind()));
        let calls = reply.tool_calls().into_iter().map(|call| Call {
            tool: call.name,
            input: call.input.as_object().cloned().unwrap_or_default(),
        });
        let calls: Vec<Call> = calls.collect();
        Self {
            agent: agent.to_owned(),
            blocks: servers.filter_map(|block| block.0.as_object().cloned()).collect(),
            say: reply.text(),
            stop: Some(reply.stop_reason.clone()).filter(|stop| *stop != usual_stop(&calls)),
            calls,
            tokens: Some((reply.usage.prompt_tokens(), reply.usage.output_tokens)),
        }
    }

    pub fn into_reply(self, model: &str) -> Reply {
        let stop = self.stop.unwrap_or_else(|| usual_stop(&self.calls));
        let (input_tokens, output_tokens) = self.tokens.unwrap_or_default();
        let usage = Usage { input_tokens, output_tokens, ..Usage::default() };
        let servers = self.blocks.into_iter().map(|block| Block(block.into()));
        let text = Some(self.say).filter(|text| !text.is_empty()).map(Block::text);
        let call = |call: Call| Block::tool_use(&new_id("toolu"), &call.tool, call.input.into());
        let content = servers.chain(text).chain(self.calls.into_iter().map(call)).collect();
        let mut reply = Reply::new(model, content, stop, usage);
        reply.price_factor = 0.0;
        reply
    }
}

fn usual_stop(calls: &[Call]) -> StopReason {
    if calls.is_empty() { StopReason::EndTurn } else { StopReason::ToolUse }
}
