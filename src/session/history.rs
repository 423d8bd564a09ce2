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
    /// Those of the model's latest turn.
    calls: Vec<Call>,
}

struct Call {
    id: String,
    is_answered: bool,
}

impl History {
    pub fn apply(&mut self, record: Record) {
        match record {
            Record::User { message, .. } | Record::Assistant { message, .. } => self.add(message),
            Record::Compaction { messages } => {
                (self.messages, self.calls) = Default::default();
                messages.into_iter().for_each(|message| self.add(message));
            }
            Record::ThinkingDropped => self.drop_thinking(),
            Record::State { key, value } => drop(self.state.insert(key, value)),
        }
    }

    /// The ids of the calls that have no result yet.
    pub fn open_calls(&self) -> impl Iterator<Item = &str> {
        self.calls.iter().filter(|call| !call.is_answered).map(|call| &*call.id)
    }

    fn add(&mut self, mut message: Message) {
        for result in message.content_mut().extract_if(.., |block| block.kind() == "tool_result") {
            self.add_result(result);
        }
        if message.content().is_empty() {
            return;
        }
        if message.role == Role::Assistant {
            let calls = message.content().iter().filter(|block| block.kind() == "tool_use");
            let ids = calls.filter_map(|call| call.0["id"].as_str());
            self.calls = ids.map(|id| Call { id: id.into(), is_answered: false }).collect();
        }
        self.messages.push(message);
    }

    /// The API wants a turn's results in the very next message, and refuses a result for a call
    /// that is not open.
    fn add_result(&mut self, result: Block) {
        let id = result.0["tool_use_id"].as_str();
        let awaited = self.calls.iter().position(|call| !call.is_answered && id == Some(&call.id));
        let turn = self.messages.iter().rposition(|message| message.role == Role::Assistant);
        let Some((rank, turn)) = awaited.zip(turn) else { return };
        let answered = |calls: &[Call]| calls.iter().filter(|call| call.is_answered).count();
        if answered(&self.calls) == 0 {
            self.messages.insert(turn + 1, Message::user(Vec::with_capacity(self.calls.len())));
        }
        self.messages[turn + 1].content_mut().insert(answered(&self.calls[..rank]), result);
        self.calls[rank].is_answered = true;
    }

    fn drop_thinking(&mut self) {
        for message in &mut self.messages {
            message
                .content_mut()
                .retain(|block| !matches!(block.kind(), "thinking" | "redacted_thinking"));
        }
        self.messages.retain(|message| !message.content().is_empty());
    }
}
