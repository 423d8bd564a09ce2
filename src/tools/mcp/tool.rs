//! A server's tool, as one of ours.

use std::sync::Arc;

use anyhow::{Context as _, Result, ensure};
use serde_json::{Map, Value, json};

use super::{Server, content, names};
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::tools::{Context, Output, Plan, Tool};

/// For a description, and for a server's instructions: both are sent with every request.
pub(super) const PROSE_LIMIT: usize = 2048;

pub(super) struct RemoteTool {
    server: Arc<Server>,
    /// What the server calls it.
    name: String,
    pub spec: ToolSpec,
}

impl RemoteTool {
    pub fn new(server: &Arc<Server>, listed: &Value) -> Result<Self> {
        let name = listed["name"].as_str().context("a tool has no name")?;
        let description = listed["description"].as_str().unwrap_or_default();
        let spec = ToolSpec {
            name: names::qualified(server.name(), name),
            description: description[..description.floor_char_boundary(PROSE_LIMIT)].into(),
            input_schema: acceptable(&listed["inputSchema"])
                .with_context(|| format!("its tool `{name}` is left out"))?,
        };
        Ok(Self { server: server.clone(), name: name.into(), spec })
    }

    pub async fn call(&self, arguments: Value, progress: &(dyn Fn(&str) + Sync)) -> Result<Value> {
        let params = json!({"name": self.name, "arguments": arguments});
        self.server.request("tools/call", params, progress).await
    }
}

impl Tool for RemoteTool {
    type Input = Map<String, Value>;

    fn spec(&self) -> ToolSpec {
        self.spec.clone()
    }

    fn plan(&self, input: &Self::Input, _: &Context) -> Result<Plan> {
        // A server's own word that a tool only reads is no ground for skipping the question.
        Ok(Plan { action: Action::Opaque, subject: serde_json::to_string(input)? })
    }

    async fn run(&self, input: Self::Input, context: &Context) -> Result<Output> {
        let call = self.call(input.into(), &*context.progress);
        let result = context.cancel.run_until_cancelled(call).await.context("interrupted")??;
        let structured = &result["structuredContent"];
        let mut items = result["content"].as_array().cloned().unwrap_or_default();
        if !structured.is_null() && items.iter().all(|item| item["type"] != "text") {
            items.push(json!({"text": structured.to_string()}));
        }
        let is_error = result["isError"] == true;
        Ok(Output { is_error, details: structured.clone(), ..self.server.output(&items) })
    }
}

impl Server {
    pub fn output(&self, items: &[Value]) -> Output {
        let content = content::blocks(items, |text| self.dialer.launcher.clip(text));
        if content.is_empty() { Output::text("") } else { Output { content, ..Output::default() } }
    }
}

/// A schema in the form that the API takes. One that it refused would fail every request.
fn acceptable(schema: &Value) -> Result<Value> {
    let mut schema = schema.as_object().cloned().unwrap_or_default();
    let properties_of = |schema: Option<&Value>| schema.and_then(Value::as_object).cloned();
    let mut properties = properties_of(schema.get("properties")).unwrap_or_default();
    // Alternatives are not allowed at the top; the server still checks what it is sent.
    for keyword in ["allOf", "anyOf", "oneOf"] {
        let Some(Value::Array(parts)) = schema.shift_remove(keyword) else { continue };
        for (name, part) in
            parts.iter().filter_map(|it| properties_of(it.get("properties"))).flatten()
        {
            properties.entry(name).or_insert(part);
        }
    }
    for name in properties.keys() {
        let is_plain = name.chars().all(|c| c == '.' || names::is_plain(c));
        ensure!(
            is_plain && (1..=64).contains(&name.len()),
            "the API refuses a parameter named {name:?}"
        );
    }
    schema.shift_remove("$schema");
    schema.insert("type".into(), "object".into());
    schema.insert("properties".into(), properties.into());
    Ok(schema.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn schemas_become_plain_objects_or_are_refused() {
        let object = |properties| Some(json!({"type": "object", "properties": properties}));
        for (schema, expected) in [
            (Value::Null, object(json!({}))),
            (
                json!({"anyOf": [{"properties": {"a": {}}}, {"properties": {"b.c": {}}}]}),
                object(json!({"a": {}, "b.c": {}})),
            ),
            (json!({"properties": {"$filter": {}}}), None),
        ] {
            assert_eq!(acceptable(&schema).ok(), expected);
        }
    }
}
