//! Skill, SlashCommand and SkillSearch: the model's ways into the catalog.

use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use serde::Deserialize;
use serde_json::json;

use super::delegate::report;
use crate::agent::Agent;
use crate::agent::call::text_of;
use crate::agent::invocation::{Caller, forks};
use crate::agent::turn::Task;
use crate::catalog::Entry;
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::template::Arguments;
use crate::tools::{Context, Output, Plan, Tool};

const SEARCH_RESULTS: usize = 10;

pub struct Skill(pub Arc<Agent>);
pub struct SlashCommand(pub Arc<Agent>);
pub struct SkillSearch(pub Arc<Agent>);

#[derive(Deserialize)]
pub struct SkillInput {
    skill: String,
    args: Option<String>,
}

#[derive(Deserialize)]
pub struct CommandInput {
    command: String,
}

#[derive(Deserialize)]
pub struct SearchInput {
    query: String,
}

impl Skill {
    fn find(&self, name: &str) -> Result<Entry> {
        let catalog = self.0.catalog();
        let entry = catalog.find(name.trim()).ok_or_else(|| match catalog.nearest(name) {
            Some(near) if near.model_invocable => {
                anyhow!("there is no `{name}`; did you mean `{}`?", near.name)
            }
            _ => anyhow!("there is no skill or command `{name}`"),
        })?;
        let is_mentioned = || self.0.state().terms.mentioned.contains(&entry.name);
        ensure!(entry.model_invocable || is_mentioned(), "only the user can run /{}", entry.name);
        Ok(entry.clone())
    }
}

impl Tool for Skill {
    type Input = SkillInput;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "Skill".into(),
            description: "Loads a skill's instructions, for you to follow.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {"skill": {"type": "string"}, "args": {"type": "string"}},
                "required": ["skill"],
            }),
        }
    }

    fn plan(&self, input: &SkillInput, _: &Context) -> Result<Plan> {
        let (name, arguments) =
            (self.find(&input.skill)?.name, input.args.clone().unwrap_or_default());
        let subject = format!("/{name} {arguments}").trim_end().to_owned();
        Ok(Plan { subject, action: Action::Skill { name, arguments, powers: false } })
    }

    async fn run(&self, input: SkillInput, context: &Context) -> Result<Output> {
        let (agent, cancel) = (&self.0, &context.cancel);
        let entry = self.find(&input.skill)?;
        let arguments = Arguments::from_text(input.args.as_deref().unwrap_or_default().trim());
        if let Some(content) = agent.runtime.servers.prompt(&entry.name, arguments.words()).await {
            return Ok(Output::text(text_of(&content?)));
        }
        let invocation = agent.prepare(entry.load()?, arguments, Caller::Model, cancel).await?;
        if !forks(&invocation.document) {
            let content = agent.invoke(&invocation, Caller::Model, cancel).await?;
            return Ok(if content.is_empty() {
                Output::text("")
            } else {
                Output { content, ..Output::default() }
            });
        }
        let fork = agent.fork(&invocation, &context.call_id, cancel).await?;
        let prompt = fork.agent.invoke(&invocation, Caller::User, cancel).await?;
        let mut task = Task::new(text_of(&prompt), prompt, cancel);
        let result = fork.finish(&mut task).await;
        Ok(report(agent, result, task))
    }
}

impl CommandInput {
    fn as_skill(&self) -> SkillInput {
        let line = self.command.trim();
        let (name, args) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        SkillInput { skill: name.into(), args: Some(args.into()) }
    }
}

impl Tool for SlashCommand {
    type Input = CommandInput;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "SlashCommand".into(),
            description: "Expands a command, written as `/name args`, for you to carry out.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {"command": {"type": "string"}},
                "required": ["command"],
            }),
        }
    }

    fn plan(&self, input: &CommandInput, context: &Context) -> Result<Plan> {
        Skill(Arc::clone(&self.0)).plan(&input.as_skill(), context)
    }

    async fn run(&self, input: CommandInput, context: &Context) -> Result<Output> {
        Skill(Arc::clone(&self.0)).run(input.as_skill(), context).await
    }
}

impl Tool for SkillSearch {
    type Input = SearchInput;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "SkillSearch".into(),
            description: "Finds skills, commands and subagents beyond those listed, by keywords."
                .into(),
            input_schema: json!({
                "type": "object",
                "properties": {"query": {"type": "string"}},
                "required": ["query"],
            }),
        }
    }

    fn plan(&self, input: &SearchInput, _: &Context) -> Result<Plan> {
        Ok(Plan { action: Action::Harmless, subject: input.query.clone() })
    }

    async fn run(&self, input: SearchInput, _: &Context) -> Result<Output> {
        Ok(Output::text(self.0.state().briefing.search(&input.query, SEARCH_RESULTS)))
    }
}
