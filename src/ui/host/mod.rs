//! The front end for a host program, such as the Agent SDK: messages and control requests come
//! as JSON lines on stdin, and the script front end's lines go back.

mod channel;
mod greeting;
mod message;
mod referee;
mod session;

use std::sync::Arc;

pub use channel::Channel;
pub use greeting::Greeting;
pub use referee::Referee;
pub use session::Session;

use super::script::{JsonLines, Notices};
use crate::agent::{Event, Subagent, View};

/// The usual lines but for a turn's result, which the [`Session`] prints once it is ready for more.
pub struct HostView(pub Arc<JsonLines>);

impl View for HostView {
    fn show(&self, from: Option<&Subagent>, event: Event<'_>) {
        Notices.show(from, event);
        if !matches!(event, Event::Finished(_)) {
            self.0.show(from, event);
        }
    }
}
