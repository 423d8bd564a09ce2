//! The flags of any run that talks to a model, and the runtime that they make.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use clap::Args;

use super::contract::ContractFlags;
use super::{WorkspaceFlags, read_file, read_json};
use crate::agent::{Front, Parts, Runtime, Setup, Workspace, names_a_tool};
use crate::cli::misuse;
use crate::cli::provider::ModelFlags;
use crate::cli::telemetry::{LogFlags, Telemetry};
use crate::config::Config;
use crate::permission::split_rules;

const AGENT: &str = "Prompt and tools";

#[derive(Args, Clone, Debug, Default)]
pub struct RunFlags {
    #[command(flatten)]
    pub model: ModelFlags,
    #[command(flatten)]
    pub contract: ContractFlags,
    #[command(flatten)]
    pub workspace: WorkspaceFlags,
    /// Confine shell commands, which then need no approval
    #[arg(long, help_heading = "Permissions")]
    pub sandbox: bool,

    /// Offer only these built-in tools; '' for none. Naming Python turns it on
    #[arg(long, value_name = "LIST", help_heading = AGENT)]
    pub tools: Option<Vec<String>>,
    /// Take a subagent's prompt, tools and model
    #[arg(long, value_name = "NAME", help_heading = AGENT)]
    pub agent: Option<String>,
    /// Define subagents: by name, a description and a prompt
    #[arg(long, value_name = "JSON|FILE", hide_short_help = true, help_heading = AGENT)]
    pub agents: Option<String>,
    /// Use this in place of the system prompt
    #[arg(long, value_name = "TEXT", hide_short_help = true, help_heading = AGENT)]
    pub system_prompt: Option<String>,
    /// The same, from a file
    #[arg(long, value_name = "FILE", conflicts_with = "system_prompt", hide_short_help = true, help_heading = AGENT)]
    pub system_prompt_file: Option<PathBuf>,
    /// Add to the system prompt
    #[arg(long, value_name = "TEXT", help_heading = AGENT)]
    pub append_system_prompt: Option<String>,
    /// The same, from a file
    #[arg(long, value_name = "FILE", conflicts_with = "append_system_prompt", hide_short_help = true, help_heading = AGENT)]
    pub append_system_prompt_file: Option<PathBuf>,
    /// Start the MCP servers defined here
    #[arg(long, value_name = "JSON|FILE", help_heading = AGENT)]
    pub mcp_config: Vec<String>,
    /// Start no other MCP server
    #[arg(long, hide_short_help = true, help_heading = AGENT)]
    pub strict_mcp_config: bool,
    /// Turn skills and commands off
    #[arg(long, hide_short_help = true, help_heading = AGENT)]
    pub disable_slash_commands: bool,
    /// Store no transcript
    #[arg(long, hide_short_help = true, help_heading = "Conversations")]
    pub no_session_persistence: bool,
    #[command(flatten)]
    pub log: LogFlags,
    /// Make no provider, and so need no key.
    #[arg(skip)]
    pub offline: bool,
}

/// A started runtime, which must be [finished](Self::finish).
pub struct Run {
    pub runtime: Arc<Runtime>,
    telemetry: Telemetry,
}

impl RunFlags {
    /// Starts the runtime that the flags describe, once `adjust` has had its say.
    pub async fn start(
        &self,
        front: impl FnOnce(&Config) -> Front,
        adjust: impl FnOnce(&mut Parts),
    ) -> Result<Run> {
        let sources = self.workspace.sources()?;
        let telemetry = self.log.start(&sources.config.env, true)?;
        // The provider comes first, so that TLS roots load while the catalog is discovered.
        let (settings, _) = sources.trust.admit(&sources.config.settings);
        let config = Config { settings, ..sources.config.clone() };
        let models = self.model.models(&config)?;
        let provider =
            if self.offline { None } else { Some(self.model.connect(&config, &models).await?) };
        let workspace = Workspace::open(sources).map_err(misuse)?;
        let setup = self.setup(&config).map_err(misuse)?;
        let mut parts =
            Parts { workspace, setup, front: front(&config), models, provider, host: None };
        adjust(&mut parts);
        let runtime = Arc::new(Runtime::start(parts).await.map_err(misuse)?);
        runtime.launcher.adopt_orphans();
        runtime.launcher.serve_as_gateway_helper();
        Ok(Run { runtime, telemetry })
    }

    fn setup(&self, config: &Config) -> Result<Setup> {
        let text_or_file = |text: &Option<String>, flag, file: &Option<PathBuf>| match file {
            Some(path) => read_file(flag, path, config).map(Some),
            None => Ok(text.clone()),
        };
        let listed =
            |lists: &[String]| lists.iter().flat_map(|list| split_rules(list)).collect::<Vec<_>>();
        let tools = self.tools.as_deref().map(listed);
        let allowed =
            [listed(&self.workspace.allowed_tools), config.settings.list("permissions.allow")?];
        if let Some(name) =
            tools.iter().flatten().find(|name| *name != "default" && !names_a_tool(name))
        {
            bail!("--tools: there is no tool `{name}`; `claude-cli --dry-run hi` lists them");
        }
        let agents = self.agents.as_ref().map(|given| read_json("--agents", given, config));
        let check = &self.contract.check;
        ensure!(
            check.as_ref().is_none_or(|line| !line.trim().is_empty()),
            "--check is empty, so it could never fail"
        );
        Ok(Setup {
            model: self.model.model.clone(),
            default_model: self.model.model_name(config),
            options: self.model.options(config)?,
            system_prompt: text_or_file(
                &self.system_prompt,
                "--system-prompt-file",
                &self.system_prompt_file,
            )?,
            appended_prompt: text_or_file(
                &self.append_system_prompt,
                "--append-system-prompt-file",
                &self.append_system_prompt_file,
            )?,
            python: tools.iter().chain(&allowed).flatten().any(|name| name == "Python"),
            tools: tools.filter(|names| !names.iter().any(|name| name == "default")),
            sandbox: self.sandbox,
            agent: self.agent.clone().or(config.settings.get("agent")?),
            agents: agents.transpose()?.unwrap_or_default(),
            no_commands: self.disable_slash_commands,
            mcp_configs: self.mcp_config.clone(),
            strict_mcp: self.strict_mcp_config,
            limits: self.contract.limits(),
            check: check.clone(),
            check_retries: self.contract.check_retries,
            schema: self.contract.schema(config)?,
            ephemeral: self.no_session_persistence,
            ..Setup::default()
        })
    }
}

impl Run {
    /// Ends the run's processes, and sends what is left of its telemetry.
    pub async fn finish(self) {
        self.runtime.shutdown().await;
        self.telemetry.finish().await;
    }
}
