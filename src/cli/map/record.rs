//! What is asked of every item, and the line that says how one went.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::item::{Item, Key};
use crate::agent::{Outcome, Prompt, is_command};
use crate::cli::Exit;
use crate::model::Block;
use crate::template::Arguments;

pub const VERSION: u32 = 1;

pub struct Task {
    words: Vec<String>,
    /// Tells its results from those of other words.
    pub fingerprint: String,
}

impl Task {
    pub fn new(words: &[String]) -> Result<Self> {
        ensure!(words.iter().any(|word| !word.trim().is_empty()), "the prompt is empty");
        let words = match words {
            [line] if is_command(line) => Arguments::from_text(line).words().to_vec(),
            _ => words.to_vec(),
        };
        let fingerprint = format!("{:08x}", Key::of(&words.join("\0")).number() as u32);
        Ok(Self { words, fingerprint })
    }

    pub fn command(&self) -> Option<&str> {
        self.words.first().filter(|word| is_command(word)).map(|word| &word[1..])
    }

    /// The item is arguments or material, neither of which is scanned for `@file` or shell blocks.
    pub fn prompt(&self, item: &Item) -> Prompt {
        let (prompt, arguments) = match self.command() {
            Some(name) => (Prompt::command(name, [&self.words[1..], &item.args].concat()), &[][..]),
            None => (Prompt::words(&self.words), &item.args[..]),
        };
        let block = |text| Block::text(format!("<item>\n{text}\n</item>"));
        arguments.iter().chain(&item.input).map(block).fold(prompt, Prompt::with)
    }
}

#[derive(Serialize)]
pub struct Record {
    pub id: String,
    pub status: Status,
    /// The model's closing text, or the value in it if there is a schema.
    answer: Value,
    /// In US dollars; null if the model's price is not known.
    cost: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worktree: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    session_id: Option<String>,
    index: u64,
    task: String,
    version: u32,
}

/// The exit code that the item would have had by itself, as a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Done,
    Failed,
    Blocked,
    Limit,
    Rejected,
}

impl Record {
    /// Of an item that never got to the model.
    pub fn failure(task: &Task, item: &Item, error: String) -> Self {
        Self {
            id: item.id.clone(),
            status: Status::Failed,
            answer: Value::Null,
            cost: Some(0.0),
            error: Some(error),
            worktree: None,
            branch: None,
            session_id: None,
            index: item.index,
            task: task.fingerprint.clone(),
            version: VERSION,
        }
    }

    pub fn of(task: &Task, item: &Item, outcome: Outcome) -> Self {
        Self {
            status: match Exit::from(&outcome) {
                Exit::Done => Status::Done,
                Exit::Blocked => Status::Blocked,
                Exit::Limit => Status::Limit,
                Exit::Rejected => Status::Rejected,
                _ => Status::Failed,
            },
            answer: outcome.structured.unwrap_or(outcome.answer.into()),
            // Sums of prices end in binary noise.
            cost: outcome.spend.cost().map(|cost| (cost * 1e9).round() / 1e9),
            error: outcome.halt.map(|halt| halt.to_string()),
            session_id: Some(outcome.session_id),
            ..Self::failure(task, item, String::new())
        }
    }
}

impl Status {
    pub fn exit(self) -> Exit {
        match self {
            Self::Done => Exit::Done,
            Self::Failed => Exit::Failed,
            Self::Blocked => Exit::Blocked,
            Self::Limit => Exit::Limit,
            Self::Rejected => Exit::Rejected,
        }
    }
}
