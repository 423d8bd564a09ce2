//! One conversation, stored as it happens.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::Value;

use super::error::{Result, SessionError};
use super::export::{Format, export};
use super::history::History;
use super::journal::Journal;
use super::record::{Header, Opening, Reader, Record};
use crate::model::{Block, Message};

const INTERRUPTED: &str = "This call was interrupted before its result was saved. It may have run in \
                           full, in part or not at all, so check before repeating it.";
const TITLE_LENGTH: usize = 120;

/// A change is on disk before it shows in memory, so an error leaves both as they were.
pub struct Transcript {
    opening: Opening,
    history: History,
    path: Option<PathBuf>,
    /// Opened by the first message, so that a run which sends nothing leaves nothing.
    journal: Option<Journal>,
    /// State from before the first message.
    unwritten: Vec<Record>,
}

impl Transcript {
    pub fn in_memory(header: Header) -> Self {
        Self::new(Opening::new(header), None)
    }

    pub(super) fn new(opening: Opening, path: Option<PathBuf>) -> Self {
        Self { opening, path, history: History::default(), journal: None, unwritten: Vec::new() }
    }

    pub(super) fn resume(id: &str, path: PathBuf) -> Result<Self> {
        let mut journal = lock(id, &path)?;
        let (opening, mut reader) = Reader::open(&path)?.ok_or(SessionError::Unknown(id.into()))?;
        let restored = Self::restore(opening, &mut reader)?;
        journal.truncate(reader.length).map_err(SessionError::writing(&path))?;
        Self { path: Some(path), journal: Some(journal), ..restored }.settled()
    }

    pub(super) fn restore(opening: Opening, reader: &mut Reader) -> Result<Self> {
        let mut transcript = Self::new(opening, None);
        for record in reader {
            transcript.history.apply(record?);
        }
        Ok(transcript)
    }

    pub(super) fn settled(mut self) -> Result<Self> {
        self.close_open_calls()?;
        Ok(self)
    }

    pub fn header(&self) -> &Header {
        &self.opening.header
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// What the model is sent.
    pub fn messages(&self) -> &[Message] {
        &self.history.messages
    }

    /// Gives listings the prompt as the user typed it. Only a call before the first message counts.
    pub fn set_title(&mut self, prompt: &str) {
        if self.opening.title.is_empty() {
            let line = prompt.trim_start().lines().next().unwrap_or_default();
            self.opening.title = line.chars().take(TITLE_LENGTH).collect();
        }
    }

    pub fn push(&mut self, message: Message) -> Result<()> {
        self.set_title(message.content().iter().rev().find_map(Block::as_text).unwrap_or_default());
        self.commit(vec![message.into()])
    }

    /// Stores a result as soon as its call ends. They may come in any order.
    pub fn push_result(&mut self, result: Block) -> Result<()> {
        self.push(Message::user(vec![result]))
    }

    /// Answers each call that has no result by saying that it was interrupted.
    pub fn close_open_calls(&mut self) -> Result<()> {
        let interrupted = |id| Block::tool_result(id, vec![Block::text(INTERRUPTED)], true);
        let results: Vec<_> = self.history.open_calls().map(interrupted).collect();
        if results.is_empty() { Ok(()) } else { self.push(Message::user(results)) }
    }

    /// Replaces what the model is sent. The file keeps the earlier messages.
    pub fn compact(&mut self, messages: Vec<Message>) -> Result<()> {
        self.commit(vec![Record::Compaction { messages }])
    }

    pub fn strip_thinking(&mut self) -> Result<()> {
        self.commit(vec![Record::ThinkingDropped])
    }

    /// Keeps a little state, such as the to-do list, for whoever resumes.
    pub fn remember(&mut self, key: &str, value: Value) -> Result<()> {
        if self.recall(key) == Some(&value) {
            return Ok(());
        }
        let record = Record::State { key: key.into(), value };
        if self.path.is_none() || self.journal.is_some() {
            return self.commit(vec![record]);
        }
        self.unwritten.push(record.clone());
        self.history.apply(record);
        Ok(())
    }

    pub fn recall(&self, key: &str) -> Option<&Value> {
        self.history.state.get(key)
    }

    /// The whole conversation or, if that is not on disk, the part that the model still sees.
    pub fn export(&self, format: Format) -> String {
        let stored = self.path().and_then(|path| Reader::open(path).ok().flatten());
        let records = stored.and_then(|(_, reader)| reader.collect::<Result<_>>().ok());
        let in_memory = || self.messages().iter().cloned().map(Record::from).collect();
        export(&self.opening, records.unwrap_or_else(in_memory), format)
    }

    pub(super) fn commit(&mut self, records: Vec<Record>) -> Result<()> {
        match (&self.path, &mut self.journal) {
            (None, _) => {}
            (Some(path), Some(journal)) => {
                journal.append(&records).map_err(SessionError::writing(path))?
            }
            (Some(path), None) => self.journal = Some(self.begin(path, &records)?),
        }
        self.unwritten.clear();
        for record in records {
            self.history.apply(record);
        }
        Ok(())
    }

    fn begin(&self, path: &Path, records: &[Record]) -> Result<Journal> {
        let id = &self.header().id;
        let mut journal = lock(id, path)?;
        if Reader::open(path)?.is_some() {
            return Err(SessionError::Exists(id.clone()));
        }
        let written = (journal.truncate(0))
            .and_then(|()| journal.append([&self.opening]))
            .and_then(|()| journal.append(self.unwritten.iter().chain(records)));
        if let Err(cause) = written {
            std::fs::remove_file(path).ok();
            return Err(SessionError::writing(path)(cause));
        }
        Ok(journal)
    }
}

pub(super) fn lock(id: &str, path: &Path) -> Result<Journal> {
    // A child that a killed run had just forked holds the lock until it starts its program.
    Journal::open(path, Duration::from_millis(250)).map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => SessionError::Busy(id.into()),
        _ => SessionError::writing(path)(error),
    })
}
