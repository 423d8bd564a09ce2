//! The moments at which hooks run, and what a hook may do at each.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Claude Code's other events. Nothing here corresponds to them, so their hooks never run.
pub(super) const WITHOUT_A_MOMENT: &[&str] = &[
    "ConfigChange",
    "CwdChanged",
    "DirectoryAdded",
    "Elicitation",
    "ElicitationResult",
    "FileChanged",
    "InstructionsLoaded",
    "MessageDisplay",
    "PermissionDenied",
    "PostModelSwitch",
    "PreModelSwitch",
    "Setup",
    "StopFailure",
    "TaskCompleted",
    "TaskCreated",
    "TeammateIdle",
    "WorktreeCreate",
    "WorktreeRemove",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum HookEvent {
    SessionStart,
    UserPromptSubmit,
    UserPromptExpansion,
    PreToolUse,
    PermissionRequest,
    PostToolUse,
    PostToolUseFailure,
    PostToolBatch,
    Stop,
    SubagentStart,
    SubagentStop,
    PreCompact,
    PostCompact,
    Notification,
    SessionEnd,
}

/// What comes of a hook's objection, which it raises by exiting with status 2.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Objection {
    Blocks,
    IsShown,
    IsIgnored,
}

impl HookEvent {
    /// The field of the input that matchers are tried on.
    pub(super) fn matched_field(self) -> Option<&'static str> {
        use HookEvent::*;
        match self {
            PreToolUse | PermissionRequest | PostToolUse | PostToolUseFailure => Some("tool_name"),
            SessionStart => Some("source"),
            UserPromptExpansion => Some("command_name"),
            SubagentStart | SubagentStop => Some("agent_type"),
            PreCompact | PostCompact => Some("trigger"),
            Notification => Some("notification_type"),
            SessionEnd => Some("reason"),
            UserPromptSubmit | PostToolBatch | Stop => None,
        }
    }

    pub(super) fn is_about_a_tool(self) -> bool {
        self.matched_field() == Some("tool_name")
    }

    pub(super) fn objection(self) -> Objection {
        use HookEvent::*;
        match self {
            SessionStart | SubagentStart | PostCompact | SessionEnd => Objection::IsShown,
            PermissionRequest | Notification => Objection::IsIgnored,
            _ => Objection::Blocks,
        }
    }

    /// Whether what a hook prints goes to the model even if it is not JSON.
    pub(super) fn takes_plain_text(self) -> bool {
        matches!(self, Self::SessionStart | Self::UserPromptSubmit | Self::UserPromptExpansion)
    }

    /// Whether a message to the model is sure to follow, to carry what background hooks said.
    pub(super) fn precedes_a_message(self) -> bool {
        matches!(self, Self::UserPromptSubmit | Self::PostToolUse | Self::PostToolUseFailure)
    }

    pub(super) fn default_timeout(self) -> Duration {
        match self {
            Self::UserPromptSubmit => Duration::from_secs(30),
            Self::SessionEnd => Duration::from_millis(1500),
            _ => Duration::from_secs(600),
        }
    }
}

impl fmt::Display for HookEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
