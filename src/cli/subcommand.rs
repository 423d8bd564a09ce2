//! The subcommands, each of which has a file of its own.

use anyhow::Result;

use super::{
    Exit, completions, doctor, eval, install, lint, list, map, new, permit, search, sessions,
    trust, usage,
};

// Deferred, so that a run does not build the flags of all the others.
#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Subcommand {
    /// Show the skills, commands and subagents found here
    List(list::ListArgs),
    /// Rank them against a query
    Search(search::SearchArgs),
    /// Check them, and the settings, for mistakes
    Lint(lint::LintArgs),
    /// Start a skill, command or subagent
    New(new::NewArgs),
    /// Run the test cases kept beside skills and commands
    Eval(eval::EvalArgs),
    /// Install skills or a plugin from a folder or git repository
    Install(install::InstallArgs),
    /// Remove what `install` added
    Uninstall(install::UninstallArgs),
    /// Review and grant this project's powers
    Trust(trust::TrustArgs),
    /// Explain whether a call would be allowed
    Permit(permit::PermitArgs),
    /// Run a command once for each of many items
    Map(Box<map::MapArgs>),
    /// List, show, export and delete conversations
    Sessions(sessions::SessionsArgs),
    /// Report cost, tokens and latency
    Usage(usage::UsageArgs),
    /// Check the key, endpoint, settings, sandbox and catalog
    Doctor(Box<doctor::DoctorArgs>),
    /// Print a shell's completion script, or the man page
    Completions(completions::CompletionsArgs),
}

impl Subcommand {
    pub async fn run(self) -> Result<Exit> {
        match self {
            Self::List(args) => list::run(args).await,
            Self::Search(args) => search::run(args).await,
            Self::Lint(args) => lint::run(args).await,
            Self::New(args) => new::run(args).await,
            Self::Eval(args) => eval::run(args).await,
            Self::Install(args) => install::run(args).await,
            Self::Uninstall(args) => install::uninstall(args).await,
            Self::Trust(args) => trust::run(args).await,
            Self::Permit(args) => permit::run(args).await,
            Self::Map(args) => map::run(*args).await,
            Self::Sessions(args) => sessions::run(args).await,
            Self::Usage(args) => usage::run(args).await,
            Self::Doctor(args) => doctor::run(*args).await,
            Self::Completions(args) => completions::run(args).await,
        }
    }
}
