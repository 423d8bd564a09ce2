//! Running one hook: a process, a request, or a call to the host program.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use regex::{Captures, Regex};
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::definition::{Endpoint, Handler, Hook};
use super::reaction::Answer;
use super::{HookEvent, Reaction, Shared};
use crate::model::Network;
use crate::process::{Command, Ending, RunOptions, Streams};
use crate::template::substitute_variables;

/// An answer may hold a whole file, as the new input of a Write.
const ANSWER_LIMIT: usize = 8 << 20;
const LONGEST_NAME: usize = 60;

/// One firing of an event, as each of its hooks sees it.
pub(super) struct Runner {
    pub shared: Arc<Shared>,
    pub input: Value,
    pub cwd: PathBuf,
    pub variables: Vec<(String, String)>,
}

impl Runner {
    pub async fn run(&self, hook: &Hook, cancel: &CancellationToken) -> Reaction {
        let answer = self.answer(hook, cancel).await;
        let reaction = match answer.and_then(|answer| Reaction::to(hook.event, answer)) {
            Ok(reaction) => reaction,
            Err(_) if cancel.is_cancelled() => Reaction::default(),
            Err(error) => hook.react_to_failure(&error),
        };
        let clip = |text: String| self.shared.launcher.clip(&text);
        Reaction {
            block: reaction.block.map(clip),
            reason: reaction.reason.map(clip),
            context: reaction.context.into_iter().map(clip).collect(),
            notices: reaction.notices.into_iter().map(clip).collect(),
            ..reaction
        }
    }

    async fn answer(&self, hook: &Hook, cancel: &CancellationToken) -> Result<Answer> {
        match &hook.handler {
            Handler::Shell(line) => {
                // A folder whose name the shell would read as code stays in its variable.
                let is_inert =
                    |value: &str| shlex::try_quote(value).is_ok_and(|word| word == value);
                let command = Command::shell(self.fill_in(line, hook, is_inert), &self.cwd);
                self.execute(command, hook, cancel).await
            }
            Handler::Program(words) => {
                let mut words = words.iter().map(|word| self.fill_in(word, hook, |_| true));
                let command = Command::new(words.next().unwrap_or_default(), &self.cwd).args(words);
                self.execute(command, hook, cancel).await
            }
            Handler::Http(endpoint) => within(hook, cancel, self.post(endpoint)).await,
            Handler::Callback { id, host } => {
                let request = host.request(json!({
                    "subtype": "hook_callback",
                    "callback_id": id,
                    "input": self.input,
                    "tool_use_id": self.input["tool_use_id"],
                }));
                within(hook, cancel, async { Ok(request.await?.to_string()) }).await
            }
        }
    }

    fn fill_in(&self, text: &str, hook: &Hook, may_insert: impl Fn(&str) -> bool) -> String {
        // The first value of a name is the one that stays, and the hook's own come before the run's.
        let variables = hook.variables.iter().chain(&self.variables);
        let inserted = variables.filter(|(_, value)| may_insert(value));
        substitute_variables(text, &inserted.cloned().collect())
    }

    async fn execute(
        &self,
        command: Command,
        hook: &Hook,
        cancel: &CancellationToken,
    ) -> Result<Answer> {
        let command = command.variables(self.variables.iter().chain(&hook.variables).cloned());
        let input = format!("{}\n", self.input);
        let options = RunOptions {
            input: input.as_bytes(),
            streams: Streams::Split,
            limit: ANSWER_LIMIT,
            timeout: Some(hook.timeout),
            cancel: cancel.clone(),
        };
        let finished =
            self.shared.launcher.run(&command, options).await.context("did not start")?;
        let (ending, stderr) = (finished.ending, finished.stderr.trim());
        let mut answer = Answer { text: finished.stdout, ..Answer::default() };
        match ending {
            Ending::Exited(0) => {}
            Ending::Exited(2) => answer.objection = Some(stderr.into()),
            _ if stderr.is_empty() => answer.failure = Some(ending.to_string()),
            _ => answer.failure = Some(format!("{ending}: {stderr}")),
        }
        Ok(answer)
    }

