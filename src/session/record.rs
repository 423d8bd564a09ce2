//! The lines of a transcript, and the reader for them.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::{Result, SessionError};
use super::journal::without_padding;
use crate::model::{Message, Role, ToolSpec};

const VERSION: u64 = 1;

/// What is fixed when a conversation starts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub id: String,
    #[serde(serialize_with = "lossy")]
    pub cwd: PathBuf,
    pub name: Option<String>,
    pub model: String,
    /// For a subagent, the conversation that started it.
    pub parent: Option<String>,
    pub system: String,
    pub tools: Vec<ToolSpec>,
}

/// The first line.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename = "header")]
pub struct Opening {
    version: u64,
    pub started: Timestamp,
    /// The start of the first prompt.
    pub title: String,
    #[serde(flatten)]
    pub header: Header,
}

impl Opening {
    pub fn new(header: Header) -> Self {
        Self { version: VERSION, started: Timestamp::now(), title: String::new(), header }
    }
}

/// Every later line. Messages have the shape that hooks written for Claude Code look for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Record {
    User {
        timestamp: Timestamp,
        message: Message,
    },
    Assistant {
        timestamp: Timestamp,
        message: Message,
    },
    /// From here on the model sees these in place of everything before.
    Compaction {
        messages: Vec<Message>,
    },
    /// The thinking blocks so far are no longer sent.
    ThinkingDropped,
    State {
        key: String,
        value: Value,
    },
}

impl From<Message> for Record {
    fn from(message: Message) -> Self {
        let timestamp = Timestamp::now();
        match message.role {
            Role::User => Self::User { timestamp, message },
            Role::Assistant => Self::Assistant { timestamp, message },
        }
    }
}

/// Reads a transcript a line at a time. A last line that was cut short counts as never written.
pub struct Reader<R = BufReader<File>> {
    source: R,
    path: PathBuf,
    line: Vec<u8>,
    line_number: usize,
    /// How many bytes were understood.
    pub length: u64,
}

impl Reader {
    /// `None` if there is no such file, or if its writer died before finishing the first line.
    pub fn open(path: &Path) -> Result<Option<(Opening, Self)>> {
        match File::open(path) {
            Ok(file) => Self::start(BufReader::new(file), path),
            Err(_) if !path.exists() => Ok(None),
            Err(error) => Err(SessionError::reading(path)(error)),
        }
    }
}

impl<R: BufRead> Reader<R> {
    pub fn start(source: R, path: &Path) -> Result<Option<(Opening, Self)>> {
        let mut reader =
            Self { source, path: path.into(), line: Vec::new(), line_number: 0, length: 0 };
        let Some(first) = reader.parse_line::<Value>()? else { return Ok(None) };
        if let Some(version) = first["version"].as_u64().filter(|version| *version > VERSION) {
            return Err(SessionError::Newer { path: path.into(), version });
        }
        let opening = serde_json::from_value(first).map_err(|error| reader.damage(&error))?;
        Ok(Some((opening, reader)))
    }

    fn parse_line<T: DeserializeOwned>(&mut self) -> Result<Option<T>> {
        loop {
            self.line.clear();
            let size = self.source.read_until(b'\n', &mut self.line);
            let size = size.map_err(SessionError::reading(&self.path))?;
            self.line_number += 1;
            let text = without_padding(&self.line);
            let parsed = match serde_json::from_slice(text) {
                Ok(parsed) => Some(parsed),
                Err(_) if !self.line.ends_with(b"\n") => return Ok(None),
                Err(_) if text.is_empty() => None,
                Err(error) => return Err(self.damage(&error)),
            };
            self.length += size as u64;
            if parsed.is_some() {
                return Ok(parsed);
            }
        }
    }

    fn damage(&self, error: &serde_json::Error) -> SessionError {
        let reason = error.to_string().replace(" at line 1 column ", " at column ");
        SessionError::Damaged { path: self.path.clone(), line: self.line_number, reason }
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        self.parse_line().transpose()
    }
}

/// A folder's name need not be UTF-8, and JSON must be.
fn lossy<S: serde::Serializer>(path: &Path, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}
