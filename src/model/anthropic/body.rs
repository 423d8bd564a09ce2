//! A request's JSON, written straight from the borrowed history.

use std::borrow::Cow;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Map, Value, json};

use super::schema;
use crate::model::http::present;
use crate::model::table::ThinkingKind;
use crate::model::{Block, Message, Request, Role, ToolChoice, ToolSpec};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Stream,
    Batch,
    Count,
}

#[derive(serde::Serialize)]
pub struct Body<'a> {
    model: &'a str,
    #[serde(flatten)]
    parameters: Map<String, Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tools: Vec<Tool<'a>>,
    messages: History<'a>,
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Tool<'a> {
    Ours(&'a ToolSpec),
    Servers(&'a Value),
}

impl<'a> Body<'a> {
    pub fn new(request: &Request<'a>, purpose: Purpose, caches: bool) -> Self {
        let Request { model, options, messages, .. } = *request;
        let generates = purpose != Purpose::Count;
        let samples = generates && model.samples();
        let system = Block::text(request.system);
        let parameters = [
            ("max_tokens", generates.then(|| json!(model.max_tokens(options)))),
            ("stream", (purpose == Purpose::Stream).then_some(json!(true))),
            ("temperature", options.temperature.filter(|_| samples).map(Value::from)),
            ("top_p", options.top_p.filter(|_| samples).map(Value::from)),
            (
                "stop_sequences",
                (generates && !options.stop.is_empty()).then(|| json!(options.stop)),
            ),
            ("thinking", thinking(request)),
            ("output_config", output_config(request)),
            ("tool_choice", tool_choice(request)),
            ("system", is_sendable(&system).then(|| json!([Marked(&system, caches)]))),
        ];
        let ours = request.tools.iter().map(Tool::Ours);
        Self {
            model: &model.id,
            parameters: present(parameters),
            tools: ours.chain(options.server_tools.iter().map(Tool::Servers)).collect(),
            messages: History {
                messages,
                marks: if caches { marks(messages) } else { Vec::new() },
            },
        }
    }
}

fn thinking(request: &Request<'_>) -> Option<Value> {
    let (kind, budget) = request.model.thinking(request.options)?;
    let thinks = matches!(kind, ThinkingKind::Adaptive | ThinkingKind::Enabled);
    let display = request.options.thinking_display.as_deref().filter(|_| thinks);
    let fields = [
        ("type", Some(json!(kind))),
        ("budget_tokens", budget.map(Value::from)),
        ("display", display.map(Value::from)),
    ];
    Some(present(fields).into())
}

fn output_config(request: &Request<'_>) -> Option<Value> {
    let schema = request.options.schema.as_ref().and_then(schema::acceptable);
    let config = present([
        ("effort", request.model.effort(request.options).map(|effort| json!(effort))),
        ("format", schema.map(|schema| json!({"type": "json_schema", "schema": schema}))),
    ]);
    (!config.is_empty()).then(|| config.into())
}

fn tool_choice(request: &Request<'_>) -> Option<Value> {
    match request.tool_choice() {
        ToolChoice::Auto => None,
        ToolChoice::None => Some(json!({"type": "none"})),
        ToolChoice::Any => Some(json!({"type": "any"})),
        ToolChoice::Tool(name) => Some(json!({"type": "tool", "name": name})),
    }
}

/// The blocks up to which the prompt is cached. The newest serves the next turn. In a first request
/// the one before it serves other runs, which share the project's briefing but not the prompt.
fn marks(messages: &[Message]) -> Vec<&Block> {
    let is_first = messages.iter().all(|message| message.role == Role::User);
    let from_user = messages.iter().rev().filter(|message| message.role == Role::User);
    let blocks = from_user.flat_map(|message| message.content().iter().rev());
    blocks.filter(|block| is_sendable(block)).take(if is_first { 2 } else { 1 }).collect()
}

/// The API sends blank text blocks, but refuses to take them back.
fn is_sendable(block: &Block) -> bool {
    block.as_text().is_none_or(|text| !text.trim().is_empty())
}

struct History<'a> {
    messages: &'a [Message],
    marks: Vec<&'a Block>,
}

impl History<'_> {
    fn is_marked(&self, block: &Block) -> bool {
        self.marks.iter().any(|mark| std::ptr::eq(*mark, block))
    }

    /// `None` if nothing in the message can be sent.
    fn encode(&self, message: &Message) -> Option<Box<RawValue>> {
        #[derive(serde::Serialize)]
        struct Sent<'a> {
            role: Role,
            content: Vec<Marked<'a>>,
        }
        let blocks = message.content().iter().filter(|block| is_sendable(block));
        let content: Vec<_> = blocks.map(|block| Marked(block, self.is_marked(block))).collect();
        let sent = (!content.is_empty()).then_some(Sent { role: message.role, content })?;
        Some(to_raw_value(&sent).expect("JSON values can be written as JSON"))
    }
}