    async fn post(&self, endpoint: &Endpoint) -> Result<String> {
        let network = Network::new(|name| self.shared.env.get(name).map(String::from));
        // A redirect would take the input and the headers to a place that nobody named.
        let client = network.client().redirect(reqwest::redirect::Policy::none()).build()?;
        let mut request = client.post(endpoint.url.clone()).json(&self.input);
        let variable = Regex::new(r"\$\{(\w+)\}|\$(\w+)")?;
        for (name, value) in &endpoint.headers {
            let value = variable.replace_all(value, |found: &Captures<'_>| {
                let (_, [name]) = found.extract();
                let is_allowed = endpoint.variables.iter().any(|allowed| allowed == name);
                self.shared.launcher.variable(name).filter(|_| is_allowed).unwrap_or_default()
            });
            request = request.header(name, &*value);
        }
        let mut response = request.send().await.map_err(reqwest::Error::without_url)?;
        ensure!(response.status().is_success(), "the server answered {}", response.status());
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await? {
            body.extend(chunk);
            ensure!(body.len() <= ANSWER_LIMIT, "its answer is over {} MB", ANSWER_LIMIT >> 20);
        }
        Ok(String::from_utf8_lossy(&body).into_owned())
    }

    /// The variables that sourcing `script` sets or changes.
    pub async fn exports_of(&self, script: &Path) -> Result<Vec<(String, String)>> {
        const LIST_TWICE: &str = r#"
            list() { for name in $(compgen -e); do printf '%s=%s\0' "$name" "${!name}"; done; }
            list; printf '\0'; source "$0" >/dev/null; list"#;
        let command = Command::shell(LIST_TWICE, &self.cwd).args([script]);
        let options = RunOptions {
            streams: Streams::Split,
            limit: ANSWER_LIMIT,
            timeout: Some(HookEvent::UserPromptSubmit.default_timeout()),
            ..RunOptions::default()
        };
        let finished =
            self.shared.launcher.run(&command.variables(self.variables.clone()), options).await?;
        ensure!(finished.ending.is_success(), "it {}: {}", finished.ending, finished.stderr.trim());
        let (before, after) = finished.stdout.split_once("\0\0").unwrap_or_default();
        let changed =
            after.split('\0').filter(|entry| !before.split('\0').any(|old| old == *entry));
        let pairs = changed.filter_map(|entry| entry.split_once('='));
        Ok(pairs.map(|(name, value)| (name.into(), value.into())).collect())
    }
}

impl Hook {
    fn react_to_failure(&self, error: &anyhow::Error) -> Reaction {
        let report = format!("the {} hook `{}` {error:#}", self.event, self.name());
        // A host program that cannot say whether a call may run has not said that it may.
        let guards =
            matches!(self.handler, Handler::Callback { .. }) && self.event == HookEvent::PreToolUse;
        let reaction = Reaction { notices: vec![report.clone()], ..Reaction::default() };
        if self.blocks_on_failure || guards {
            reaction.objecting(self.event, &report)
        } else {
            reaction
        }
    }

    fn name(&self) -> String {
        let whole = match &self.handler {
            Handler::Shell(line) => line.trim().replace('\n', " "),
            Handler::Program(words) => words.join(" "),
            // The rest of a webhook's address is often its secret.
            Handler::Http(endpoint) => endpoint.url.origin().ascii_serialization(),
            Handler::Callback { id, .. } => id.clone(),
        };
        console::truncate_str(&whole, LONGEST_NAME, "...").into_owned()
    }
}

async fn within(
    hook: &Hook,
    cancel: &CancellationToken,
    text: impl Future<Output = Result<String>>,
) -> Result<Answer> {
    let timed = cancel.run_until_cancelled(tokio::time::timeout(hook.timeout, text)).await;
    let text =
        timed.context(Ending::Cancelled)?.map_err(|_| anyhow!(Ending::TimedOut(hook.timeout)))?;
    Ok(Answer { text: text.context("failed")?, ..Answer::default() })
}
