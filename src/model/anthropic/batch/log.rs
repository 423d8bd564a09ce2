//! The list of submitted batches: JSON lines, each on disk before the step that it announces.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Entry {
    Start {
        version: u32,
        run: String,
    },
    /// These requests are about to be sent.
    Sending(Submission),
    /// The id of the batch that the last submission became.
    Sent(String),
    /// The last submission became no batch.
    Unsent,
}

#[derive(Serialize, Deserialize)]
pub struct Submission {
    pub at: Timestamp,
    pub requests: Vec<String>,
}

pub struct Log {
    path: PathBuf,
    file: File,
    /// The batch that holds each request whose answer has not been taken.
    pub batches: HashMap<String, Arc<str>>,
    /// Every batch so far.
    pub sent: Vec<Arc<str>>,
    /// How many of them an earlier process sent.
    pub inherited: usize,
    /// A submission whose fate is not known.
    pub doubtful: Option<Submission>,
}

impl Log {
    /// Also gives the run's id.
    pub fn open(path: &Path) -> io::Result<(Self, String)> {
        let mut file = File::options().read(true).append(true).create(true).open(path)?;
        let mut text = String::new();
        file.read_to_string(&mut text)?;
        let whole = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
        let (batches, sent, inherited) = Default::default();
        let mut log =
            Self { path: path.to_owned(), file, batches, sent, inherited, doubtful: None };
        let mut entries = whole.lines().map(serde_json::from_str);
        let run = match entries.next() {
            Some(Ok(Entry::Start { version: VERSION, run })) => Some(run),
            Some(_) => {
                return Err(io::Error::other(format!("it is no batch list of version {VERSION}")));
            }
            None => None,
        };
        entries.try_for_each(|entry| entry.map(|entry| log.apply(entry)))?;
        log.inherited = log.sent.len();
        log.file.set_len(whole.len() as u64)?;
        let run = run.unwrap_or_else(|| uuid::Uuid::new_v4().to_string());
        if whole.is_empty() {
            log.append(Entry::Start { version: VERSION, run: run.clone() })?;
        }
        Ok((log, run))
    }

    pub fn append(&mut self, entry: Entry) -> io::Result<()> {
        self.file.write_all((serde_json::to_string(&entry)? + "\n").as_bytes())?;
        self.file.sync_data()?;
        self.apply(entry);
        Ok(())
    }

    pub fn remove(&self) -> io::Result<()> {
        std::fs::remove_file(&self.path)
    }

    fn apply(&mut self, entry: Entry) {
        match (entry, self.doubtful.take()) {
            (Entry::Sending(submission), _) => self.doubtful = Some(submission),
            (Entry::Sent(batch), Some(Submission { requests, .. })) => {
                let batch = Arc::<str>::from(batch);
                self.batches.extend(requests.into_iter().map(|id| (id, batch.clone())));
                self.sent.push(batch);
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_1_list_is_read_and_its_torn_end_dropped() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("list");
        let fixture = include_str!("../../../../tests/fixtures/batches-v1.jsonl");
        std::fs::write(&path, format!("{fixture}{{\"sen")).unwrap();

        let (log, run) = Log::open(&path).unwrap();

        assert_eq!(run, "7f0c1f4e-3a52-4d0b-9c56-0b6f6d1a2e90");
        assert_eq!(log.batches, ["a", "b"].map(|id| (id.into(), "msgbatch_1".into())).into());
        assert_eq!(log.doubtful.unwrap().requests, ["d"]);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), fixture);
    }
}
