//! The loop: ask the model, run its calls, and go on until its answer passes review.

use anyhow::anyhow;
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::call::text_of;
use super::contract::Contract;
use super::hooks::HookEvent;
use super::request::{Query, sendable};
use super::{Conversation, Event, Halt, Limit, compaction, gate};
use crate::model::{Block, Message, ModelError, Options, Reply, Role, StopReason, ToolCall};
use crate::tools::files::media;

const CONCURRENT_CALLS: usize = 32;
const CUT_REPLY_LIMIT: u32 = 3;
const STOP_HOOK_LIMIT: u32 = 8;

const GO_ON: &str =
    "Your reply was cut off at its length limit. Go on from exactly where it ended.";
const GO_SMALLER: &str =
    "Your reply was cut off at its length limit, and none of its calls ran. Take smaller steps.";

/// The work on one user message.
#[derive(Default)]
pub struct Task {
    /// The message, which compaction keeps.
    pub prompt: Vec<Block>,
    /// The user's own words, by which skills are shortlisted.
    pub request: String,
    pub contract: Contract,
    pub cancel: CancellationToken,
    pub turns: u32,
    pub stop_reason: Option<StopReason>,
    pub answer: String,
    pub structured: Option<Value>,
    /// How many replies in a row were cut off.
    cut_replies: u32,
    hook_objections: u32,
}

impl Task {
    pub fn new(request: String, prompt: Vec<Block>, cancel: &CancellationToken) -> Self {
        Self { request, prompt, cancel: cancel.child_token(), ..Self::default() }
    }
}

/// What a reply calls for.
enum Next {
    Run(Vec<ToolCall>),
    Tell(String),
    Review,
}

impl Conversation {
    pub(super) async fn work(&mut self, task: &mut Task) -> Result<(), Halt> {
        loop {
            self.check_limits(task)?;
            self.make_room(task).await?;
            let reply = self.ask(task).await?;
            match self.keep(reply, task)? {
                Next::Run(calls) => self.run_calls(&calls, &task.cancel).await?,
                Next::Tell(text) => self.agent.note(text),
                Next::Review => match self.review(task).await? {
                    Some(objection) => self.agent.note(objection),
                    None => return Ok(()),
                },
            }
            self.tell(Vec::new())?;
        }
    }

    /// Goes on from wherever the stored history ends.
    pub(super) async fn resume_work(&mut self, task: &mut Task) -> Result<(), Halt> {
        let messages = self.transcript.messages();
        task.turns =
            messages.iter().filter(|message| message.role == Role::Assistant).count() as u32;
        if let Some(last) = messages.last().filter(|last| last.role == Role::Assistant) {
            task.answer = text_of(last.content());
            let Some(objection) = self.review(task).await? else { return Ok(()) };
            self.agent.note(objection);
            self.tell(Vec::new())?;
        }
        self.work(task).await
    }

    fn check_limits(&self, task: &Task) -> Result<(), Halt> {
        if let Some(halt) = self.agent.state().halt.take() {
            return Err(halt);
        }
        let limits = [self.agent.role.max_turns, self.agent.runtime.setup.limits.turns];
        match limits.into_iter().flatten().min() {
            _ if task.cancel.is_cancelled() => Err(Halt::Interrupted),
            Some(most) if task.turns >= most => Err(Limit::Turns(most).into()),
            _ => Ok(()),
        }
    }

    /// Gets a reply, mending the history if the API refuses it for its length or its thinking.
    async fn ask(&mut self, task: &Task) -> Result<Reply, Halt> {
        let options = Options { schema: task.contract.schema(), ..self.agent.options() };
        let mut stripped = false;
        loop {
            self.agent.show(Event::Requesting);
            match self.agent.query(self.query(&options), &task.cancel).await {
                Err(Halt::Model(ModelError::PromptTooLong { .. })) if self.can_compact() => {
                    self.compact_for(task).await?;
                }
                Err(Halt::Model(ModelError::ThinkingRejected { .. })) if !stripped => {
                    self.agent.notice("the API refused the earlier thinking, so it is left out");
                    self.transcript.strip_thinking()?;
                    stripped = true;
                }
                result => return result,
            }
        }
    }

    pub(super) fn query<'a>(&'a self, options: &'a Options) -> Query<'a> {
        let (header, messages) = (self.transcript.header(), self.transcript.messages());
        Query { system: &header.system, tools: &header.tools, messages, options, shown: true }
    }

