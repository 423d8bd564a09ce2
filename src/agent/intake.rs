//! From a user's message to the blocks that the model gets.

use std::path::Path;

use anyhow::{Context, anyhow};
use serde_json::json;

use super::actor::Terms;
use super::call::{own_call, text_of};
use super::contract::Contract;
use super::hooks::{HookEvent, Reaction};
use super::invocation::{Caller, Invocation, forks};
use super::request::sendable;
use super::turn::Task;
use super::{Conversation, Halt, Prompt};
use crate::catalog::{Entry, Scope};
use crate::model::{Block, Role};
use crate::permission::{Action, List};
use crate::template::{Arguments, Template};

/// How much piped text counts towards the choice of skills.
const REQUEST_ROOM: usize = 2_000;

impl Conversation {
    /// Fills `task` from `prompt`. A command that forks gives the conversation that is to do it.
    pub(super) async fn take_up(
        &mut self,
        prompt: Prompt,
        task: &mut Task,
    ) -> Result<Option<Self>, Halt> {
        let Prompt { text, command, material, .. } = prompt;
        let agent = &self.agent;
        let pasted = text_of(&material);
        task.request = format!("{text}\n{}", &pasted[..pasted.floor_char_boundary(REQUEST_ROOM)]);
        task.contract = Contract::of(&agent.runtime.setup);
        self.reset_terms(&text);
        let whole = || json!({"prompt": format!("{text}\n{pasted}").trim()});
        refuse_if_blocked(agent.fire(HookEvent::UserPromptSubmit, whole, &task.cancel).await)?;

        let mut fork = None;
        task.prompt = match command {
            Some((name, arguments)) if let Some(entry) = self.find(&name)? => {
                let invocation = self.begin_command(&entry, arguments, &text, task).await?;
                if forks(&invocation.document) {
                    let call_id = own_call("Skill", json!({})).id;
                    fork = Some(agent.fork(&invocation, &call_id, &task.cancel).await?);
                }
                let doer = &fork.as_ref().unwrap_or(self).agent;
                doer.invoke(&invocation, Caller::User, &task.cancel).await?
            }
            Some((name, arguments)) if !is_prose(&name) => {
                self.mcp_prompt(&name, &arguments).await?
            }
            _ => {
                let (template, none) = (Template::prompt(&text), Arguments::from_words(Vec::new()));
                agent.expand(&template, &none, &Vec::new(), None, &task.cancel).await?
            }
        };
        task.prompt.extend(sendable(material));
        if task.prompt.is_empty() {
            return Err(Halt::Misuse(anyhow!("the prompt is empty")));
        }
        Ok(fork)
    }

    /// Puts the terms of a stored message back in force, without running anything in it again.
    pub(super) async fn take_up_again(
        &mut self,
        prompt: Prompt,
        task: &mut Task,
    ) -> Result<(), Halt> {
        task.contract = Contract::of(&self.agent.runtime.setup);
        task.prompt = self.transcript.messages()[0].content().last().cloned().into_iter().collect();
        self.reset_terms(&prompt.text);
        self.agent.state().notes.clear();
        if let Some((name, arguments)) = prompt.command
            && let Some(entry) = self.find(&name)?
        {
            let invocation = self.begin_command(&entry, arguments, &prompt.text, task).await?;
            self.agent.adopt_terms(&invocation)?;
        }
        Ok(())
    }

    /// Whether a stored message named a command that forks, and has no answer. A subagent's work
    /// is not resumed, so it starts over.
    pub(super) fn awaits_fork(&self, prompt: &Prompt) -> bool {
        let entry = prompt.command.as_ref().and_then(|(name, _)| self.find(name).ok()?);
        entry.and_then(|entry| entry.load().ok()).is_some_and(|document| forks(&document))
            && self.transcript.messages().last().is_some_and(|message| message.role == Role::User)
    }

    fn reset_terms(&self, text: &str) {
        let role = &self.agent.role;
        let mentions = text.split_whitespace().filter_map(|word| word.strip_prefix('/'));
        let name =
            |word: &str| word.trim_end_matches(|c: char| c.is_ascii_punctuation()).to_owned();
        let mentioned = mentions.map(name).collect();
        self.agent.state().terms = Terms { mentioned, effort: role.effort, ..Terms::default() };
        self.agent.grant(List::Deny, role.without.clone(), "--agent".into());
    }

    fn find(&self, name: &str) -> Result<Option<Entry>, Halt> {
        let misuse = |why: &str| Err(Halt::Misuse(anyhow!("/{name} cannot be run: {why}")));
        match self.agent.catalog().find(name) {
            Some(_) if self.agent.runtime.setup.no_commands => {
                misuse("--disable-slash-commands is on")
            }
            Some(entry) if !entry.user_invocable => {
                misuse("its file says `user-invocable: false`, which leaves it to the model")
            }
            entry => Ok(entry.filter(|entry| entry.scope != Scope::Mcp).cloned()),
        }
    }

    async fn begin_command(
        &self,
        entry: &Entry,
        arguments: Arguments,
        text: &str,
        task: &mut Task,
    ) -> Result<Invocation, Halt> {
        let (agent, name) = (&self.agent, &entry.name);
        agent.tally().command = Some(name.clone());
        tracing::Span::current().record("command", name);
        let fields = || {
            json!({
                "expansion_type": "slash_command",
                "command_name": name,
                "command_args": arguments.text(),
                "command_source": entry.scope,
                "prompt": text,
            })
        };
        refuse_if_blocked(agent.fire(HookEvent::UserPromptExpansion, fields, &task.cancel).await)?;
        let document = entry.load().map_err(Halt::Misuse)?;
        let invocation = agent.prepare(document, arguments, Caller::User, &task.cancel).await?;
        (agent.extend_contract(&mut task.contract, &invocation))
            .with_context(|| format!("{} cannot be used", entry.path.display()))
            .map_err(Halt::Misuse)?;
        Ok(invocation)
    }

    async fn mcp_prompt(&self, name: &str, arguments: &Arguments) -> Result<Vec<Block>, Halt> {
        let agent = &self.agent;
        if name.starts_with("mcp__") {
            agent.allows(name, &Action::Harmless).map_err(Halt::Misuse)?;
        }
        match agent.runtime.servers.prompt(name, arguments.words()).await {
            Some(blocks) => Ok(sendable(blocks.map_err(Halt::Misuse)?)),
            None => Err(Halt::Misuse(match agent.catalog().nearest(name) {
                Some(near) => anyhow!("there is no command /{name}; did you mean /{}?", near.name),
                None => {
                    anyhow!("there is no command /{name}; `claude-cli list` shows what there is")
                }
            })),
        }
    }
}

/// `/tmp is full` speaks of a folder.
fn is_prose(name: &str) -> bool {
    Path::new("/").join(name).exists()
}

fn refuse_if_blocked(hooks: Reaction) -> Result<(), Halt> {
    hooks.block.or(hooks.stop).map_or(Ok(()), |reason| Err(Halt::Hook(reason)))
}
