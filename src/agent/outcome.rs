//! How the work on one user message ended.

use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use super::actor::Tally;
use super::turn::Task;
use super::{Agent, Spend};
use crate::model::{ModelError, StopReason, ToolCall};
use crate::session::SessionError;
use crate::tools::Change;

#[derive(Debug)]
pub struct Outcome {
    /// Why the work is not simply done.
    pub halt: Option<Halt>,
    /// The model's closing text; empty if it never got that far.
    pub answer: String,
    /// The answer as a value, if a schema was given and it fits.
    pub structured: Option<Value>,
    pub stop_reason: Option<StopReason>,
    /// Whether a check or a verdict had a say in how it ended, or would have had.
    pub is_judged: bool,
    pub session_id: String,
    /// How many replies the main conversation got.
    pub turns: u32,
    pub duration: Duration,
    /// Subagents included, as in the fields below.
    pub spend: Spend,
    pub refusals: Vec<Refusal>,
    /// What Write and Edit changed, oldest first, if the run was told to keep that.
    pub changes: Vec<Arc<Change>>,
}

/// A reason for the loop to stop short of success.
#[derive(Debug, thiserror::Error)]
pub enum Halt {
    /// The request could not be made as it was given.
    #[error("{0:#}")]
    Misuse(anyhow::Error),
    /// Says what needed approval, and how to give it.
    #[error("{0}")]
    Blocked(String),
    #[error(transparent)]
    Limit(#[from] Limit),
    #[error(transparent)]
    Rejected(#[from] Rejection),
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error("a hook stopped the run: {0}")]
    Hook(String),
    #[error("{0:#}")]
    Failed(#[from] anyhow::Error),
    #[error("interrupted")]
    Interrupted,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Limit {
    #[error("reached the limit of {0} turns (--max-turns)")]
    Turns(u32),
    #[error("spent the budget of ${0} (--max-budget-usd)")]
    Cost(f64),
    #[error("spent the budget of {0} tokens (--max-total-tokens)")]
    Tokens(u64),
    #[error("ran out of time after {0:?} (--timeout)")]
    Time(Duration),
    #[error("reply after reply was cut off at its length limit (--max-tokens)")]
    Output,
}

/// The work was judged, and failed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Rejection {
    #[error("{0}")]
    Verdict(String),
    #[error("the check `{command}` failed:\n{output}")]
    Check { command: String, output: String },
    #[error("the answer does not fit the schema:\n{0}")]
    Schema(String),
}

/// A call that the gate did not let through.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub call: ToolCall,
    pub subject: String,
    /// If it only lacked someone to approve it: the flags that would have.
    pub remedy: Option<String>,
}

impl From<SessionError> for Halt {
    fn from(error: SessionError) -> Self {
        if error.is_misuse() { Self::Misuse(error.into()) } else { Self::Failed(error.into()) }
    }
}

impl Halt {
    /// A fixed word for logs and JSON: the `terminal_reason`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Misuse(_) => "misuse",
            Self::Blocked(_) => "blocked",
            Self::Limit(Limit::Turns(_)) => "max_turns",
            Self::Limit(Limit::Cost(_) | Limit::Tokens(_)) => "budget_exhausted",
            Self::Limit(Limit::Time(_)) => "timeout",
            Self::Limit(Limit::Output) => "max_tokens",
            Self::Rejected(Rejection::Verdict(_)) => "verdict_failed",
            Self::Rejected(Rejection::Check { .. }) => "check_failed",
            Self::Rejected(Rejection::Schema(_)) => "schema_failed",
            Self::Model(ModelError::PromptTooLong { .. }) => "prompt_too_long",
            Self::Model(_) => "api_error",
            Self::Hook(_) => "hook_stopped",
            Self::Failed(_) => "failed",
            Self::Interrupted => "aborted_streaming",
        }
    }
}

impl Agent {
    /// Weighs how the loop ended against the verdict and what was refused on the way.
    pub fn conclude(&self, task: Task, halt: Option<Halt>, duration: Duration) -> Outcome {
        let tally = std::mem::take(&mut *self.tally());
        let is_answered =
            matches!(halt, None | Some(Halt::Rejected(_) | Halt::Limit(Limit::Output)));
        let advice = self.advice(&tally);
        let halt = match halt.or_else(|| judgement(&tally, advice.is_some())) {
            Some(Halt::Blocked(why)) => {
                Some(Halt::Blocked(format!("{why}\n{}", advice.unwrap_or_default())))
            }
            halt => halt,
        };
        Outcome {
            halt,
            is_judged: tally.verdict.is_some() || !task.contract.checks.is_empty(),
            answer: if is_answered { task.answer } else { String::new() },
            structured: task.structured,
            stop_reason: task.stop_reason,
            session_id: self.family.session_id.clone(),
            turns: task.turns,
            duration,
            spend: tally.spend,
            refusals: tally.refusals,
            changes: tally.changes,
        }
    }

    /// How to allow each call that lacked only approval, if there was one.
    fn advice(&self, tally: &Tally) -> Option<String> {
        let mut lines = Vec::new();
        for Refusal { call, subject, remedy } in &tally.refusals {
            let subject = subject.lines().next().unwrap_or_default();
            let line =
                remedy.as_ref().map(|remedy| format!("{} `{subject}` needs {remedy}", call.name));
            lines.extend(line.filter(|line| !lines.contains(line)));
        }
        if !lines.is_empty() && (tally.distrusted || self.runtime.distrusts) {
            lines.push(
                "The project's own rules may cover it: see `claude-cli trust`, or pass --trust."
                    .into(),
            );
        }
        (!lines.is_empty()).then(|| lines.join("\n"))
    }
}

/// What stands against work that the model calls done.
fn judgement(tally: &Tally, lacked_approval: bool) -> Option<Halt> {
    let blocked = || Halt::Blocked("something needed approval, and nobody could be asked".into());
    match &tally.verdict {
        Some(verdict) if !verdict.was_reached() && lacked_approval => Some(blocked()),
        Some(verdict) if let Some(rejection) = verdict.rejection() => Some(rejection.into()),
        _ => (lacked_approval && !tally.check_passed).then(blocked),
    }
}
