//! Replacing a long history with a summary. The transcript on disk keeps all of it.

use anyhow::anyhow;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::call::text_of;
use super::hooks::HookEvent;
use super::request::Query;
use super::turn::Task;
use super::{Conversation, Event, Halt};
use crate::model::{Block, Message, ModelError, Options, Reply, Role, ToolSpec};

const INSTRUCTIONS: &str = include_str!("prompts/summary.md");
const FULL_AT_PERCENT: u64 = 85;
const BYTES_PER_TOKEN: usize = 3;
/// About what the API counts for a large image.
const MEDIA_TOKENS: u64 = 2_000;
const SKILLS_ROOM: usize = 100_000;
/// How much of one block a flattened history keeps.
const BLOCK_ROOM: usize = 4_000;

impl Conversation {
    pub(super) async fn make_room(&mut self, task: &Task) -> Result<(), Halt> {
        let is_full = self.tokens >= self.agent.model().window / 100 * FULL_AT_PERCENT;
        if is_full && self.can_compact() { self.compact_for(task).await } else { Ok(()) }
    }

    /// A lone message is the task or a summary, and neither can be made shorter.
    pub(super) fn can_compact(&self) -> bool {
        self.transcript.messages().len() > 1
    }

    /// Compacts in the middle of a task, which is set again after the summary.
    pub(super) async fn compact_for(&mut self, task: &Task) -> Result<(), Halt> {
        self.replace_history(Some(task), "", &task.cancel).await
    }

    pub(super) async fn replace_history(
        &mut self,
        task: Option<&Task>,
        wishes: &str,
        cancel: &CancellationToken,
    ) -> Result<(), Halt> {
        let agent = self.agent.clone();
        let trigger = if task.is_some() { "auto" } else { "manual" };
        let fields = || json!({"trigger": trigger, "custom_instructions": wishes});
        if let Some(reason) = agent.fire(HookEvent::PreCompact, fields, cancel).await.block {
            return Err(Halt::Hook(reason));
        }
        agent.show(Event::Compacting);
        let summary = self.summarise(&format!("{INSTRUCTIONS}{wishes}"), cancel).await?;

        agent.state().briefing.forget();
        agent.state().planning = false;
        agent.describe_surroundings();
        agent.brief(task.map_or("", |task| &task.request), &self.tools.kinds());
        self.note_what_must_last();
        agent.note(format!("The conversation so far was replaced by this summary:\n\n{summary}"));
        agent.fire(HookEvent::SessionStart, || json!({"source": "compact"}), cancel).await;
        agent.note(task.map(|task| task.contract.instructions()).unwrap_or_default());
        agent.note(match task {
            Some(task) if task.turns == 0 => "The user's new request follows.",
            Some(_) => "The request in hand follows. Go on with it; redo nothing that is finished.",
            None => "Redo nothing that is finished. Act on what the user says next.",
        });
        let mut content = Vec::from_iter(agent.take_notes());
        content.extend(task.into_iter().flat_map(|task| self.restated(task)));

        let tokens_before = self.tokens.min(agent.model().window);
        self.transcript.compact(vec![Message::user(content)])?;
        agent.state().unsaved = true;
        agent.state().save(&mut self.transcript)?;
        self.tokens = self.estimate_tokens();
        tracing::info!(tokens_before, tokens_after = self.tokens, "compacted");
        agent.show(Event::Compacted { automatic: task.is_some(), tokens_before });
        let fields = || json!({"trigger": trigger, "compact_summary": summary});
        agent.fire(HookEvent::PostCompact, fields, cancel).await;
        Ok(())
    }

    pub(super) fn count_tokens_after(&mut self, reply: &Reply) {
        self.tokens = match reply.usage.prompt_tokens() {
            // Some local servers count nothing, and their windows fill all the same.
            0 => self.tokens.saturating_add(estimate_all(&reply.content)),
            counted => counted.saturating_add(reply.usage.output_tokens),
        };
    }

    pub(super) fn estimate_tokens(&self) -> u64 {
        let header = self.transcript.header();
        let blocks = self.transcript.messages().iter().flat_map(|message| message.content());
        let tool = |ToolSpec { name, description, input_schema }: &ToolSpec| {
            estimate_text(name) + estimate_text(description) + estimate(input_schema)
        };
        let tools: u64 = header.tools.iter().map(tool).sum();
        estimate_text(&header.system) + tools + estimate_all(blocks)
    }