    /// Stores what can be sent back of a reply, and says what comes next.
    fn keep(&mut self, mut reply: Reply, task: &mut Task) -> Result<Next, Halt> {
        task.turns += 1;
        task.stop_reason = Some(reply.stop_reason.clone());
        self.count_tokens_after(&reply);
        if task.cut_replies == 0 {
            task.answer.clear();
        }
        let next = match &reply.stop_reason {
            StopReason::Refusal => return Err(refusal(&reply.stop_details).into()),
            StopReason::Other(reason) => {
                return Err(anyhow!("the model stopped for an unknown reason: {reason}").into());
            }
            StopReason::MaxTokens | StopReason::ContextWindowExceeded => {
                if reply.stop_reason == StopReason::ContextWindowExceeded {
                    self.tokens = u64::MAX;
                }
                task.cut_replies += 1;
                Next::Tell(keep_only_text(&mut reply, &mut task.answer).into())
            }
            _ => {
                task.cut_replies = 0;
                task.answer += &reply.text();
                let calls = reply.tool_calls();
                if calls.is_empty() { Next::Review } else { Next::Run(calls) }
            }
        };
        reply.content = sendable(reply.content);
        if reply.content.iter().any(|block| !block.kind().ends_with("thinking")) {
            self.transcript.push(Message::assistant(reply.content.clone()))?;
        }
        self.agent.show(Event::Replied(&reply));
        if task.cut_replies > CUT_REPLY_LIMIT { Err(Limit::Output.into()) } else { Ok(next) }
    }

    /// Neighbouring calls that change nothing run together. Each result is stored as it comes.
    async fn run_calls(
        &mut self,
        calls: &[ToolCall],
        cancel: &CancellationToken,
    ) -> Result<(), Halt> {
        let mut rest = calls;
        while !rest.is_empty() {
            let (batch, later) = rest.split_at(self.tools.batch_size(rest, cancel));
            let answers: Vec<_> =
                batch.iter().map(|call| self.tools.answer(call, cancel)).collect();
            let mut answers = stream::iter(answers).buffer_unordered(CONCURRENT_CALLS);
            while let Some(mut result) = answers.next().await {
                media::fit(self.transcript.messages(), std::slice::from_mut(&mut result));
                self.tokens = self.tokens.saturating_add(compaction::estimate(&result.0));
                self.transcript.push_result(result)?;
            }
            rest = later;
        }
        let fields =
            || json!({"tool_calls": calls.iter().map(gate::fields_of).collect::<Vec<_>>()});
        if let Some(reason) = self.agent.fire(HookEvent::PostToolBatch, fields, cancel).await.block
        {
            self.agent.stop(Halt::Hook(reason));
        }
        Ok(())
    }

    /// What the stop hooks or the contract hold against the answer, if anything.
    async fn review(&self, task: &mut Task) -> Result<Option<String>, Halt> {
        let event =
            if self.agent.subagent.is_some() { HookEvent::SubagentStop } else { HookEvent::Stop };
        let fields = || {
            let mut fields = json!({
                "stop_hook_active": task.hook_objections > 0,
                "last_assistant_message": task.answer,
            });
            if event == HookEvent::SubagentStop {
                fields["agent_transcript_path"] =
                    json!(self.transcript.path().and_then(|path| path.to_str()));
            }
            fields
        };
        let hooks = self.agent.fire(event, fields, &task.cancel).await;
        if let Some(halt) = self.agent.state().halt.take() {
            return Err(halt);
        }
        if let Some(reason) = hooks.block {
            task.hook_objections += 1;
            if task.hook_objections <= STOP_HOOK_LIMIT {
                return Ok(Some(format!("A hook says that the work is not done: {reason}")));
            }
            self.agent.notice(&format!(
                "a stop hook objected {STOP_HOOK_LIMIT} times, and is passed over"
            ));
        }
        self.agent.hold_to_contract(task).await
    }
}

/// A cut call must never run, and cut thinking has no signature. Gives the words for the model.
fn keep_only_text(reply: &mut Reply, answer: &mut String) -> &'static str {
    let had_calls = reply.content.iter().any(|block| block.kind() == "tool_use");
    reply.content.retain(|block| block.as_text().is_some());
    if had_calls || reply.text().trim().is_empty() {
        return GO_SMALLER;
    }
    *answer += &reply.text();
    GO_ON
}

fn refusal(details: &Value) -> anyhow::Error {
    let said = ["category", "explanation"].iter().filter_map(|key| details[key].as_str());
    let said: String = said.map(|text| format!(": {text}")).collect();
    anyhow!("the model refused{said}\nReword the request, or try another --model.")
}
