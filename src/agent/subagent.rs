//! Conversations that another one starts. They share its budget, and never have more rights.

use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, ensure};
use serde_json::json;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::actor::{State, Terms};
use super::call::text_of;
use super::hooks::HookEvent;
use super::invocation::{Caller, Invocation};
use super::role::Role;
use super::turn::Task;
use super::{Agent, Conversation, Halt, Subagent};
use crate::catalog::{Briefing, Told};
use crate::permission::{Action, List, Mode};
use crate::template::Arguments;
use crate::tools::shell::Shell;

pub const DEPTH_LIMIT: usize = 3;
pub const DEFAULT_TYPE: &str = "general-purpose";

impl Agent {
    /// Starts a subagent. It keeps the rules in force here, and has not yet been given a task.
    pub async fn spawn(
        &self,
        role: Role,
        call_id: &str,
        cancel: &CancellationToken,
    ) -> Result<Conversation> {
        ensure!(
            self.depth < DEPTH_LIMIT,
            "subagents may nest only {DEPTH_LIMIT} deep; do this yourself"
        );
        let runtime = &self.runtime;
        let name =
            role.document.as_ref().map(|document| document.entry.name.clone()).unwrap_or_default();
        let mut worktree = self.worktree.clone();
        let mut cwd = self.shell.cwd();
        if role.isolated && !runtime.setup.rehearsal {
            ensure!(self.policy().mode() != Mode::Plan, "plan mode makes no worktree");
            cwd = worktree
                .insert(runtime.worktrees.add(&runtime.workspace.config, &name).await?)
                .cwd
                .clone();
        }
        let model =
            role.model.as_ref().map_or_else(|| self.model(), |name| runtime.resolve_model(name));
        let briefing = Briefing::new(self.catalog(), Told::default());
        let mut state = State::new(briefing, self.state().hooks.clone());
        let Terms { grants, effort, mode, .. } = self.state().terms.clone();
        let mode = if mode == Some(Mode::Plan) {
            mode
        } else {
            role.mode.filter(|own| is_narrowing(*own)).or(mode)
        };
        state.terms = Terms {
            grants,
            mode,
            model: Some(model),
            effort: role.effort.or(effort),
            mentioned: Vec::new(),
        };
        let agent = Self {
            runtime: Arc::clone(runtime),
            family: Arc::clone(&self.family),
            subagent: Some(Subagent { call_id: call_id.to_owned(), name: name.clone() }),
            depth: self.depth + 1,
            worktree,
            shell: Arc::new(Shell::new(Arc::clone(&runtime.launcher), cwd)),
            state: Mutex::new(state),
            role,
        };
        agent.grant(List::Deny, agent.role.without.clone(), format!("the subagent {name}"));
        let conversation = Conversation::of(agent, Uuid::new_v4().to_string(), None, None)?;
        conversation.agent.take_role(true, cancel).await?;
        conversation.agent.fire(HookEvent::SubagentStart, || json!({}), cancel).await;
        Ok(conversation)
    }

    /// Starts the subagent that a skill with `context: fork` runs in.
    pub async fn fork(
        &self,
        invocation: &Invocation,
        call_id: &str,
        cancel: &CancellationToken,
    ) -> Result<Conversation, Halt> {
        let name = invocation.document.front.text("agent").unwrap_or_else(|| DEFAULT_TYPE.into());
        let role = Role::named(&self.catalog(), &name).map_err(Halt::Misuse)?;
        let skill = &invocation.document.entry.name;
        (self.allows("Agent", &Action::Delegate(name)))
            .with_context(|| format!("/{skill} cannot start its subagent"))
            .map_err(Halt::Misuse)?;
        Ok(self.spawn(role, call_id, cancel).await?)
    }

    /// Takes up the hooks and mode of the role's file and, in a new conversation, its skills.
    pub async fn take_role(&self, is_new: bool, cancel: &CancellationToken) -> Result<()> {
        let Some(document) = &self.role.document else { return Ok(()) };
        let name = &document.entry.name;
        let is_trusted = document.powers().is_empty() || self.is_trusted(document).await;
        if is_trusted && document.entry.plugin.is_none() {
            self.add_hooks(document);
        }
        match self.role.mode {
            // The user named this agent, and no mode.
            Some(mode)
                if self.subagent.is_none()
                    && self.runtime.workspace.sources.rules.mode.is_none()
                    && (is_narrowing(mode) || is_trusted && mode != Mode::Bypass) =>
            {
                self.runtime.set_mode(mode)?;
            }
            Some(mode @ (Mode::AcceptEdits | Mode::Bypass)) if mode != self.policy().mode() => {
                self.notice(&format!(
                    "{name} asks for {mode} mode, which only --permission-mode can give"
                ));
            }
            _ => {}
        }
        for key in
            ["mcpServers", "memory"].into_iter().filter(|key| document.front.value(key).is_some())
        {
            self.notice(&format!(
                "{name}: `{key}` is not supported in a subagent's file, and is left out"
            ));
        }
        if is_new {
            self.preload_skills(cancel).await.with_context(|| format!("{name} cannot start"))?;
            if self.subagent.is_none() {
                self.note(document.front.text("initialPrompt").unwrap_or_default());
            }
        }
        Ok(())
    }

    async fn preload_skills(&self, cancel: &CancellationToken) -> Result<()> {
        let catalog = self.catalog();
        for name in &self.role.skills {
            let entry = catalog.find(name).filter(|entry| entry.model_invocable);
            let loading = |name: &str| Action::Skill {
                name: name.into(),
                arguments: String::new(),
                powers: false,
            };
            let Some(entry) =
                entry.filter(|entry| self.allows("Skill", &loading(&entry.name)).is_ok())
            else {
                self.notice(&format!(
                    "the skill {name} is missing or closed to the model, so it is not preloaded"
                ));
                continue;
            };
            let (document, arguments) = (entry.load()?, Arguments::from_words(Vec::new()));
            let variables = self.variables(&document)?;
            let invocation = Invocation { document, arguments, variables, empowered: false };
            let blocks = self.invoke(&invocation, Caller::Model, cancel).await?;
            self.note(format!("You loaded the skill {name}:\n{}", text_of(&blocks)));
        }
        Ok(())
    }
}

impl Conversation {
    /// A subagent's whole life: its one task, and then its worktree if it has its own.
    pub(super) async fn finish(mut self, task: &mut Task) -> Result<(), Halt> {
        let result = Box::pin(self.carry_out(task)).await;
        let Agent { runtime, role, worktree, .. } = &*self.agent;
        if let Some(tree) = worktree.clone().filter(|_| role.isolated) {
            let kept = runtime.worktrees.release(&runtime.workspace.config, tree).await?;
            if let Some(tree) = kept {
                let place = format!(
                    "The work is in {}, on the branch {}.",
                    tree.root.display(),
                    tree.branch
                );
                self.agent.notice(&place);
                if task.structured.is_none() {
                    task.answer = format!("{}\n\n{place}", task.answer);
                }
            }
        }
        result
    }
}

fn is_narrowing(mode: Mode) -> bool {
    matches!(mode, Mode::Plan | Mode::DontAsk)
}