    /// Asks within the conversation, whose prefix is cached, unless the API will not take that.
    async fn summarise(
        &self,
        instructions: &str,
        cancel: &CancellationToken,
    ) -> Result<String, Halt> {
        let options = Options { forbid_tools: true, ..self.agent.options() };
        let mut messages = self.transcript.messages().to_vec();
        messages.push(Message::user(vec![Block::text(instructions)]));
        let query = Query { messages: &messages, shown: false, ..self.query(&options) };
        match self.agent.query(query, cancel).await {
            Ok(reply) if !reply.text().trim().is_empty() => Ok(reply.text()),
            Ok(_)
            | Err(Halt::Model(
                ModelError::PromptTooLong { .. } | ModelError::ThinkingRejected { .. },
            )) => self.summarise_digest(instructions, cancel).await,
            Err(halt) => Err(halt),
        }
    }

    /// Asks about the history as plain text, halved until it fits.
    async fn summarise_digest(
        &self,
        instructions: &str,
        cancel: &CancellationToken,
    ) -> Result<String, Halt> {
        let options = self.agent.options();
        let mut digest = flatten(self.transcript.messages());
        loop {
            let text = format!("<conversation>\n{digest}\n</conversation>\n\n{instructions}");
            let messages = [Message::user(vec![Block::text(text)])];
            let query =
                Query { messages: &messages, tools: &[], shown: false, ..self.query(&options) };
            match self.agent.query(query, cancel).await {
                Err(Halt::Model(ModelError::PromptTooLong { .. })) if digest.len() > BLOCK_ROOM => {
                    digest = abridge(&digest, digest.len() / 2);
                }
                Ok(reply) if reply.text().trim().is_empty() => {
                    return Err(anyhow!(
                        "the conversation is too long, and the model gave no summary"
                    )
                    .into());
                }
                result => return Ok(result?.text()),
            }
        }
    }

    /// The to-do list, and as many loaded skills as fit, newest first.
    fn note_what_must_last(&self) {
        let room = SKILLS_ROOM.min(self.agent.model().window as usize / 2);
        let mut state = self.agent.state();
        let mut used = 0;
        let fitting = state.loaded.iter().rev().take_while(|skill| {
            used += skill.text.len();
            used <= room
        });
        let dropped = state.loaded.len() - fitting.count();
        state.loaded.drain(..dropped);
        let skills = state.loaded.iter().filter(|skill| !skill.text.is_empty());
        let mut notes: Vec<_> = skills
            .map(|skill| format!("You loaded the skill {}:\n{}", skill.name, skill.text))
            .collect();
        if !state.todos.is_empty() {
            notes.push(format!("Your to-do list: {}", json!(state.todos)));
        }
        state.notes.extend(notes);
    }

    /// A task that the model has already read may be cut, or a huge one would fill each new window.
    fn restated(&self, task: &Task) -> Vec<Block> {
        let room = if task.turns == 0 { usize::MAX } else { self.agent.model().window as usize };
        let fit = |block: &Block| {
            block.as_text().map_or_else(|| block.clone(), |text| Block::text(abridge(text, room)))
        };
        task.prompt.iter().map(fit).collect()
    }
}

/// A rough count of the tokens in a block, for use until the API gives the real one.
pub fn estimate(value: &Value) -> u64 {
    match value {
        Value::String(text) => estimate_text(text),
        Value::Array(items) => items.iter().map(estimate).sum(),
        Value::Object(fields) if fields.contains_key("media_type") => MEDIA_TOKENS,
        Value::Object(fields) => fields.values().map(estimate).sum(),
        _ => 1,
    }
}

fn estimate_text(text: &str) -> u64 {
    text.len().div_ceil(BYTES_PER_TOKEN) as u64
}

pub fn estimate_all<'a>(blocks: impl IntoIterator<Item = &'a Block>) -> u64 {
    blocks.into_iter().map(|block| estimate(&block.0)).sum()
}

/// `text` within about `room` bytes, with its middle left out.
pub fn abridge(text: &str, room: usize) -> String {
    if text.len() <= room {
        return text.to_owned();
    }
    let head = text.floor_char_boundary(room / 2);
    let tail = text.ceil_char_boundary(text.len() - room / 2);
    format!("{}\n[{} bytes left out]\n{}", &text[..head], tail - head, &text[tail..])
}

fn flatten(messages: &[Message]) -> String {
    let line = |role: Role, block: &Block| {
        let text = match (block.kind(), role) {
            ("text", Role::User) => format!("User: {}", block.as_text()?),
            ("text", Role::Assistant) => format!("You: {}", block.as_text()?),
            ("tool_use", _) => format!("You called {}: {}", block.0["name"], block.0["input"]),
            ("tool_result", _) => {
                let content: Vec<Block> =
                    serde_json::from_value(block.0["content"].clone()).ok()?;
                format!("Result: {}", text_of(&content))
            }
            _ => return None,
        };
        Some(abridge(&text, BLOCK_ROOM))
    };
    let lines = messages
        .iter()
        .flat_map(|message| message.content().iter().filter_map(|block| line(message.role, block)));
    lines.collect::<Vec<_>>().join("\n\n")
}
