//! Firing an event: choosing its hooks, running them side by side, and gathering what they say.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use futures_util::future::join_all;
use serde_json::{Value, json};
use tempfile::NamedTempFile;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use super::definition::Hook;
use super::runner::Runner;
use super::{HookEvent, Hooks, Reaction, path_variable};
use crate::permission::{Action, Mode, Policy, Request};
use crate::process::lock;

/// The conversation in which an event happens.
#[derive(Clone)]
pub struct HookContext {
    pub session_id: String,
    pub transcript_path: Option<PathBuf>,
    pub cwd: PathBuf,
    pub mode: Mode,
    /// The id and the type of a subagent.
    pub agent: Option<(String, String)>,
    pub policy: Arc<Policy>,
    /// What the call would do, for the `if` of a hook on a tool. Without it, every `if` holds.
    pub action: Option<Action>,
    pub cancel: CancellationToken,
}

/// An `async` hook that nobody has heard from yet.
pub(super) struct Unheard {
    /// The subagent that set it off, and that its words are for.
    agent: Option<(String, String)>,
    task: JoinHandle<Reaction>,
}

impl Hooks {
    /// Whether firing `event` could do anything, so that its input is worth building.
    pub fn wants(&self, event: HookEvent) -> bool {
        let hears_background = event.precedes_a_message() || event == HookEvent::SessionEnd;
        lock(&self.list).iter().any(|hook| hook.event == event)
            || (hears_background && !lock(&self.shared.background).is_empty())
    }

    /// `fields` is what the event adds to the input that every hook gets.
    pub async fn fire(&self, event: HookEvent, fields: Value, context: &HookContext) -> Reaction {
        let input = context.input(event, fields);
        let chosen: Vec<_> = lock(&self.list)
            .iter()
            .filter(|hook| hook.event == event && hook.applies(&input, context) && hook.take_turn())
            .cloned()
            .collect();
        let reaction = if chosen.is_empty() {
            Reaction::default()
        } else {
            self.run(chosen, input, context).await
        };
        reaction.merge(self.hear_background(event, context).await)
    }

    async fn run(&self, hooks: Vec<Arc<Hook>>, input: Value, context: &HookContext) -> Reaction {
        let shared = &self.shared;
        let mut variables = self.variables();
        variables.push(path_variable("CLAUDE_PROJECT_DIR", &shared.project));
        let is_start = hooks.iter().any(|hook| hook.event == HookEvent::SessionStart);
        let script = is_start.then(NamedTempFile::new).and_then(Result::ok);
        variables.extend(script.iter().map(|file| path_variable("CLAUDE_ENV_FILE", file.path())));
        // The model may have removed the folder that it was in, and a guard must run all the same.
        let cwd = if context.cwd.is_dir() { &context.cwd } else { &shared.project }.clone();
        let runner = Arc::new(Runner { shared: shared.clone(), input, cwd, variables });

        let (detached, awaited): (Vec<_>, Vec<_>) =
            hooks.into_iter().partition(|hook| hook.in_background);
        lock(&self.shared.background).extend(detached.into_iter().map(|hook| {
            let runner = runner.clone();
            let task = async move { runner.run(&hook, &CancellationToken::new()).await.belated() };
            Unheard { agent: context.agent.clone(), task: tokio::spawn(task) }
        }));
        let reactions =
            join_all(awaited.iter().map(|hook| runner.run(hook, &context.cancel))).await;
        let ran = Reaction { ran: true, ..Reaction::default() };
        let mut reaction = reactions.into_iter().fold(ran, Reaction::merge);

        let is_written = |file: &NamedTempFile| file.path().metadata().is_ok_and(|it| it.len() > 0);
        if let Some(script) = script.filter(is_written) {
            match runner.exports_of(script.path()).await {
                Ok(exports) => lock(&shared.exported).extend(exports),
                Err(error) => {
                    reaction.notices.push(format!("CLAUDE_ENV_FILE is ignored: {error:#}"))
                }
            }
        }
        reaction
    }

    /// What finished background hooks have to say. At the end the others get a last moment.
    async fn hear_background(&self, event: HookEvent, context: &HookContext) -> Reaction {
        let is_end = event == HookEvent::SessionEnd;
        let is_ready = |hook: &Unheard| hook.agent == context.agent && hook.task.is_finished();
        let due: Vec<_> = lock(&self.shared.background)
            .extract_if(.., |hook| is_end || (event.precedes_a_message() && is_ready(hook)))
            .map(|hook| tokio::time::timeout(event.default_timeout(), hook.task))
            .collect();
        let heard = join_all(due).await.into_iter().flatten().flatten();
        heard.fold(Reaction::default(), Reaction::merge)
    }
}

impl HookContext {
    fn input(&self, event: HookEvent, fields: Value) -> Value {
        let mut input = json!({
            "session_id": self.session_id,
            "transcript_path": self.transcript_path.clone().unwrap_or_default().to_string_lossy(),
            "cwd": self.cwd.to_string_lossy(),
            "permission_mode": self.mode.name(),
            "hook_event_name": event,
        });
        if let Some((id, kind)) = &self.agent {
            (input["agent_id"], input["agent_type"]) = (json!(id), json!(kind));
        }
        if let (Value::Object(input), Value::Object(fields)) = (&mut input, fields) {
            input.extend(fields);
        }
        input
    }
}

impl Hook {
    fn applies(&self, input: &Value, context: &HookContext) -> bool {
        let Some(field) = self.event.matched_field() else { return true };
        let subject = input[field].as_str().unwrap_or_default();
        self.matcher.matches(subject)
            && self.condition.iter().zip(&context.action).all(|(rule, action)| {
                let request = Request { tool: subject, input: &input["tool_input"], action };
                context.policy.concerns(rule, &request)
            })
    }

    /// False if the hook runs only once, and has.
    fn take_turn(&self) -> bool {
        self.spent.as_ref().is_none_or(|spent| !spent.swap(true, Ordering::Relaxed))
    }
}
