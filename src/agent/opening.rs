//! How a conversation starts: anew, from a stored one, or as a copy.

use std::sync::{Arc, Mutex, OnceLock};

use anyhow::Result;
use serde_json::json;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::actor::{Family, State};
use super::hooks::HookEvent;
use super::tools::Toolbox;
use super::{Agent, Conversation, Runtime, View, Worktree};
use crate::catalog::{Briefing, Told};
use crate::session::{Header, Transcript};
use crate::tools::shell::Shell;

const SYSTEM_PROMPT: &str = include_str!("prompts/system.md");

/// Which conversation to hold. The default is a new one.
#[derive(Clone, Default)]
pub struct Opening {
    /// The id of a stored conversation to go on with.
    pub resume: Option<String>,
    /// Go on in a copy of it.
    pub fork: bool,
    /// The id for a new conversation or a copy.
    pub id: Option<String>,
    pub name: Option<String>,
    pub worktree: Option<Worktree>,
    /// Takes its events in place of the runtime's view.
    pub view: Option<Arc<dyn View>>,
    /// It takes the place of one that the user cleared.
    pub after_clear: bool,
}

impl Conversation {
    pub async fn start(
        runtime: &Arc<Runtime>,
        opening: Opening,
        cancel: &CancellationToken,
    ) -> Result<Self> {
        let Opening { resume, fork, id, name, worktree, view, after_clear } = opening;
        let (config, catalog) = (&runtime.workspace.config, Arc::clone(&runtime.workspace.catalog));
        let id = id.unwrap_or_else(|| Uuid::new_v4().to_string());
        let stored = match &resume {
            Some(old) if runtime.setup.ephemeral || runtime.setup.rehearsal => {
                Some(runtime.store.peek(old)?)
            }
            Some(old) if fork => Some(runtime.store.fork(old, &id)?),
            Some(old) => Some(runtime.store.resume(old)?),
            None => None,
        };
        let state = match &stored {
            Some(transcript) => State::restored(transcript, catalog, runtime.hooks.clone()),
            None => State::new(Briefing::new(catalog, Told::default()), runtime.hooks.clone()),
        };
        if let (Some(transcript), Some(name)) = (&stored, &name)
            && transcript.path().is_some()
        {
            runtime.store.rename(&transcript.header().id, name)?;
        }
        let session_id = stored.as_ref().map_or(id, |transcript| transcript.header().id.clone());
        let cwd = worktree.as_ref().map_or(&config.paths.cwd, |tree| &tree.cwd).clone();
        let agent = Agent {
            runtime: Arc::clone(runtime),
            family: Arc::new(Family {
                view: view.unwrap_or_else(|| Arc::clone(&runtime.front.view)),
                session_id: session_id.clone(),
                transcript_path: OnceLock::new(),
                approved: Mutex::default(),
                tally: Mutex::default(),
            }),
            role: runtime.role.clone(),
            subagent: None,
            depth: 0,
            worktree,
            shell: Arc::new(Shell::new(Arc::clone(&runtime.launcher), cwd)),
            state: Mutex::new(state),
        };
        let conversation = Self::of(agent, session_id, name, stored)?;
        let agent = &conversation.agent;
        agent.family.transcript_path.get_or_init(|| conversation.transcript.path().map(Into::into));
        agent.take_role(resume.is_none(), cancel).await?;
        let source = match (&resume, fork) {
            (Some(_), true) => "fork",
            (Some(_), false) => "resume",
            (None, _) if after_clear => "clear",
            (None, _) => "startup",
        };
        agent
            .fire(
                HookEvent::SessionStart,
                || json!({"source": source, "model": agent.model().id}),
                cancel,
            )
            .await;
        Ok(conversation)
    }

    /// Gives `agent` its tools and a transcript. The system prompt and tools of a stored one stay.
    pub(super) fn of(
        agent: Agent,
        id: String,
        name: Option<String>,
        stored: Option<Transcript>,
    ) -> Result<Self> {
        let agent = Arc::new(agent);
        let (runtime, (tools, specs)) = (&agent.runtime, Toolbox::for_agent(&agent));
        let transcript = if let Some(transcript) = stored {
            let given = [&runtime.setup.system_prompt, &runtime.setup.appended_prompt];
            let unheard = given
                .into_iter()
                .flatten()
                .filter(|text| !transcript.header().system.contains(*text));
            unheard.for_each(|text| agent.note(format!("More standing instructions:\n{text}")));
            transcript
        } else {
            let header = Header {
                id,
                name,
                cwd: runtime.workspace.config.paths.cwd.clone(),
                model: agent.model().id.clone(),
                system: system_prompt(&agent),
                tools: specs,
                parent: agent.subagent.as_ref().map(|_| agent.family.session_id.clone()),
            };
            if runtime.setup.ephemeral || runtime.setup.rehearsal {
                Transcript::in_memory(header)
            } else {
                runtime.store.create(header)?
            }
        };
        agent.describe_surroundings();
        let mut conversation = Self { agent, tools, transcript, tokens: 0 };
        conversation.tokens = conversation.estimate_tokens();
        Ok(conversation)
    }
}

fn system_prompt(agent: &Agent) -> String {
    let setup = &agent.runtime.setup;
    let own = agent.role.document.as_ref().map(|document| document.body.trim());
    let servers = agent.runtime.servers.instructions();
    let main = setup.system_prompt.as_deref().or(own).or(Some(SYSTEM_PROMPT.trim()));
    let parts = match agent.subagent {
        Some(_) => [own, None, servers.as_deref()],
        None => [main, setup.appended_prompt.as_deref(), servers.as_deref()],
    };
    parts
        .into_iter()
        .flatten()
        .filter(|part| !part.trim().is_empty())
        .collect::<Vec<_>>()
        .join("\n\n")
}
