//! Thinking signatures that bind a block to everything before it, as the real ones do.
//!
//! A signature carries all that is needed to check it, so it holds from one server to the next.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::{Value, json};

use super::request::{blocks, items, plain};

const MARK: &str = "signed";

/// A walk through a conversation. Thinking is kept out of the prefix and chained instead, since
/// it may be dropped from either end but not from the middle.
struct Walk {
    prefix: DefaultHasher,
    last_thought: Option<u64>,
}

impl Walk {
    fn new(request: &Value) -> Self {
        let mut prefix = DefaultHasher::new();
        let system = blocks(&json!({"content": request["system"]}));
        plain(&json!([system, items(&request["tools"])])).to_string().hash(&mut prefix);
        Self { prefix, last_thought: None }
    }

    fn step(&mut self, role: &str, block: &Value) {
        if block["type"] == "thinking" {
            self.last_thought = Some(digest(&block["signature"]));
        } else if block["type"] != "redacted_thinking" {
            (role, plain(block).to_string()).hash(&mut self.prefix);
        }
    }

    fn seal(&self, block: &Value) -> [String; 3] {
        [digest(&block["thinking"]), self.prefix.finish(), self.last_thought.unwrap_or_default()]
            .map(|part| format!("{part:x}"))
    }

    fn objection(&self, block: &Value) -> Option<&'static str> {
        let signature = block["signature"].as_str().unwrap_or_default();
        // Any other signature comes from a recorded stream, and cannot be checked.
        let [MARK, thought, prefix, earlier] = signature.split('.').collect::<Vec<_>>()[..] else {
            return signature.is_empty().then_some("a `thinking` block needs its signature");
        };
        let expected = self.seal(block);
        if thought != expected[0] {
            return Some("`thinking` blocks cannot be modified");
        }
        let has_gap = self.last_thought.is_some() && earlier != expected[2];
        (prefix != expected[1] || has_gap)
            .then_some("this `thinking` block is bound to a different conversation")
    }
}

/// Fills in the empty signatures of a reply to `request`.
pub fn sign(request: &Value, content: &mut [Value]) {
    if !content.iter().any(|block| block["signature"] == "") {
        return;
    }
    let (mut walk, _) = walk_through(request);
    for block in content {
        if block["signature"] == "" {
            block["signature"] = format!("{MARK}.{}", walk.seal(block).join(".")).into();
        }
        walk.step("assistant", block);
    }
}

pub fn objections(request: &Value) -> Vec<String> {
    walk_through(request).1
}

fn walk_through(request: &Value) -> (Walk, Vec<String>) {
    let (mut walk, mut objections) = (Walk::new(request), Vec::new());
    for (i, message) in items(&request["messages"]).iter().enumerate() {
        for (j, block) in blocks(message).iter().enumerate() {
            if block["type"] == "thinking" {
                let place = |why| format!("messages.{i}.content.{j}: {why}");
                objections.extend(walk.objection(block).map(place));
            }
            walk.step(message["role"].as_str().unwrap_or_default(), block);
        }
    }
    (walk, objections)
}

fn digest(value: &Value) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.as_str().hash(&mut hasher);
    hasher.finish()
}
