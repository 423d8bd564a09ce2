//! What the loop may need to ask of a person, or of a host program that stands for one.

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Subagent;
use crate::config::Power;
use crate::config::trust::Standing;
use crate::model::ToolCall;
use crate::permission::Mode;
use crate::tools::Change;

/// Questions come one at a time. Dropping a future withdraws its question.
#[async_trait]
pub trait Asker: Send + Sync {
    async fn approve(&self, request: &Approval<'_>) -> Consent;

    /// Whether the project may use these powers. Each has its standing at the same index.
    async fn trust(&self, powers: &[Power], standings: &[Standing]) -> bool;

    /// One answer a question, or `None` if the user will not say.
    async fn choose(&self, call: &ToolCall, questions: &[Choice]) -> Option<Vec<String>>;

    /// The mode to carry the plan out in, or what the user wants changed.
    async fn approve_plan(&self, call: &ToolCall, plan: &str) -> Result<Mode, String>;
}

/// A call that no rule settles.
pub struct Approval<'a> {
    pub from: Option<&'a Subagent>,
    pub call: &'a ToolCall,
    /// The whole command, path or URL.
    pub subject: &'a str,
    pub change: Option<&'a Change>,
    /// Why it needs a yes.
    pub reason: &'a str,
    /// The rules that a lasting yes would add. With none, only this call can be approved.
    pub rules: &'a [String],
}

#[derive(Clone, Debug, PartialEq)]
pub enum Consent {
    Once,
    /// Adds the rules until the conversation ends.
    Conversation,
    /// Saves the rules.
    Always,
    /// Yes, to this input in place of the model's.
    Amended(Value),
    /// No, with a word for the model, which may be empty.
    No(String),
    /// No, and stop the turn.
    Interrupt,
}

/// A question from the model.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Choice {
    pub question: String,
    #[serde(default)]
    pub header: String,
    #[serde(default)]
    pub options: Vec<ChoiceOption>,
    #[serde(default)]
    pub multi_select: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChoiceOption {
    pub label: String,
    #[serde(default)]
    pub description: String,
}
