//! The front ends for scripts: notices on stderr, and JSON on stdout.

mod lines;
mod wire;

use std::sync::Arc;

pub use lines::{Detail, JsonLines};
pub use wire::{result, stamped};

use crate::agent::{Event, Subagent, View};
use crate::model::Progress;

/// Tells of nothing but notices and retries.
pub struct Notices;

/// Shows each event in two views.
pub struct Both(pub Arc<dyn View>, pub Arc<dyn View>);

impl View for Notices {
    fn show(&self, _: Option<&Subagent>, event: Event<'_>) {
        match event {
            Event::Notice(text) | Event::Progress(&Progress::Notice(text)) => super::notice(text),
            Event::Progress(Progress::Retry { attempt, max, delay, error }) => {
                let error = error.to_string();
                let cause = error.lines().next().unwrap_or_default();
                super::notice(&format!("{cause}; retry {attempt} of {max} in {delay:.1?}"));
            }
            Event::Compacted { automatic: true, .. } => {
                super::notice("the conversation was summarised, to fit the model's window");
            }
            _ => {}
        }
    }
}

impl View for Both {
    fn show(&self, from: Option<&Subagent>, event: Event<'_>) {
        self.0.show(from, event);
        self.1.show(from, event);
    }
}
