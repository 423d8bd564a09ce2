//! The reasons for which the real service answers 400, taken from its documentation.

use std::collections::HashSet;

use serde_json::Value;

use super::request::{blocks, items};
use super::signature;

/// What a model takes: a part of its id, its thinking types, its effort levels (counted from
/// `low`, with `xhigh` last), and whether it can be forced to call a tool.
const MODELS: [(&str, &[&str], usize, bool); 13] = [
    ("fable-5-", &["adaptive"], 5, false),
    ("opus-5-5", &["adaptive"], 5, false),
    ("sonnet-5-5", &["adaptive", "between_tools"], 5, false),
    ("haiku-5-5", &["adaptive", "disabled"], 5, true),
    ("fable-5", &["adaptive"], 5, true),
    ("opus-5", &["adaptive", "disabled"], 5, true),
    ("sonnet-5", &["adaptive", "disabled"], 5, true),
    ("opus-4-8", &["adaptive", "disabled"], 5, true),
    ("opus-4-7", &["adaptive", "disabled"], 5, true),
    ("opus-4-6", &["adaptive", "enabled", "disabled"], 4, true),
    ("sonnet-4-6", &["adaptive", "enabled", "disabled"], 4, true),
    ("opus-4-5", &["enabled", "disabled"], 3, true),
    ("haiku-4-5", &["enabled", "disabled"], 0, true),
];
const EFFORTS: [&str; 5] = ["low", "medium", "high", "max", "xhigh"];

#[derive(Default)]
struct Review(Vec<String>);

/// Every objection to the body of a request for a message.
pub fn objections(body: &Value) -> Vec<String> {
    let mut review = Review::default();
    review.parameters(body);
    review.tools(items(&body["tools"]));
    review.cache_marks(body);
    for message in items(&body["messages"]) {
        review.content(message);
    }
    review.turns(items(&body["messages"]));
    [review.0, signature::objections(body)].concat()
}

impl Review {
    fn require(&mut self, holds: bool, rule: &str) {
        if !holds {
            self.0.push(rule.into());
        }
    }

    fn parameters(&mut self, body: &Value) {
        let (id, max_tokens) = (word(&body["model"]), body["max_tokens"].as_u64());
        self.require(!id.is_empty(), "model: required");
        self.require(max_tokens > Some(0), "max_tokens: required");
        let Some((_, kinds, levels, can_force)) = MODELS.iter().find(|model| id.contains(model.0))
        else {
            return;
        };
        let ceiling = if id.contains("-4-5") { 64_000 } else { 128_000 };
        self.require(max_tokens <= Some(ceiling), "max_tokens: more than this model can write");

        let (thinking, effort) =
            (word(&body["thinking"]["type"]), word(&body["output_config"]["effort"]));
        self.require(
            thinking.is_empty() || kinds.contains(&thinking),
            "thinking.type: not supported by this model",
        );
        self.require(
            effort.is_empty() || EFFORTS[..*levels].contains(&effort),
            "output_config.effort: not supported by this model",
        );
        let is_older = kinds.contains(&"enabled");
        let is_off = matches!(thinking, "disabled" | "between_tools");
        self.require(
            !(is_off && id.contains("-5-5") && EFFORTS[3..].contains(&effort)),
            "thinking: cannot be off above effort high",
        );
        if thinking == "enabled" {
            let budget = body["thinking"]["budget_tokens"].as_u64();
            self.require(
                Some(1024) <= budget && budget < max_tokens,
                "thinking.budget_tokens: out of range",
            );
        }
        let is_forced = matches!(word(&body["tool_choice"]["type"]), "any" | "tool");
        self.require(
            !is_forced || (*can_force && thinking != "enabled"),
            "tool_choice: cannot force a call here",
        );
        let samples = ["temperature", "top_p", "top_k"].iter().any(|name| !body[name].is_null());
        self.require(!samples || is_older, "sampling parameters: not supported by this model");
    }

