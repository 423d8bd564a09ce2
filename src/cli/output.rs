//! The flags that choose how a run is driven and shown.

use clap::{Args, ValueEnum};

use crate::ui::script::Detail;

const HEADING: &str = "Input and output";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    StreamJson,
}

#[derive(Args, Clone, Debug)]
pub struct OutputFlags {
    /// Answer once and never ask, as `claude -p` does
    #[arg(short, long, help_heading = HEADING)]
    pub print: bool,
    /// text, json or stream-json
    #[arg(long, value_name = "FORMAT", default_value = "text", hide_possible_values = true, hide_default_value = true, help_heading = HEADING)]
    pub output_format: Format,
    /// Show the expanded prompt, and send nothing; no key is needed
    #[arg(long, help_heading = HEADING)]
    pub dry_run: bool,
    /// Count and price the first request, and do not run it
    #[arg(long, conflicts_with = "dry_run", help_heading = HEADING)]
    pub count_tokens: bool,
    /// Leave stdin unread
    #[arg(long, hide_short_help = true, help_heading = HEADING)]
    pub no_stdin: bool,
    /// With stream-json, a host program such as the Agent SDK drives the run
    #[arg(long, value_name = "FORMAT", value_parser = ["text", "stream-json"], hide_short_help = true, help_heading = HEADING)]
    input_format: Option<String>,
    /// Stream the API's own events too
    #[arg(long, hide_short_help = true, help_heading = HEADING)]
    include_partial_messages: bool,
    /// Stream a line for each event whose hooks ran
    #[arg(long, hide_short_help = true, help_heading = HEADING)]
    include_hook_events: bool,
    /// Stream what subagents say, and not just their calls
    #[arg(long, hide_short_help = true, help_heading = HEADING)]
    forward_subagent_text: bool,
    /// Echo each user message that a host program sends
    #[arg(long, hide_short_help = true, help_heading = HEADING)]
    pub replay_user_messages: bool,
    /// Who answers permission questions: `stdio` for a host program, or an MCP tool
    #[arg(long, value_name = "TOOL", hide_short_help = true, help_heading = HEADING)]
    pub permission_prompt_tool: Option<String>,
    /// `none`: never ask
    #[arg(long, value_name = "none", value_parser = ["none"], hide_possible_values = true, conflicts_with = "permission_prompt_tool", hide_short_help = true, help_heading = HEADING)]
    permission_prompts: Option<String>,
}

impl OutputFlags {
    pub fn is_hosted(&self) -> bool {
        self.input_format.as_deref() == Some("stream-json")
    }

    pub fn is_rehearsal(&self) -> bool {
        self.dry_run || self.count_tokens
    }

    pub fn may_ask(&self) -> bool {
        !self.print && !self.is_rehearsal() && self.permission_prompts.is_none()
    }

    pub fn detail(&self) -> Detail {
        Detail {
            partial_messages: self.include_partial_messages,
            hook_events: self.include_hook_events,
            subagent_text: self.forward_subagent_text,
        }
    }

    /// Refuses a flag that would do nothing beside the others.
    pub fn check(&self) -> anyhow::Result<()> {
        let (streams, hosted) = (self.output_format == Format::StreamJson, self.is_hosted());
        const STREAM: &str = "--output-format stream-json";
        const HOST: &str = "--input-format stream-json";
        let needs = [
            ("--include-partial-messages", self.include_partial_messages && !streams, STREAM),
            ("--include-hook-events", self.include_hook_events && !streams, STREAM),
            ("--forward-subagent-text", self.forward_subagent_text && !streams, STREAM),
            (HOST, hosted && !streams, STREAM),
            ("--replay-user-messages", self.replay_user_messages && !hosted, HOST),
            (
                "--permission-prompt-tool stdio",
                self.permission_prompt_tool.as_deref() == Some("stdio") && !hosted,
                HOST,
            ),
            (HOST, hosted && (self.is_rehearsal() || self.no_stdin), "a real run that reads stdin"),
        ];
        match needs.into_iter().find(|(_, unmet, _)| *unmet) {
            Some((flag, _, need)) => anyhow::bail!("{flag} needs {need}"),
            None => Ok(()),
        }
    }
}
