//! The flags that decide which settings, files and rules are in force.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;

use crate::agent::{Sources, Workspace};
use crate::catalog::Discovery;
use crate::cli::misuse;
use crate::config::trust::Trust;
use crate::config::{Config, Environment, Paths, Scope, Settings, SettingsSources};
use crate::permission::{Mode, PolicyFlags};

const PERMISSIONS: &str = "Permissions";
const SOURCES: &str = "Settings and files";

#[derive(Args, Clone, Debug, Default)]
pub struct WorkspaceFlags {
    /// Run these without asking, such as 'Edit' or 'Bash(make *)'
    #[arg(long = "allowedTools", alias = "allowed-tools", value_name = "RULES", help_heading = PERMISSIONS)]
    pub allowed_tools: Vec<String>,
    /// Never run these
    #[arg(long = "disallowedTools", alias = "disallowed-tools", value_name = "RULES", help_heading = PERMISSIONS)]
    pub disallowed_tools: Vec<String>,
    /// default, acceptEdits, plan, dontAsk or bypassPermissions
    #[arg(long, value_name = "MODE", help_heading = PERMISSIONS)]
    pub permission_mode: Option<Mode>,
    /// The same as --permission-mode bypassPermissions
    #[arg(long, hide_short_help = true, help_heading = PERMISSIONS)]
    pub dangerously_skip_permissions: bool,
    /// Work in this folder too
    #[arg(long, value_name = "DIR", help_heading = PERMISSIONS)]
    pub add_dir: Vec<PathBuf>,
    /// Give the project's files their powers, for this run [env: CLAUDE_CLI_TRUST]
    #[arg(long, help_heading = PERMISSIONS)]
    pub trust: bool,

    /// More settings, from a file or as JSON
    #[arg(long, value_name = "FILE|JSON", hide_short_help = true, help_heading = SOURCES)]
    pub settings: Vec<String>,
    /// Load only these of user,project,local
    #[arg(long, value_name = "LIST", hide_short_help = true, help_heading = SOURCES)]
    pub setting_sources: Option<String>,
    /// Load a plugin from a folder
    #[arg(long, value_name = "DIR", hide_short_help = true, help_heading = SOURCES)]
    pub plugin_dir: Vec<PathBuf>,
    /// Discover no skills, commands, subagents, plugins, hooks, MCP servers or memory files
    #[arg(long, hide_short_help = true, help_heading = SOURCES)]
    pub bare: bool,
}

impl WorkspaceFlags {
    pub fn open(&self) -> Result<Workspace> {
        Workspace::open(self.sources()?).map_err(misuse)
    }

    /// Reads the settings, and leaves discovery for later.
    pub fn sources(&self) -> Result<Sources> {
        let cwd = std::env::current_dir().context("cannot open the working folder")?;
        self.sources_at(&cwd, Environment::of_process()).map_err(misuse)
    }

    /// As [`Self::sources`], for a run that starts elsewhere.
    pub fn sources_at(&self, cwd: &std::path::Path, mut env: Environment) -> Result<Sources> {
        let paths = Paths::locate(cwd, &env)?;
        let scopes = self.scopes()?;
        let layers = SettingsSources { scopes: scopes.clone(), flags: self.settings.clone() };
        let settings = Settings::load(&paths, &layers)?;
        for (name, value) in settings.personal().variables()? {
            env.set(name, value);
        }
        let absolute = |folders: &[PathBuf]| {
            folders.iter().map(|folder| paths.expand(folder, &paths.cwd)).collect()
        };
        let discovery = Discovery {
            extra_roots: absolute(&self.add_dir),
            plugin_dirs: absolute(&self.plugin_dir),
            scopes,
            bare: self.bare,
        };
        let rules = PolicyFlags {
            mode: self
                .dangerously_skip_permissions
                .then_some(Mode::Bypass)
                .or(self.permission_mode),
            allow: self.allowed_tools.clone(),
            deny: self.disallowed_tools.clone(),
            extra_folders: self.add_dir.clone(),
        };
        let config = Config { env, paths, settings };
        Ok(Sources { trust: Trust::load(&config, self.trust), config, discovery, rules })
    }

    fn scopes(&self) -> Result<Vec<Scope>> {
        let Some(list) = &self.setting_sources else {
            return Ok(SettingsSources::default().scopes);
        };
        let names = list.split(',').map(str::trim).filter(|name| !name.is_empty());
        let scope = |name| match name {
            "user" => Ok(Scope::User),
            "project" => Ok(Scope::Project),
            "local" => Ok(Scope::Local),
            _ => bail!("--setting-sources: `{name}` is not one of user, project and local"),
        };
        names.map(scope).collect()
    }
}
