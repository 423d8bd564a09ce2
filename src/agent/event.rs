//! What the loop tells a front end. The loop itself prints nothing.

use super::{Outcome, Runtime};
use crate::catalog::Catalog;
use crate::model::{Progress, Reply, ToolCall, ToolSpec};
use crate::tools::{Output, Todo};

/// Shows a run as it happens.
pub trait View: Send + Sync {
    /// `from` is `None` for the main conversation.
    fn show(&self, from: Option<&Subagent>, event: Event<'_>);
}

/// A subagent, as the source of an event or a question.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subagent {
    /// The id of the tool call that started it.
    pub call_id: String,
    /// Its type, such as `Explore`.
    pub name: String,
}

/// Any text in an event may hold control characters: it comes from files, tools or the model.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    /// A user message was taken up.
    Started(&'a Overview<'a>),
    /// A request is on its way to the model.
    Requesting,
    /// A piece of the reply, or word of a retry, which voids the pieces before it.
    Progress(&'a Progress<'a>),
    /// The whole reply. Its text came in pieces before.
    Replied(&'a Reply),
    /// The call passed the gate and is running. It may be ours, such as a template's shell block.
    ToolStarted {
        call: &'a ToolCall,
        subject: &'a str,
    },
    ToolProgress {
        call_id: &'a str,
        text: &'a str,
    },
    /// Comes for every call, also for one that was refused and so never started.
    ToolFinished {
        call: &'a ToolCall,
        subject: &'a str,
        output: &'a Output,
    },
    Todos(&'a [Todo]),
    Compacting,
    Compacted {
        automatic: bool,
        tokens_before: u64,
    },
    /// The hooks of an event such as `PreToolUse` ran.
    Hooked {
        event: &'a str,
        blocked: bool,
    },
    /// Something that the user should know, and that does not stop the run.
    Notice(&'a str),
    /// The work on a user message is over.
    Finished(&'a Outcome),
}

/// What a conversation has at hand.
pub struct Overview<'a> {
    pub session_id: String,
    pub model: String,
    /// The model's context window, in tokens.
    pub window: u64,
    pub tools: &'a [ToolSpec],
    pub runtime: &'a Runtime,
    pub catalog: &'a Catalog,
}
