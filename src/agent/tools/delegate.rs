//! The Agent tool.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use serde::Deserialize;
use serde_json::json;

use crate::agent::role::Role;
use crate::agent::subagent::DEFAULT_TYPE;
use crate::agent::turn::Task;
use crate::agent::{Agent, Halt};
use crate::model::{Block, ToolSpec};
use crate::permission::Action;
use crate::tools::{Context, Output, Plan, Tool};

pub struct Delegate(pub Arc<Agent>);

#[derive(Deserialize)]
pub struct Input {
    #[serde(default)]
    description: String,
    prompt: String,
    subagent_type: Option<String>,
    model: Option<String>,
    isolation: Option<String>,
}

impl Input {
    fn kind(&self) -> &str {
        self.subagent_type.as_deref().filter(|name| !name.is_empty()).unwrap_or(DEFAULT_TYPE)
    }
}

impl Tool for Delegate {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "Agent".into(),
            description:
                "Hands a task to a subagent and returns its report. It sees only `prompt`. \
                Calls in one reply run in parallel."
                    .into(),
            input_schema: json!({
                "type": "object",
                "properties": {
                    "description": {"type": "string", "description": "A few words"},
                    "prompt": {"type": "string"},
                    "subagent_type": {"type": "string"},
                    "model": {"type": "string"},
                    "isolation": {"enum": ["worktree"]},
                },
                "required": ["description", "prompt"],
            }),
        }
    }

    fn plan(&self, input: &Input, _: &Context) -> Result<Plan> {
        ensure!(!input.prompt.trim().is_empty(), "`prompt` is empty");
        let catalog = self.0.catalog();
        let name = catalog.agent(input.kind()).map_or(input.kind(), |entry| &entry.name);
        if let Some(allowed) = self.0.role.delegates().filter(|allowed| !allowed.contains(&name)) {
            bail!("you may start only these subagents: {}", allowed.join(", "));
        }
        Ok(Plan {
            subject: format!("{name}: {}", input.description),
            action: Action::Delegate(name.into()),
        })
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let mut role = Role::named(&self.0.catalog(), input.kind())?;
        role.model = input.model.filter(|name| name != "inherit").or(role.model);
        role.isolated |= input.isolation.is_some_and(|kind| kind == "worktree");
        let subagent = self.0.spawn(role, &context.call_id, &context.cancel).await?;
        let mut task =
            Task::new(input.prompt.clone(), vec![Block::text(input.prompt)], &context.cancel);
        let result = subagent.finish(&mut task).await;
        Ok(report(&self.0, result, task))
    }
}

/// What `parent` learns of a subagent's work. What ends the whole run stops the parent too.
pub fn report(parent: &Agent, result: Result<(), Halt>, task: Task) -> Output {
    let answer = parent.runtime.launcher.clip(&task.answer);
    let Err(halt) = result else { return Output::text(answer) };
    let output = Output::error(format!("The subagent did not finish: {halt}\n{answer}"));
    if matches!(halt, Halt::Interrupted | Halt::Hook(_)) {
        parent.stop(halt);
    }
    output
}
