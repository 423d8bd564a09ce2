//! The log: a line for each event, and one with its fields and duration for each span that ends.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use tracing_subscriber::Layer;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::fmt::{self, time};

use super::{Redactor, Sink};
use crate::ui::printable;

pub fn to_stderr(redactor: Arc<Redactor>) -> Sink {
    let clean = move |line: &str| printable(&redactor.redact(line)).into_owned();
    (fmt::layer().with_span_events(FmtSpan::CLOSE).log_internal_errors(false))
        .with_timer(time::uptime())
        .with_target(false)
        .with_writer(Mutex::new(Cleaned { out: io::stderr(), clean }))
        .boxed()
}

pub fn to_file(path: &Path, redactor: Arc<Redactor>) -> Result<Sink> {
    let out = (File::options().append(true).create(true).mode(0o600).open(path))
        .with_context(|| format!("--debug-file: cannot write to {}", path.display()))?;
    let clean = move |line: &str| redactor.redact_json(line) + "\n";
    Ok((fmt::layer().with_span_events(FmtSpan::CLOSE).log_internal_errors(false))
        .json()
        .flatten_event(true)
        .with_writer(Mutex::new(Cleaned { out, clean }))
        .boxed())
}

/// The formatter hands over each line in one write, so a secret is never split between two.
struct Cleaned<W, F> {
    out: W,
    clean: F,
}

impl<W: Write, F: Fn(&str) -> String> Write for Cleaned<W, F> {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.out.write_all((self.clean)(&String::from_utf8_lossy(line)).as_bytes())?;
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
