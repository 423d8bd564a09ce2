//! What an embedding program is told of the work as it happens.

use serde_json::Value;

use crate::agent::{self, Subagent, View};
use crate::model::Progress;

/// A step of the work. Its text comes from the model, tools or files, and may hold control
/// characters.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A piece of the model's reply. Subagents' replies are left out.
    Text(&'a str),
    /// The reply broke off and starts again, which voids its pieces so far.
    Retry,
    /// A call passed the rules, and is running.
    #[non_exhaustive]
    ToolStarted {
        /// The same in the call's [`ToolFinished`](Self::ToolFinished).
        id: &'a str,
        /// The tool's name.
        name: &'a str,
        /// The call's arguments.
        input: &'a Value,
    },
    /// A call is over. This also comes for one that was refused, and so never started.
    #[non_exhaustive]
    ToolFinished {
        /// The call's id.
        id: &'a str,
        /// The tool's name.
        name: &'a str,
        /// Whether it failed or was refused.
        is_error: bool,
    },
    /// Something that a user should know, such as a setting that was left out.
    Notice(&'a str),
}

pub(super) struct Listener<F>(pub F);

impl<F: Fn(Event<'_>) + Send + Sync> View for Listener<F> {
    fn show(&self, from: Option<&Subagent>, event: agent::Event<'_>) {
        use agent::Event as Inner;
        self.0(match event {
            Inner::Progress(Progress::Text(text)) if from.is_none() => Event::Text(text),
            Inner::Progress(Progress::Retry { .. }) if from.is_none() => Event::Retry,
            Inner::ToolStarted { call, .. } => {
                Event::ToolStarted { id: &call.id, name: &call.name, input: &call.input }
            }
            Inner::ToolFinished { call, output, .. } => {
                Event::ToolFinished { id: &call.id, name: &call.name, is_error: output.is_error }
            }
            Inner::Notice(text) | Inner::Progress(&Progress::Notice(text)) => Event::Notice(text),
            _ => return,
        });
    }
}
