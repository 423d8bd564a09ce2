//! The agent as a library. All that is public here stays supported, so it is kept small and shares
//! no type with the rest of the crate.

mod builder;
mod event;
mod tool;

use std::sync::Arc;

pub use builder::Builder;
pub use event::Event;
use futures_util::FutureExt;
use tokio_util::sync::CancellationToken;

use crate::agent::{Conversation, Halt, Prompt, Runtime};
use crate::cli::Exit;

/// One conversation, with the skills, commands, tools, hooks and rules that `claude-cli` would
/// have in the same folder.
///
/// Nobody is asked anything: a call that no rule allows is refused. It needs a Tokio runtime with
/// I/O and time enabled.
///
/// ```no_run
/// # async fn example() -> Result<(), claude_cli::Error> {
/// let mut agent = claude_cli::Agent::builder().model("haiku").start().await?;
/// let answer = agent.send("/review src/main.rs").await?;
/// println!("{}", answer.text);
/// agent.close().await;
/// # Ok(())
/// # }
/// ```
pub struct Agent {
    runtime: Arc<Runtime>,
    conversation: Conversation,
}

/// The end of the work on one message.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The model's closing words.
    pub text: String,
    /// What the work cost in US dollars, or `None` if a model's price is not known.
    pub cost_usd: Option<f64>,
    /// The calls that were not allowed, such as `Bash: make install`.
    pub refused: Vec<String>,
}

/// Why an agent did not start, or did not finish. It reads as `claude-cli` would print it.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct Error(anyhow::Error);

impl Agent {
    /// Starts from what `claude-cli` would use: this process's folder and variables.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Works on prose, or on a `/command` with its arguments, until the model has answered.
    ///
    /// Dropping the future stops the work and its processes. The conversation can go on after
    /// that, and after an error.
    pub async fn send(&mut self, message: &str) -> Result<Answer, Error> {
        let cancel = CancellationToken::new();
        let _stop_on_drop = cancel.drop_guard_ref();
        let outcome = self.conversation.send(Prompt::text(message), &cancel).boxed().await;
        match outcome.halt {
            None => {}
            Some(Halt::Blocked(_)) if !outcome.answer.is_empty() => {}
            Some(halt) => return Err(Error(halt.into())),
        }
        let refused = outcome.refusals.iter().map(|it| format!("{}: {}", it.call.name, it.subject));
        Ok(Answer {
            text: outcome.answer,
            cost_usd: outcome.spend.cost(),
            refused: refused.collect(),
        })
    }

    /// Runs the `SessionEnd` hooks and lets MCP servers exit. Dropping the agent just ends them.
    pub async fn close(self) {
        self.conversation.close("other").boxed().await;
        self.runtime.shutdown().await;
    }
}

impl Error {
    /// The status with which `claude-cli` would exit: 1 failed, 2 misuse, 3 needs approval,
    /// 4 limit reached, 5 judged and failed.
    pub fn exit_code(&self) -> u8 {
        Exit::from(&self.0) as u8
    }
}
