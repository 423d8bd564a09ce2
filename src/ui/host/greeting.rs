//! The `initialize` request, which shapes the run and so must be its first line.

use std::sync::Arc;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::channel::{Inbox, respond};
use super::message::Incoming;
use crate::agent::{Parts, Runtime};
use crate::catalog::{Entry, Kind};
use crate::permission::List;
use crate::tools::mcp::HostChannel;

/// Empty, if the host program starts without one.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Greeting {
    #[serde(skip)]
    id: Option<Value>,
    hooks: Value,
    agents: Option<Map<String, Value>>,
    /// The only skills that the model may load.
    skills: Option<Vec<String>>,
    pub forward_subagent_text: bool,
}

impl Greeting {
    /// Waits for the first line, and gives it back if it is something else.
    pub async fn receive(inbox: &mut Inbox) -> Result<(Self, Option<Incoming>)> {
        match inbox.recv().await.transpose()? {
            Some(Incoming::Control { id, request }) if request["subtype"] == "initialize" => {
                let greeting =
                    Self::deserialize(request).context("`initialize` has the wrong form");
                let greeting = greeting.inspect_err(|error| respond(&id, Err(error)))?;
                Ok((Self { id: Some(id), ..greeting }, None))
            }
            other => Ok((Self::default(), other)),
        }
    }

    pub fn shape(&self, parts: &mut Parts) {
        parts.setup.agents.extend(self.agents.clone().unwrap_or_default());
        let Some(wanted) = &self.skills else { return };
        let workspace = &mut parts.workspace;
        let is_unwanted =
            |entry: &&Entry| entry.kind == Kind::Skill && !wanted.contains(&entry.name);
        let unwanted = workspace.catalog.entries().filter(is_unwanted);
        let rules: Vec<_> = unwanted.map(|entry| format!("Skill({})", entry.name)).collect();
        workspace.policy.add_rules(List::Deny, &rules, "the host program's `skills`");
    }

    pub fn add_hooks(&self, runtime: &Runtime, host: Arc<dyn HostChannel>) {
        let notices = runtime.hooks.add_callbacks(&self.hooks, host);
        notices.iter().for_each(|notice| runtime.front.notice(notice));
    }

    pub fn refuse(&self, error: &anyhow::Error) {
        self.id.iter().for_each(|id| respond(id, Err(error)));
    }

    pub fn accept(&self, runtime: &Runtime) {
        let Some(id) = &self.id else { return };
        let entries = runtime.workspace.catalog.entries().filter(|entry| entry.user_invocable);
        let (agents, commands): (Vec<_>, Vec<_>) = entries.partition(|it| it.kind == Kind::Agent);
        // The SDK reads at most 1 MiB a line, and a library may hold thousands of entries.
        let room = (500_000 / (agents.len() + commands.len()).max(1)).saturating_sub(100);
        let describe = |entry: &Entry| {
            let description = &entry.description[..entry.description.floor_char_boundary(room)];
            let hint = entry.argument_hint.as_deref().unwrap_or_default();
            json!({"name": entry.name, "description": description, "argumentHint": hint})
        };
        let reply = json!({
            "commands": commands.into_iter().map(describe).collect::<Vec<_>>(),
            "agents": agents.into_iter().map(describe).collect::<Vec<_>>(),
            "output_style": "default",
            "available_output_styles": ["default"],
            "hook_on_failure_supported": true,
        });
        respond(id, Ok(reply));
    }
}
