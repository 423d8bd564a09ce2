//! What each request cost: a line for each, in a file for each UTC day that all runs share.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::journal::{Journal, without_padding};
use crate::config::clock;
use crate::model::Usage;

const VERSION: u32 = 1;

/// One request, with all its retries.
#[derive(Clone, Debug, Default)]
pub struct Charge {
    pub session: String,
    pub model: String,
    pub command: Option<String>,
    /// The skills that were loaded when it was sent.
    pub skills: Vec<String>,
    pub usage: Usage,
    /// In dollars; `None` for a model with no known price.
    pub cost: Option<f64>,
    pub latency: Duration,
    pub retries: u32,
    /// The kind of error that it ended in.
    pub error: Option<String>,
}

/// A charge as it is stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub version: u32,
    pub timestamp: Timestamp,
    pub session: String,
    pub model: String,
    pub command: Option<String>,
    pub skills: Vec<String>,
    pub input_tokens: u64,
    pub output_tokens: u64,
    pub cache_read_tokens: u64,
    pub cache_write_tokens: u64,
    pub cost_usd: Option<f64>,
    pub latency_ms: u64,
    pub retries: u32,
    pub error: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Ledger {
    folder: PathBuf,
}

impl Ledger {
    pub fn new(state: impl AsRef<Path>) -> Self {
        Self { folder: state.as_ref().join("usage") }
    }

    pub fn record(&self, charge: &Charge) -> Result<()> {
        let entry = Entry::from(charge.clone());
        let path = self.file_for(entry.timestamp);
        Journal::open(&path, Duration::from_secs(2))
            .and_then(|mut journal| journal.append([entry]))
            .with_context(|| format!("cannot record the cost in {}", path.display()))
    }

    /// Shows `visit` each entry from `since` on. Gives the number of lines that made no sense.
    pub fn read(&self, since: Timestamp, mut visit: impl FnMut(&Entry)) -> Result<usize> {
        let mut unreadable = 0;
        for path in self.files_from(since)? {
            let failure = || format!("cannot read {}", path.display());
            for line in BufReader::new(File::open(&path).with_context(failure)?).split(b'\n') {
                let line = line.with_context(failure)?;
                match serde_json::from_slice::<Entry>(without_padding(&line)) {
                    Ok(entry) if entry.version > VERSION => unreadable += 1,
                    Ok(entry) if entry.timestamp >= since => visit(&entry),
                    Ok(_) => {}
                    Err(_) => unreadable += usize::from(!without_padding(&line).is_empty()),
                }
            }
        }
        Ok(unreadable)
    }

    /// A notice, if what was spent since local midnight has reached `limit` dollars.
    pub fn daily_warning(&self, limit: f64) -> Option<String> {
        let midnight = clock::now().start_of_day().ok()?.timestamp();
        let mut spent = 0.0;
        self.read(midnight, |entry| spent += entry.cost_usd.unwrap_or_default()).ok()?;
        (spent >= limit).then(|| {
            format!(
                "today's requests have cost ${spent:.2}, and you asked to be warned at ${limit:.2}; \
                 `claude-cli usage --days 1` shows on what"
            )
        })
    }

    fn file_for(&self, moment: Timestamp) -> PathBuf {
        self.folder.join(format!("{}.jsonl", TimeZone::UTC.to_datetime(moment).date()))
    }

    fn files_from(&self, since: Timestamp) -> Result<Vec<PathBuf>> {
        if !self.folder.exists() {
            return Ok(Vec::new());
        }
        let failure = || format!("cannot read {}", self.folder.display());
        let first = self.file_for(since);
        let paths =
            fs::read_dir(&self.folder).with_context(failure)?.flatten().map(|entry| entry.path());
        Ok(paths
            .filter(|path| *path >= first && path.extension() == Some("jsonl".as_ref()))
            .collect())
    }
}

impl From<Charge> for Entry {
    fn from(charge: Charge) -> Self {
        Self {
            version: VERSION,
            timestamp: Timestamp::now(),
            session: charge.session,
            model: charge.model,
            command: charge.command,
            skills: charge.skills,
            input_tokens: charge.usage.input_tokens,
            output_tokens: charge.usage.output_tokens,
            cache_read_tokens: charge.usage.cache_read_input_tokens,
            cache_write_tokens: charge.usage.cache_creation_input_tokens,
            cost_usd: charge.cost,
            latency_ms: charge.latency.as_millis().try_into().unwrap_or(u64::MAX),
            retries: charge.retries,
            error: charge.error,
        }
    }
}
