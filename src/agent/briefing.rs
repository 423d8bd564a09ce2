//! Telling the model of its surroundings, and storing what it was told.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::actor::State;
use super::hooks::Hooks;
use super::{Agent, snapshot};
use crate::catalog::{Access, Addition, Briefing, Catalog, Kind};
use crate::config::Power;
use crate::model::Block;
use crate::permission::Mode;
use crate::session::Transcript;

const PLAN_MODE_ON: &str =
    "Plan mode is on: read and think, change nothing, and end with a plan for the user to approve.";
const PLAN_MODE_OFF: &str = "Plan mode is off: you may make changes.";

impl Agent {
    pub fn catalog(&self) -> Arc<Catalog> {
        Arc::clone(self.state().briefing.catalog())
    }

    /// Notes where the work takes place. A conversation needs it once, and after compaction.
    pub fn describe_surroundings(&self) {
        self.note(snapshot::of(&self.shell.cwd(), &self.policy()));
    }

    /// Notes the standing instructions, and the entries that suit a request, if they are new.
    pub fn brief(&self, request: &str, kinds: &[Kind]) {
        if !self.role.omits_memory {
            self.add_to_briefing(|briefing, access| briefing.memory(access));
        }
        let offers = self.state().briefing.offers(request, kinds);
        self.state().unsaved |= !offers.is_empty();
        self.note(offers);
        let planning = self.policy().mode() == Mode::Plan && self.subagent.is_none();
        if std::mem::replace(&mut self.state().planning, planning) != planning {
            self.state().unsaved = true;
            self.note(if planning { PLAN_MODE_ON } else { PLAN_MODE_OFF });
        }
    }

    /// Notes the instructions and skills that apply to a file just read or changed.
    pub fn touched(&self, path: &Path) {
        if !self.role.omits_memory {
            self.add_to_briefing(|briefing, access| briefing.touched(path, access));
        }
    }

    /// The notes so far, as the block that carries them.
    pub fn take_notes(&self) -> Option<Block> {
        let notes = std::mem::take(&mut self.state().notes);
        let notes: Vec<_> = notes.iter().map(|note| note.trim()).collect();
        (!notes.is_empty())
            .then(|| Block::text(format!("<context>\n{}\n</context>", notes.join("\n\n"))))
    }

    fn add_to_briefing(&self, step: impl FnOnce(&mut Briefing, &Access) -> Addition) {
        let (policy, trust) = (self.policy(), &self.runtime.workspace.trust);
        let access = Access {
            denies_read: &|path| policy.denies_read(path),
            trusts: &|power: &Power| trust.covers(std::slice::from_ref(power)),
        };
        let Addition { text, notices } = step(&mut self.state().briefing, &access);
        notices.iter().for_each(|notice| self.notice(notice));
        self.state().unsaved |= !text.is_empty();
        self.note(text);
    }
}

impl State {
    /// The state that was stored with `transcript`.
    pub fn restored(transcript: &Transcript, catalog: Arc<Catalog>, hooks: Hooks) -> Self {
        fn recall<T: DeserializeOwned + Default>(transcript: &Transcript, key: &str) -> T {
            transcript.recall(key).and_then(|value| T::deserialize(value).ok()).unwrap_or_default()
        }
        Self {
            todos: recall(transcript, "todos"),
            loaded: recall(transcript, "skills"),
            planning: recall(transcript, "planning"),
            ..Self::new(Briefing::new(catalog, recall(transcript, "told")), hooks)
        }
    }

    pub fn save(&mut self, transcript: &mut Transcript) -> Result<()> {
        if !std::mem::take(&mut self.unsaved) {
            return Ok(());
        }
        let parts = [
            ("told", json!(self.briefing.told()), json!(null)),
            ("todos", json!(self.todos), json!([])),
            ("skills", json!(self.loaded), json!([])),
            ("planning", json!(self.planning), json!(false)),
        ];
        for (key, value, default) in parts {
            if *transcript.recall(key).unwrap_or(&default) != value {
                transcript.remember(key, value)?;
            }
        }
        Ok(())
    }
}
