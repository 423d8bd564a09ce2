//! What happens to a call that no rule decides.

use std::fmt;
use std::str::FromStr;

use anyhow::bail;

/// How much runs without a question.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Reads are free; edits, commands and the web ask.
    #[default]
    Default,
    /// Edits inside the working folders are free too.
    AcceptEdits,
    /// Edits are refused.
    Plan,
    /// What would ask is refused.
    DontAsk,
    /// Only deny rules, ask rules and critical removals stop a call.
    Bypass,
}

impl Mode {
    /// The name used in flags, settings and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::AcceptEdits => "acceptEdits",
            Self::Plan => "plan",
            Self::DontAsk => "dontAsk",
            Self::Bypass => "bypassPermissions",
        }
    }
}

impl FromStr for Mode {
    type Err = anyhow::Error;

    fn from_str(name: &str) -> anyhow::Result<Self> {
        Ok(match &*name.to_lowercase() {
            "default" | "manual" | "auto" => Self::Default,
            "acceptedits" => Self::AcceptEdits,
            "plan" => Self::Plan,
            "dontask" => Self::DontAsk,
            "bypasspermissions" => Self::Bypass,
            _ => bail!(
                "`{name}` is not a permission mode; \
                 use default, acceptEdits, plan, dontAsk or bypassPermissions"
            ),
        })
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
