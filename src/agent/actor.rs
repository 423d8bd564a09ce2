//! The handle through which one conversation acts. Tools hold it while the loop holds the transcript.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use serde_json::Value;
use tokio_util::sync::CancellationToken;

use super::contract::Verdict;
use super::hooks::{HookContext, HookEvent, Hooks, Reaction};
use super::invocation::Loaded;
use super::rehearsal::ShellBlock;
use super::role::Role;
use super::{Event, Halt, Refusal, Runtime, Spend, Subagent, View, Worktree};
use crate::catalog::Briefing;
use crate::model::{Effort, Model};
use crate::permission::{Action, List, Mode, Policy};
use crate::process::lock;
use crate::tools::shell::Shell;
use crate::tools::{Change, Todo};

pub struct Agent {
    pub runtime: Arc<Runtime>,
    pub family: Arc<Family>,
    pub role: Role,
    /// `None` in the main conversation.
    pub subagent: Option<Subagent>,
    /// How many conversations stand above this one.
    pub depth: usize,
    pub worktree: Option<Worktree>,
    pub shell: Arc<Shell>,
    pub state: Mutex<State>,
}

/// What a conversation shares with its subagents.
pub struct Family {
    pub view: Arc<dyn View>,
    pub session_id: String,
    pub transcript_path: OnceLock<Option<PathBuf>>,
    /// Allow rules that the user gave for this conversation.
    pub approved: Mutex<Vec<String>>,
    pub tally: Mutex<Tally>,
}

/// What has come of the user's current message.
#[derive(Default)]
pub struct Tally {
    /// The command that the message named.
    pub command: Option<String>,
    pub spend: Spend,
    pub refusals: Vec<Refusal>,
    pub changes: Vec<Arc<Change>>,
    pub verdict: Option<Verdict>,
    pub check_passed: bool,
    /// The shell blocks that a dry run has met.
    pub rehearsed: Vec<ShellBlock>,
    /// Whether a power was left out for lack of trust.
    pub distrusted: bool,
}

pub struct State {
    pub briefing: Briefing,
    pub hooks: Hooks,
    pub todos: Vec<Todo>,
    pub loaded: Vec<Loaded>,
    /// Whether the briefing, to-dos or loaded skills differ from what is stored.
    pub unsaved: bool,
    /// What the model is to be told with the next user message.
    pub notes: Vec<String>,
    /// The reason to stop once the current calls are answered.
    pub halt: Option<Halt>,
    pub terms: Terms,
    /// Whether the model was last told that it is in plan mode.
    pub planning: bool,
}

/// What skills and commands change, until the next user message.
#[derive(Clone, Default)]
pub struct Terms {
    pub grants: Vec<Grant>,
    pub model: Option<Arc<Model>>,
    pub effort: Option<Effort>,
    /// A subagent's own mode, which only ever narrows the user's.
    pub mode: Option<Mode>,
    /// The skills that the user's message mentions as `/name`.
    pub mentioned: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Grant {
    pub list: List,
    pub rules: Vec<String>,
    pub source: String,
}

impl State {
    pub fn new(briefing: Briefing, hooks: Hooks) -> Self {
        Self {
            briefing,
            hooks,
            todos: Vec::new(),
            loaded: Vec::new(),
            unsaved: false,
            notes: Vec::new(),
            halt: None,
            terms: Terms::default(),
            planning: false,
        }
    }
}

impl Agent {
    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn tally(&self) -> MutexGuard<'_, Tally> {
        lock(&self.family.tally)
    }

    pub fn show(&self, event: Event<'_>) {
        self.family.view.show(self.subagent.as_ref(), event);
    }

    pub fn notice(&self, text: &str) {
        self.show(Event::Notice(text));
    }

    /// Tells the model something with the next user message.
    pub fn note(&self, text: impl Into<String>) {
        let text = text.into();
        if !text.trim().is_empty() {
            self.state().notes.push(text);
        }
    }

    /// Stops the loop at its next step. The first reason counts.
    pub fn stop(&self, halt: Halt) {
        self.state().halt.get_or_insert(halt);
    }

    pub fn model(&self) -> Arc<Model> {
        self.state().terms.model.clone().unwrap_or_else(|| self.runtime.model())
    }

    /// The user's policy, with all that this conversation adds to it just now.
    pub fn policy(&self) -> Arc<Policy> {
        let mut shared = self.runtime.policy();
        let (state, approved) = (self.state(), lock(&self.family.approved));
        if let Some(tree) = &self.worktree {
            Arc::make_mut(&mut shared).move_to(&tree.root, &tree.cwd);
        }
        if !approved.is_empty() {
            Arc::make_mut(&mut shared).add_rules(List::Allow, &approved, "your answer");
        }
        for Grant { list, rules, source } in &state.terms.grants {
            Arc::make_mut(&mut shared).add_rules(*list, rules, source);
        }
        for folder in state.loaded.iter().filter_map(|skill| skill.folder.as_ref()) {
            Arc::make_mut(&mut shared).add_readable(folder);
        }
        match (state.terms.mode, shared.mode()) {
            (Some(own @ Mode::Plan), _) | (Some(own @ Mode::DontAsk), Mode::Default) => {
                // Only bypass mode can be refused.
                Arc::make_mut(&mut shared).set_mode(own).ok();
            }
            _ => {}
        }
        shared
    }

    /// Adds rules until the next user message, and reports any that are unusable.
    pub fn grant(&self, list: List, rules: Vec<String>, source: String) {
        let grant = Grant { list, rules, source };
        if grant.rules.is_empty() || self.state().terms.grants.contains(&grant) {
            return;
        }
        let notices =
            Policy::clone(&self.runtime.policy()).add_rules(list, &grant.rules, &grant.source);
        notices.iter().for_each(|notice| self.notice(notice));
        self.state().terms.grants.push(grant);
    }

    /// Runs the hooks of an event, and passes on what they say to the user and the model.
    pub async fn fire(
        &self,
        event: HookEvent,
        fields: impl FnOnce() -> Value,
        cancel: &CancellationToken,
    ) -> Reaction {
        self.fire_on(None, event, fields, cancel).await
    }

    /// As [`Self::fire`], for an event about a call that would do `action`.
    pub async fn fire_on(
        &self,
        action: Option<&Action>,
        event: HookEvent,
        fields: impl FnOnce() -> Value,
        cancel: &CancellationToken,
    ) -> Reaction {
        let Some(hooks) = Some(&self.state().hooks).filter(|hooks| hooks.wants(event)).cloned()
        else {
            return Reaction::default();
        };
        let policy = self.policy();
        let context = HookContext {
            session_id: self.family.session_id.clone(),
            transcript_path: self.family.transcript_path.get().cloned().flatten(),
            cwd: self.shell.cwd(),
            mode: policy.mode(),
            agent: self.subagent.as_ref().map(|own| (own.call_id.clone(), own.name.clone())),
            policy,
            action: action.cloned(),
            cancel: cancel.clone(),
        };
        let mut reaction = hooks.fire(event, fields(), &context).await;
        if reaction.ran {
            self.show(Event::Hooked {
                event: &event.to_string(),
                blocked: reaction.block.is_some(),
            });
        }
        reaction.notices.iter().for_each(|notice| self.notice(notice));
        reaction.context.drain(..).for_each(|text| self.note(text));
        if let Some(reason) = &reaction.stop {
            self.stop(Halt::Hook(reason.clone()));
        }
        reaction
    }
}
