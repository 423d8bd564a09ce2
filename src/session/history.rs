//! What the records of a transcript add up to. A live run and a resumed one take this same path,
//! which is why they send the same prefix.

use std::collections::HashMap;

use serde_json::Value;

use super::record::Record;
use crate::model::{Block, Message, Role};

#[derive(Default)]
pub struct History {
    pub messages: Vec<Message>,
    pub state: HashMap<String, Value>,
}

impl History {
    pub fn apply(&mut self, record: Record) {
        match record {
            Record::User { message, .. } | Record::Assistant { message, .. } => self.add(message),
            Record::Compaction { messages } => self.messages = messages,
            Record::ThinkingDropped => self.drop_thinking(),
            Record::State { key, value } => drop(self.state.insert(key, value)),
        }
    }

    /// The ids of the model's latest calls that have no result yet.
    pub fn open_calls(&self) -> Vec<&str> {
        let Some(turn) = self.last_turn() else { return Vec::new() };
        let results = self.messages.get(turn + 1).map_or(&[][..], |next| &next.content);
        let is_open = |id: &&str| !results.iter().any(|block| answered_call(block) == Some(id));
        call_ids(&self.messages[turn]).filter(is_open).collect()
    }

    fn add(&mut self, Message { role, content }: Message) {
        let (results, content): (Vec<_>, Vec<_>) =
            content.into_iter().partition(|block| answered_call(block).is_some());
        for result in results {
            self.add_result(result);
        }
        if !content.is_empty() {
            self.messages.push(Message { role, content });
        }
    }

    /// The API wants a turn's results in the very next message, and refuses a result for a call
    /// that is not open.
    fn add_result(&mut self, result: Block) {
        let is_awaited = answered_call(&result).is_some_and(|id| self.open_calls().contains(&id));
        let Some(turn) = self.last_turn().filter(|_| is_awaited) else { return };
        let next = self.messages.get(turn + 1).and_then(|next| next.content.first());
        if next.and_then(answered_call).is_none() {
            self.messages.insert(turn + 1, Message::user(Vec::new()));
        }
        if let [calls, results, ..] = &mut self.messages[turn..] {
            let rank =
                |block: &Block| call_ids(calls).position(|id| Some(id) == answered_call(block));
            let place = results.content.partition_point(|block| rank(block) < rank(&result));
            results.content.insert(place, result);
        }
    }

    fn drop_thinking(&mut self) {
        for message in &mut self.messages {
            message
                .content
                .retain(|block| !matches!(block.kind(), "thinking" | "redacted_thinking"));
        }
        self.messages.retain(|message| !message.content.is_empty());
    }

    fn last_turn(&self) -> Option<usize> {
        self.messages.iter().rposition(|message| message.role == Role::Assistant)
    }
}

fn call_ids(message: &Message) -> impl Iterator<Item = &str> {
    let calls = message.content.iter().filter(|block| block.kind() == "tool_use");
    calls.filter_map(|block| block.0["id"].as_str())
}

fn answered_call(block: &Block) -> Option<&str> {
    block.0["tool_use_id"].as_str().filter(|_| block.kind() == "tool_result")
}
