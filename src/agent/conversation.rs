//! One conversation: how it takes a message, and how it ends.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use serde_json::json;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;
use tracing::field::Empty;

use super::actor::Tally;
use super::call::text_of;
use super::compaction::estimate_all;
use super::gate::Origin;
use super::hooks::HookEvent;
use super::tools::Toolbox;
use super::turn::Task;
use super::{Agent, Event, Halt, Limit, Outcome, Overview, Prompt};
use crate::catalog::{Briefing, Catalog};
use crate::model::{Block, Message};
use crate::permission::Policy;
use crate::session::Transcript;
use crate::tools::files::media;

pub struct Conversation {
    pub(super) agent: Arc<Agent>,
    pub(super) tools: Toolbox,
    pub(super) transcript: Transcript,
    /// The size of the next request: the API's last count, and an estimate of what came since.
    pub(super) tokens: u64,
}

impl Conversation {
    /// Works on one message until it is answered, fails, or `cancel` stops it.
    pub async fn send(&mut self, prompt: Prompt, cancel: &CancellationToken) -> Outcome {
        self.run(cancel, async |this, task| this.answer(prompt, task).await).await
    }

    /// Replaces the history with a summary, written with `wishes` in mind.
    pub async fn compact(&mut self, wishes: &str, cancel: &CancellationToken) -> Outcome {
        self.run(cancel, async |this, task| this.compact_on_request(wishes, task).await).await
    }

    /// Runs the user's own shell line. The model is told of it with the next message.
    pub async fn shell(&self, line: &str, cancel: &CancellationToken) {
        let input = json!({"command": line, "timeout": u32::MAX});
        if let Ok(output) = self.agent.run_line(input, Origin::User, cancel).await {
            self.note(format!("The user ran `{line}`:\n{}", text_of(&output.content)));
        }
    }

    /// Tells the model something with the next message.
    pub fn note(&self, text: impl Into<String>) {
        self.agent.note(text);
    }

    /// Takes in the skills and commands that have changed on disk.
    pub fn refresh(&self) -> Result<()> {
        let catalog = Arc::new(self.agent.runtime.rediscover()?);
        let briefing = &mut self.agent.state().briefing;
        *briefing = Briefing::new(catalog, briefing.told().clone());
        Ok(())
    }

    /// `reason` is for the `SessionEnd` hooks: `clear`, `resume`, `prompt_input_exit` or `other`.
    pub async fn close(self, reason: &str) {
        self.agent
            .fire(HookEvent::SessionEnd, || json!({"reason": reason}), &CancellationToken::new())
            .await;
    }

    pub fn transcript(&self) -> &Transcript {
        &self.transcript
    }

    pub fn catalog(&self) -> Arc<Catalog> {
        self.agent.catalog()
    }

    /// With what the user approved for this conversation.
    pub fn policy(&self) -> Arc<Policy> {
        self.agent.policy()
    }

    /// The tokens in use, and the model's window.
    pub fn context(&self) -> (u64, u64) {
        let window = self.agent.model().window;
        (self.tokens.min(window), window)
    }

    /// Adds a user message: the notes so far, then `blocks`.
    pub(super) fn tell(&mut self, blocks: Vec<Block>) -> Result<(), Halt> {
        let mut content: Vec<_> = self.agent.take_notes().into_iter().chain(blocks).collect();
        media::fit(self.transcript.messages(), &mut content);
        if !content.is_empty() {
            self.tokens = self.tokens.saturating_add(estimate_all(&content));
            self.transcript.push(Message::user(content))?;
        }
        Ok(self.agent.state().save(&mut self.transcript)?)
    }

    /// Sets the task before the model, and runs the loop.
    pub(super) async fn carry_out(&mut self, task: &mut Task) -> Result<(), Halt> {
        self.transcript.close_open_calls()?;
        self.agent.brief(&task.request, &self.tools.kinds());
        self.agent.note(task.contract.instructions());
        self.transcript.set_title(&task.request);
        self.tell(task.prompt.clone())?;
        self.work(task).await
    }

    async fn answer(&mut self, prompt: Prompt, task: &mut Task) -> Result<(), Halt> {
        if let Some((name, arguments)) = &prompt.command
            && name == "compact"
            && self.catalog().find(name).is_none()
        {
            return self.compact_on_request(arguments.text(), task).await;
        }
        let is_stored = prompt.again && !self.transcript.messages().is_empty();
        if is_stored && !self.awaits_fork(&prompt) {
            self.take_up_again(prompt, task).await?;
            return self.resume_work(task).await;
        }
        let typed = Block::text(&prompt.text);
        let Some(fork) = self.take_up(prompt, task).await? else {
            return self.carry_out(task).await;
        };
        if !is_stored {
            self.transcript.close_open_calls()?;
            self.transcript.set_title(&task.request);
            self.tell(vec![typed])?;
        }
        fork.finish(task).await?;
        if !task.answer.trim().is_empty() {
            self.transcript.push(Message::assistant(vec![Block::text(&task.answer)]))?;
        }
        Ok(())
    }

    async fn compact_on_request(&mut self, wishes: &str, task: &Task) -> Result<(), Halt> {
        if !self.can_compact() {
            return Err(Halt::Misuse(anyhow!("there is nothing to compact yet")));
        }
        self.transcript.close_open_calls()?;
        self.replace_history(None, wishes, &task.cancel).await
    }

    /// Frames some work with its events, its span and its time limit.
    async fn run(
        &mut self,
        cancel: &CancellationToken,
        work: impl AsyncFnOnce(&mut Self, &mut Task) -> Result<(), Halt>,
    ) -> Outcome {
        let (agent, started) = (Arc::clone(&self.agent), Instant::now());
        let session_id = agent.family.session_id.clone();
        *agent.tally() = Tally::default();
        let (model, catalog) = (agent.model(), agent.catalog());
        agent.show(Event::Started(&Overview {
            session_id: session_id.clone(),
            model: model.id.clone(),
            window: model.window,
            tools: &self.transcript.header().tools,
            runtime: &agent.runtime,
            catalog: &catalog,
        }));
        drop(catalog);

        let mut task = Task::new(String::new(), Vec::new(), cancel);
        let span = tracing::info_span!("run", session_id, command = Empty, error = Empty);
        let stop = task.cancel.clone();
        let working = work(self, &mut task).instrument(span.clone());
        let result = within(agent.runtime.setup.limits.time, &stop, working).await;
        agent.state().halt = None;
        let outcome = agent.conclude(task, result.err(), started.elapsed());
        span.record("error", outcome.halt.as_ref().map(Halt::kind));
        agent.show(Event::Finished(&outcome));
        outcome
    }
}

/// When the time is up, `work` is cancelled and still awaited, so that it ends its processes.
async fn within(
    limit: Option<Duration>,
    cancel: &CancellationToken,
    work: impl Future<Output = Result<(), Halt>>,
) -> Result<(), Halt> {
    let mut work = Box::pin(work);
    let Some(limit) = limit else { return work.await };
    if let Ok(result) = tokio::time::timeout(limit, &mut work).await {
        return result;
    }
    cancel.cancel();
    work.await.map_err(|_| Limit::Time(limit).into())
}
