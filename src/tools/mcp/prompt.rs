//! A server's prompt, as a slash command.

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Server, content, names};
use crate::catalog::{Entry, Kind, Scope};
use crate::model::Block;

pub(super) struct RemotePrompt {
    server: Arc<Server>,
    listed: Listed,
    /// The command's name.
    pub name: String,
}

#[derive(Deserialize)]
struct Listed {
    name: String,
    #[serde(default)]
    description: String,
    #[serde(default)]
    arguments: Vec<Argument>,
}

#[derive(Deserialize)]
struct Argument {
    name: String,
    #[serde(default)]
    required: bool,
}

impl RemotePrompt {
    pub fn new(server: &Arc<Server>, listed: &Value) -> Option<Self> {
        let listed = Listed::deserialize(listed).ok()?;
        let name = names::qualified(server.name(), &listed.name);
        Some(Self { server: server.clone(), listed, name })
    }

    /// Prompts are the user's to run, so the model is not offered them.
    pub fn entry(&self) -> Entry {
        let front = Map::from_iter([
            ("description".into(), self.listed.description.clone().into()),
            ("argument-hint".into(), self.hint().into()),
            ("disable-model-invocation".into(), true.into()),
        ]);
        Entry::given(Kind::Command, &self.name, Scope::Mcp, front.into(), "")
    }

    /// Words fill the arguments in order, and the last argument takes all that remain.
    pub async fn render(&self, words: &[String]) -> Result<Vec<Block>> {
        let declared = &self.listed.arguments;
        let is_complete = declared.iter().skip(words.len()).all(|argument| !argument.required);
        ensure!(is_complete, "an argument is missing; usage: /{} {}", self.name, self.hint());
        let mut arguments = Map::new();
        for (index, (argument, word)) in declared.iter().zip(words).enumerate() {
            let is_last = index + 1 == declared.len();
            let value = if is_last { words[index..].join(" ") } else { word.clone() };
            arguments.insert(argument.name.clone(), value.into());
        }
        let params = json!({"name": self.listed.name, "arguments": arguments});
        let result = self.server.request("prompts/get", params, &|_| ()).await?;
        let messages = result["messages"].as_array().into_iter().flatten();
        let mut blocks = content::blocks(messages.map(|it| &it["content"]), str::to_owned);
        ensure!(!blocks.is_empty(), "MCP server `{}` gave an empty prompt", self.server.name());
        if declared.is_empty() && !words.is_empty() {
            blocks.push(Block::text(format!("ARGUMENTS: {}", words.join(" "))));
        }
        Ok(blocks)
    }

    fn hint(&self) -> String {
        let shown = |Argument { name, required }: &Argument| {
            if *required { format!("<{name}>") } else { format!("[{name}]") }
        };
        self.listed.arguments.iter().map(shown).collect::<Vec<_>>().join(" ")
    }
}
