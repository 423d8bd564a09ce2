//! What the user chose for a run.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::{Limits, Schema};
use crate::model::Options;
use crate::tools::AnyTool;

#[derive(Clone, Default)]
pub struct Setup {
    /// A model named for this run. It beats the one of `agent`, which beats `default_model`.
    pub model: Option<String>,
    pub default_model: String,
    pub options: Options,
    /// Takes the place of our own system prompt.
    pub system_prompt: Option<String>,
    pub appended_prompt: Option<String>,
    /// The only built-in tools to offer.
    pub tools: Option<Vec<String>>,
    pub extra_tools: Vec<Arc<dyn AnyTool>>,
    pub python: bool,
    pub sandbox: bool,
    /// The subagent type whose prompt and tools the main conversation takes.
    pub agent: Option<String>,
    /// More subagent types: by name, their frontmatter and `prompt`.
    pub agents: Map<String, Value>,
    /// Neither the user nor the model can run a skill or command.
    pub no_commands: bool,
    pub mcp_configs: Vec<String>,
    /// Only the servers in `mcp_configs` start.
    pub strict_mcp: bool,
    pub limits: Limits,
    pub check: Option<String>,
    pub check_retries: Option<u32>,
    pub schema: Option<Arc<Schema>>,
    /// No transcript is stored.
    pub ephemeral: bool,
    /// Outcomes hold both sides of each change to a file, so that it can be undone.
    pub keeps_changes: bool,
    /// Nothing with an effect runs: no hook, no server, and only read-only shell blocks.
    pub rehearsal: bool,
}
