//! The loop, and all that it needs around it: context, the gate's questions, subagents and hooks.
//!
//! A [`Runtime`] is what one process shares. Each [`Conversation`] on it has a transcript and an
//! `Agent`, which is the handle that tools act through. The loop itself is in `turn`.

mod actor;
mod briefing;
mod call;
mod compaction;
mod contract;
mod conversation;
mod event;
mod expansion;
mod gate;
pub mod hooks;
mod intake;
mod invocation;
mod limits;
mod opening;
mod outcome;
mod prompt;
mod question;
mod rehearsal;
mod request;
mod role;
mod runtime;
mod setup;
mod snapshot;
mod spend;
mod subagent;
mod tools;
mod turn;
mod workspace;
mod worktree;

use actor::Agent;
pub use contract::Schema;
pub use conversation::Conversation;
pub use event::{Event, Overview, Subagent, View};
pub use limits::Limits;
pub use opening::Opening;
pub use outcome::{Halt, Limit, Outcome, Refusal, Rejection};
pub use prompt::{Prompt, is_command};
pub use question::{Approval, Asker, Choice, Consent};
pub use rehearsal::Rehearsal;
pub use runtime::{Front, Parts, Runtime};
pub use setup::Setup;
pub use spend::Spend;
pub use tools::names_a_tool;
pub use workspace::{Sources, Workspace};
pub use worktree::Worktree;
