//! The log: terse lines on stderr, and JSON lines in a file.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use jiff::Timestamp;
use serde_json::{Value, json};
use tracing::Level;

use super::observer::Happening;
use crate::ui::printable;

pub struct Log {
    /// The finest level that goes to stderr, if any does.
    stderr: Option<Level>,
    file: Option<File>,
    started: Instant,
}

impl Log {
    pub fn open(stderr: Option<Level>, path: Option<&Path>) -> Result<Self> {
        let open = |path: &Path| {
            let file = File::options().append(true).create(true).mode(0o600).open(path);
            file.with_context(|| format!("--debug-file: cannot write to {}", path.display()))
        };
        Ok(Self { stderr, file: path.map(open).transpose()?, started: Instant::now() })
    }

    pub fn is_wanted(&self) -> bool {
        self.stderr.is_some() || self.file.is_some()
    }

    /// A log that cannot be written must not stop the work, so its errors are dropped.
    pub fn write(&self, happening: &Happening<'_>) {
        if self.stderr.is_some_and(|finest| happening.level <= finest) {
            io::stderr().write_all(printable(&self.as_text(happening)).as_bytes()).ok();
        }
        if let Some(mut file) = self.file.as_ref() {
            file.write_all(as_json(happening).as_bytes()).ok();
        }
    }

    fn as_text(&self, Happening { what, duration, fields, .. }: &Happening<'_>) -> String {
        let took = duration.map(|took| format!(" ({} ms)", took.as_millis())).unwrap_or_default();
        let pairs: String =
            fields.iter().map(|(name, value)| format!(" {name}={}", word(value))).collect();
        format!("{:7.3}s {what}{took}{pairs}\n", self.started.elapsed().as_secs_f64())
    }
}

/// Quoted, unless it is one plain word.
fn word(value: &Value) -> String {
    let is_plain =
        |text: &&str| !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || c == '"');
    value.as_str().filter(is_plain).map_or_else(|| value.to_string(), str::to_owned)
}

fn as_json(Happening { what, level, duration, fields, inherited }: &Happening<'_>) -> String {
    let mut line = json!({"timestamp": Timestamp::now(), "level": level.as_str(), "event": what});
    if let Some(duration) = duration {
        line["duration_ms"] = json!(duration.as_micros() as f64 / 1e3);
    }
    for (name, value) in inherited.iter().chain(fields) {
        line[name] = value.clone();
    }
    format!("{line}\n")
}