    fn tools(&mut self, tools: &[Value]) {
        let mut names = HashSet::new();
        for tool in tools {
            let name = word(&tool["name"]);
            self.require(names.insert(name), &format!("tools: {name} is there twice"));
            self.require(is_identifier(name), &format!("tools: {name:?} is not a valid name"));
            let is_servers = !matches!(word(&tool["type"]), "" | "custom");
            let is_object = tool["input_schema"]["type"] == "object";
            self.require(
                is_servers || is_object,
                &format!("tools: the input of {name} must be an object"),
            );
        }
    }

    fn cache_marks(&mut self, body: &Value) {
        let content =
            items(&body["messages"]).iter().flat_map(|message| items(&message["content"]));
        let marked: Vec<&Value> = (items(&body["tools"]).iter().chain(items(&body["system"])))
            .chain(content)
            .chain([body])
            .filter(|holder| !holder["cache_control"].is_null())
            .collect();
        self.require(marked.len() <= 4, "cache_control: at most 4 marks");
        self.require(
            marked.is_sorted_by_key(|holder| holder["cache_control"]["ttl"] != "1h"),
            "cache_control: 1h marks come first",
        );
        self.require(
            marked.iter().all(|holder| !word(&holder["type"]).ends_with("thinking")),
            "cache_control: not on thinking",
        );
    }

    fn content(&mut self, message: &Value) {
        let content = blocks(message);
        self.require(!content.is_empty(), "messages: empty content");
        let inner = content.iter().filter(|block| block["type"] == "tool_result");
        for block in content.iter().chain(inner.flat_map(|result| items(&result["content"]))) {
            match word(&block["type"]) {
                "text" => self
                    .require(!word(&block["text"]).trim().is_empty(), "messages: blank text block"),
                "tool_use" => {
                    self.require(
                        block["input"].is_object(),
                        "messages: tool_use.input must be an object",
                    );
                    self.require(
                        is_identifier(word(&block["id"])),
                        "messages: tool_use.id is not valid",
                    );
                }
                "image" if block["source"]["type"] == "base64" => {
                    let format = word(&block["source"]["media_type"]).trim_start_matches("image/");
                    self.require(
                        ["jpeg", "png", "gif", "webp"].contains(&format),
                        "messages: unknown image format",
                    );
                    self.require(
                        word(&block["source"]["data"]).len() <= 10 << 20,
                        "messages: image over 10 MB",
                    );
                }
                _ => {}
            }
        }
    }

    /// Neighbouring messages of one role count as one turn.
    fn turns(&mut self, messages: &[Value]) {
        let messages: Vec<&Value> =
            messages.iter().filter(|message| message["role"] != "system").collect();
        self.require(
            messages.first().is_some_and(|first| first["role"] == "user"),
            "messages: must start with a user message",
        );
        let (mut open, mut seen, mut may_end) = (Vec::new(), HashSet::new(), true);
        for turn in messages.chunk_by(|a, b| a["role"] == b["role"]) {
            let content: Vec<Value> = turn.iter().flat_map(|message| blocks(message)).collect();
            if turn[0]["role"] == "assistant" {
                open = ids(&content, "tool_use", "id");
                self.require(
                    open.iter().all(|id| seen.insert(id.clone())),
                    "messages: tool_use ids must be unique",
                );
                may_end = open.is_empty()
                    && content.iter().any(|block| block["type"] == "server_tool_use");
                continue;
            }
            let answered = ids(&content, "tool_result", "tool_use_id");
            self.require(
                answered == std::mem::take(&mut open),
                "messages: each tool_use needs one tool_result in the next message",
            );
            self.require(
                content.is_sorted_by_key(|block| block["type"] != "tool_result"),
                "messages: tool results come first",
            );
            may_end = true;
        }
        self.require(may_end, "messages: must end with a user message");
    }
}

fn ids(content: &[Value], kind: &str, field: &str) -> Vec<String> {
    let of_kind = content.iter().filter(|block| block["type"] == kind);
    let mut ids: Vec<String> = of_kind.map(|block| word(&block[field]).into()).collect();
    ids.sort();
    ids
}

fn word(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn is_identifier(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
    (1..=128).contains(&name.len()) && name.bytes().all(is_allowed)
}