impl Serialize for History<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.messages.iter().filter_map(|message| {
            if message.content().iter().any(|block| self.is_marked(block)) {
                self.encode(message).map(Cow::Owned)
            } else {
                message.encoded(|| self.encode(message)).map(Cow::Borrowed)
            }
        }))
    }
}

/// A block, and whether it gets a cache mark.
struct Marked<'a>(&'a Block, bool);

impl Serialize for Marked<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(Block(Value::Object(fields)), true) = self else {
            return self.0.serialize(serializer);
        };
        let mut map = serializer.serialize_map(None)?;
        for (name, value) in fields.iter().filter(|(name, _)| *name != "cache_control") {
            map.serialize_entry(name, value)?;
        }
        map.serialize_entry("cache_control", &json!({"type": "ephemeral"}))?;
        map.end()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Effort, Models, Options, Thinking};

    fn body(model: &str, options: &Options, messages: &[Message]) -> Value {
        let (model, _) = Models::default().resolve(model);
        let tools =
            &[ToolSpec { name: "T".into(), description: "t".into(), input_schema: json!({}) }];
        let request =
            Request { model: &model, system: "s", tools, messages, options, conversation: "" };
        json!(Body::new(&request, Purpose::Stream, true))
    }

    #[test]
    fn an_option_goes_only_to_a_model_that_takes_it() {
        let options = Options {
            effort: Some(Effort::XHigh),
            temperature: Some(0.5),
            tool_choice: ToolChoice::Any,
            max_tokens: Some(100_000),
            ..Options::default()
        };
        for (model, wanted) in [
            ("sonnet", json!([{"effort": "xhigh"}, null, null, 100_000])),
            ("claude-opus-4-6", json!([{"effort": "high"}, 0.5, {"type": "any"}, 100_000])),
            ("claude-haiku-4-5", json!([null, 0.5, {"type": "any"}, 64_000])),
            ("unknown", json!([{"effort": "xhigh"}, 0.5, {"type": "any"}, 100_000])),
        ] {
            let body = body(model, &options, &[]);
            let fields = ["output_config", "temperature", "tool_choice", "max_tokens"];
            assert_eq!(json!(fields.map(|field| &body[field])), wanted, "{model}");
        }
    }

    #[test]
    fn thinking_takes_the_nearest_form_that_the_model_has() {
        use Thinking::{Adaptive, Budget, Disabled};
        let enabled = |budget: u32| json!({"type": "enabled", "budget_tokens": budget});
        for (model, thinking, max_tokens, wanted) in [
            ("sonnet", Disabled, 9000, json!({"type": "between_tools"})),
            ("haiku", Disabled, 9000, json!({"type": "disabled"})),
            ("opus", Disabled, 9000, json!(null)),
            ("opus", Budget(2000), 9000, json!({"type": "adaptive"})),
            ("claude-haiku-4-5", Budget(10), 9000, enabled(1024)),
            ("claude-haiku-4-5", Budget(20_000), 9000, enabled(8999)),
            ("claude-haiku-4-5", Adaptive, 9000, enabled(4499)),
            ("claude-haiku-4-5", Adaptive, 1024, json!(null)),
        ] {
            let (thinking, max_tokens) = (Some(thinking), Some(max_tokens));
            let options = Options { thinking, max_tokens, ..Options::default() };
            assert_eq!(body(model, &options, &[])["thinking"], wanted, "{model} {thinking:?}");
        }
    }

    #[test]
    fn blank_text_is_left_out_and_the_newest_block_is_marked() {
        let messages = [
            Message::user(vec![Block::text("a")]),
            Message::assistant(vec![Block::text("\n\n")]),
            Message::user(vec![Block::text("b"), Block::text("c"), Block::text(" ")]),
        ];
        let marked = json!({"type": "text", "text": "c", "cache_control": {"type": "ephemeral"}});
        let wanted = json!([messages[0], {"role": "user", "content": [Block::text("b"), marked]}]);
        assert_eq!(body("sonnet", &Options::default(), &messages)["messages"], wanted);
    }

    #[test]
    fn a_message_that_changes_after_it_was_sent_is_encoded_again() {
        let mut messages = [Message::assistant(vec![Block::text("old")])];
        let sent = |messages: &[Message]| body("sonnet", &Options::default(), messages);
        assert_eq!(sent(&messages)["messages"][0]["content"][0]["text"], "old");
        messages[0].content_mut()[0] = Block::text("new");
        assert_eq!(sent(&messages)["messages"][0]["content"][0]["text"], "new");
    }

    #[test]
    fn a_forced_call_is_not_forced_again_after_its_result() {
        let options = Options { tool_choice: "T".into(), ..Options::default() };
        let choice =
            |block| body("haiku", &options, &[Message::user(vec![block])])["tool_choice"].take();
        assert_eq!(choice(Block::text("go")), json!({"type": "tool", "name": "T"}));
        assert_eq!(choice(Block::tool_result("1", Vec::new(), false)), json!(null));
    }
}
