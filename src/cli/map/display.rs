//! What `map` shows on stderr: a bar at a terminal, failures, notices and a last line of totals.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, IsTerminal};
use std::sync::Mutex;
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use super::item::Key;
use super::record::{Record, Status};
use crate::agent::{Event, Subagent, View};
use crate::cli::Exit;
use crate::cli::telemetry::LogFlags;
use crate::model::Progress;
use crate::process::lock;
use crate::ui;

/// Any more failures are in the results only.
const SHOWN_FAILURES: u64 = 10;
const SHOWN_NOTICES: usize = 1000;

pub struct Display {
    bar: ProgressBar,
    tally: Mutex<Tally>,
    /// Every item would repeat the same notices.
    told: Mutex<HashSet<Key>>,
    latest_news: Mutex<String>,
}

#[derive(Default)]
struct Tally {
    done: u64,
    failures: BTreeMap<Status, u64>,
    spent: Option<f64>,
}

impl Display {
    pub fn new(log: &LogFlags) -> Self {
        let bar = if io::stderr().is_terminal() && !log.verbose && !log.debug {
            ProgressBar::no_length().with_style(style("{spinner} {pos} items, {elapsed}; {msg}"))
        } else {
            ProgressBar::hidden()
        };
        let (tally, told, latest_news) = Default::default();
        Self { bar, tally, told, latest_news }
    }

    pub fn has_bar(&self) -> bool {
        !self.bar.is_hidden()
    }

    pub fn start(&self) {
        if self.has_bar() {
            self.bar.set_message(lock(&self.tally).summary());
            self.bar.enable_steady_tick(Duration::from_millis(120));
        }
    }

    pub fn set_total(&self, total: usize) {
        self.bar.set_length(total as u64);
        self.bar.set_style(style("{spinner} {bar:24} {pos}/{len}, {eta} left; {wide_msg}"));
    }

    /// `spent` is the cost of the whole run so far.
    pub fn count(&self, record: &Record, spent: Option<f64>) {
        let mut tally = lock(&self.tally);
        tally.spent = spent;
        match record.status {
            Status::Done => tally.done += 1,
            status => *tally.failures.entry(status).or_default() += 1,
        }
        if let Some(error) = record.error.as_ref().filter(|_| tally.failed() <= SHOWN_FAILURES) {
            self.bar.suspend(|| ui::error(&format!("{:.80}: {error:.600}", record.id)));
        }
        self.bar.set_message(tally.summary());
        self.bar.inc(1);
    }

    pub fn print(&self, record: &Record) -> Result<()> {
        let print = || Ok(ui::print_json(record)?);
        if self.has_bar() && io::stdout().is_terminal() { self.bar.suspend(print) } else { print() }
    }

    /// Tells of a change that may come again, unless it was the last to be told.
    pub fn announce(&self, text: &str) {
        if std::mem::replace(&mut *lock(&self.latest_news), text.to_owned()) != text {
            self.bar.suspend(|| ui::notice(text));
        }
    }

    /// Gives the failures' exit code if they all have the same. `earlier` were done before this run.
    pub fn finish(&self, earlier: usize) -> Exit {
        self.bar.finish_and_clear();
        let tally = lock(&self.tally);
        let skipped = if earlier > 0 { format!("; {earlier} done before") } else { String::new() };
        ui::notice(&format!("{}{skipped}", tally.summary()));
        let exits = tally.failures.keys().map(|status| status.exit());
        exits.reduce(|_, _| Exit::Failed).unwrap_or(Exit::Done)
    }

    fn tell_once(&self, topic: &str, text: &str) {
        let mut told = lock(&self.told);
        if told.len() < SHOWN_NOTICES && told.insert(Key::of(topic)) {
            self.bar.suspend(|| ui::notice(text));
        }
    }
}

impl View for Display {
    fn show(&self, _: Option<&Subagent>, event: Event<'_>) {
        match event {
            Event::Notice(text) => self.tell_once(text, text),
            Event::Progress(Progress::Notice(text)) => self.announce(text),
            Event::Progress(Progress::Retry { error, .. }) => {
                self.tell_once(error.kind(), &format!("trying again after: {error}"));
            }
            _ => {}
        }
    }
}

impl Tally {
    fn failed(&self) -> u64 {
        self.failures.values().sum()
    }

    fn summary(&self) -> String {
        let spent = self.spent.map(|dollars| format!(", ${dollars:.4}")).unwrap_or_default();
        format!("{} done, {} failed{spent}", self.done, self.failed())
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("our own template is valid")
}
