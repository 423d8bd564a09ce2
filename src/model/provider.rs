//! What the loop needs from a model, whoever serves it.

use std::time::Duration;

use async_trait::async_trait;
use serde_json::Value;

use super::{Message, Model, ModelError, Options, Reply, ToolChoice, ToolSpec};

#[async_trait]
pub trait Provider: Send + Sync {
    /// One reply, whole or not at all. Dropping the future gives the request up.
    async fn complete(
        &self,
        request: &Request<'_>,
        progress: OnProgress<'_>,
    ) -> Result<Reply, ModelError>;

    /// The size of the prompt, as the server counts it.
    async fn count_tokens(&self, request: &Request<'_>) -> Result<u64, ModelError>;

    /// Whether [`Options::server_tools`] can hold the web search tool.
    fn searches_web(&self) -> bool;
}

pub type OnProgress<'a> = &'a (dyn Fn(&Progress<'_>) + Send + Sync);

/// What happens before a reply is whole.
pub enum Progress<'a> {
    Text(&'a str),
    Thinking,
    /// An event of a Messages API stream, as it came.
    Event(&'a Value),
    /// The attempt failed, and the text that it streamed is void.
    Retry {
        attempt: u32,
        max: u32,
        delay: Duration,
        error: &'a ModelError,
    },
    /// Something that the user should know, such as a change of model.
    Notice(&'a str),
}

/// It borrows the history, which is written straight into the request's body.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub model: &'a Model,
    pub system: &'a str,
    pub tools: &'a [ToolSpec],
    pub messages: &'a [Message],
    pub options: &'a Options,
    /// Empty for the main conversation, else the subagent's type.
    pub conversation: &'a str,
}

impl Request<'_> {
    /// A forced call holds only for the reply to a prompt, or the model could never finish.
    pub(super) fn tool_choice(&self) -> &ToolChoice {
        let answers_prompt = || {
            let last = self.messages.last().map_or(&[][..], |message| message.content());
            self.conversation.is_empty() && last.iter().all(|block| block.kind() != "tool_result")
        };
        match &self.options.tool_choice {
            _ if self.tools.is_empty() && self.options.server_tools.is_empty() => &ToolChoice::Auto,
            _ if self.options.forbid_tools => &ToolChoice::None,
            choice if !choice.is_forced() => choice,
            choice if self.model.forces_tools(self.options) && answers_prompt() => choice,
            _ => &ToolChoice::Auto,
        }
    }
}
