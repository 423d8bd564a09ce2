//! What a file's frontmatter says about its arguments.

use serde_json::Value;

use crate::catalog::{Document, Kind};

#[derive(Clone, Debug, Default)]
pub struct Signature {
    pub command: String,
    pub hint: Option<String>,
    pub is_skill: bool,
    pub names: Vec<String>,
    /// The number of the first argument, if `argument-base` gives it.
    pub base: Option<usize>,
    pub required: usize,
}

impl Signature {
    pub fn of(document: &Document) -> Self {
        let front = &document.front;
        let required = front.text("required-arguments").and_then(|count| count.parse().ok());
        Self {
            command: document.entry.name.clone(),
            hint: front.text("argument-hint").or_else(|| front.text("args")),
            is_skill: document.entry.kind == Kind::Skill,
            names: front.value("arguments").map(names).unwrap_or_default(),
            base: front.text("argument-base").and_then(|n| n.parse().ok()).filter(|&n| n <= 1),
            required: required.unwrap_or_default(),
        }
    }

    /// How many words the frontmatter leads a user to give.
    pub fn declared(&self) -> usize {
        let hinted = self.hint.as_deref().map_or(0, |hint| hint.split_whitespace().count());
        hinted.max(self.names.len()).max(self.required)
    }

    pub fn usage(&self) -> String {
        let slot = |position: usize| {
            let name = self.names.get(position).map_or("argument", String::as_str);
            if position < self.required { format!("<{name}>") } else { format!("[{name}]") }
        };
        let slots = (0..self.declared().min(20)).map(slot).collect::<Vec<_>>().join(" ");
        format!("usage: /{} {}", self.command, self.hint.as_ref().unwrap_or(&slots))
    }
}

fn names(value: &Value) -> Vec<String> {
    match value {
        Value::String(text) => {
            text.replace(',', " ").split_whitespace().map(String::from).collect()
        }
        // Some files describe each argument: `- {name: file, description: ...}`.
        Value::Array(items) => {
            items.iter().flat_map(|item| names(item.get("name").unwrap_or(item))).collect()
        }
        Value::Object(map) => map.keys().filter(|key| !key.is_empty()).cloned().collect(),
        _ => Vec::new(),
    }
}
