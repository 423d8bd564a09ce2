//! A request in the shape of Chat Completions.

use serde::ser::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use crate::model::http::present;
use crate::model::{Block, Effort, Message, Request, Role, Thinking, ToolChoice, ToolSpec};

#[derive(serde::Serialize)]
pub struct Body<'a> {
    #[serde(flatten)]
    parameters: Map<String, Value>,
    messages: History<'a>,
}

impl<'a> Body<'a> {
    /// `limit_name` is what this server calls the limit on output tokens.
    pub fn new(request: &Request<'a>, limit_name: &str) -> Self {
        let Request { model, options, tools, system, messages, .. } = *request;
        // Local servers hold every reply to the schema, which would leave no way to call a tool.
        let schema = options.schema.as_ref().filter(|_| tools.is_empty() || options.forbid_tools);
        let format = |schema| json!({"type": "json_schema", "json_schema": {"name": "answer", "schema": schema}});
        let parameters = present([
            ("model", Some(json!(model.id))),
            ("stream", Some(json!(true))),
            ("stream_options", Some(json!({"include_usage": true}))),
            (limit_name, options.max_tokens.map(|_| model.max_tokens(options).into())),
            ("temperature", options.temperature.filter(|_| model.samples()).map(Value::from)),
            ("top_p", options.top_p.filter(|_| model.samples()).map(Value::from)),
            ("stop", (!options.stop.is_empty()).then(|| json!(options.stop))),
            ("reasoning_effort", reasoning_effort(request).map(Value::from)),
            ("response_format", schema.map(format)),
            ("tool_choice", tool_choice(request.tool_choice()).filter(|_| !tools.is_empty())),
            ("tools", (!tools.is_empty()).then(|| tools.iter().map(function).collect())),
        ]);
        Self { parameters, messages: History { system, messages } }
    }
}

fn reasoning_effort(request: &Request<'_>) -> Option<&'static str> {
    match request.options.thinking {
        Some(Thinking::Disabled) => Some("none"),
        _ => Some(request.model.effort(request.options)?.min(Effort::High).name()),
    }
}

fn tool_choice(choice: &ToolChoice) -> Option<Value> {
    match choice {
        ToolChoice::Auto => None,
        ToolChoice::None => Some(json!("none")),
        ToolChoice::Any => Some(json!("required")),
        ToolChoice::Tool(name) => Some(json!({"type": "function", "function": {"name": name}})),
    }
}

fn function(ToolSpec { name, description, input_schema }: &ToolSpec) -> Value {
    let function = json!({"name": name, "description": description, "parameters": input_schema});
    json!({"type": "function", "function": function})
}

/// It is translated a turn at a time, as it is written.
struct History<'a> {
    system: &'a str,
    messages: &'a [Message],
}

impl Serialize for History<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let system = Some(self.system).filter(|text| !text.trim().is_empty());
        let system = system.map(|text| json!({"role": "system", "content": text}));
        // Many chat templates insist that roles take turns.
        let turns = self.messages.chunk_by(|a, b| a.role == b.role).flat_map(|turn| {
            let blocks = turn.iter().flat_map(|message| message.content());
            match turn[0].role {
                Role::User => from_user(blocks),
                Role::Assistant => vec![from_assistant(blocks)],
            }
        });
        serializer.collect_seq(system.into_iter().chain(turns))
    }
}

fn from_assistant<'a>(blocks: impl Iterator<Item = &'a Block> + Clone) -> Value {
    let text: String = blocks.clone().filter_map(Block::as_text).collect();
    let calls = blocks.filter_map(Block::as_tool_call).map(|call| {
        let function = json!({"name": call.name, "arguments": call.input.to_string()});
        json!({"id": call.id, "type": "function", "function": function})
    });
    let calls: Vec<Value> = calls.collect();
    // A gateway would fill an empty text with a placeholder, which the model then learns to write.
    let text = Some(text).filter(|text| !text.is_empty() || calls.is_empty());
    let calls = (!calls.is_empty()).then(|| calls.into());
    present([
        ("role", Some("assistant".into())),
        ("content", Some(text.into())),
        ("tool_calls", calls),
    ])
    .into()
}

/// A `tool` message for each result, and then the rest. A result's images join the rest, as only a
/// user message can hold them.
fn from_user<'a>(blocks: impl Iterator<Item = &'a Block>) -> Vec<Value> {
    let (mut messages, mut rest) = (Vec::new(), Vec::new());
    for block in blocks {
        if block.kind() != "tool_result" {
            rest.push(&block.0);
            continue;
        }
        let content = &block.0["content"];
        let parts = content.as_array().map_or(std::slice::from_ref(content), Vec::as_slice);
        rest.extend(parts.iter().filter(|part| text_of(part).is_none()));
        let label = if block.0["is_error"] == true { "Error: " } else { "" };
        let text = label.to_owned() + &joined(parts.iter());
        messages
            .push(json!({"role": "tool", "tool_call_id": block.0["tool_use_id"], "content": text}));
    }
    if rest.iter().any(|block| text_of(block).is_none()) {
        let parts: Value = rest.into_iter().filter_map(part).collect();
        messages.push(json!({"role": "user", "content": parts}));
    } else if !rest.is_empty() {
        // A plain string is the one form that every server takes.
        messages.push(json!({"role": "user", "content": joined(rest.into_iter())}));
    }
    messages
}

fn text_of(block: &Value) -> Option<&str> {
    block.as_str().or_else(|| block["text"].as_str())
}

fn joined<'a>(blocks: impl Iterator<Item = &'a Value>) -> String {
    blocks.filter_map(text_of).collect::<Vec<_>>().join("\n\n")
}

fn part(block: &Value) -> Option<Value> {
    if let Some(text) = text_of(block) {
        return Some(json!({"type": "text", "text": text}));
    }
    let field = |name| block["source"][name].as_str();
    let inline = || Some(format!("data:{};base64,{}", field("media_type")?, field("data")?));
    let url = field("url").map(str::to_owned).or_else(inline)?;
    Some(match block["type"].as_str()? {
        "image" => json!({"type": "image_url", "image_url": {"url": url}}),
        _ => json!({"type": "file", "file": {"filename": "document.pdf", "file_data": url}}),
    })
}
