//! The command line: from arguments to an exit code.

mod completions;
mod doctor;
mod eval;
mod exit;
mod flags;
mod host;
mod install;
mod interactive;
mod lint;
mod list;
mod map;
mod new;
mod one_shot;
mod output;
mod permit;
mod provider;
mod rehearsal;
mod search;
mod sessions;
mod signals;
mod stdin;
mod subcommand;
mod table;
mod telemetry;
mod trust;
mod usage;
mod words;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use clap::{CommandFactory, FromArgMatches, Parser};
pub use exit::{Exit, misuse};
pub use flags::WorkspaceFlags;
use flags::{RunFlags, SessionFlags};
use output::{Format, OutputFlags};
pub use provider::ModelFlags;
use subcommand::Subcommand;

use crate::ui;

const EXAMPLES: &str = "\
Examples:
  claude-cli /test login          run a command or skill
  git diff | claude-cli /review   piped input joins the prompt
  claude-cli \"why is CI red?\"     ask once, then exit
  claude-cli                      talk at a terminal

Exit codes: 0 done, 1 failed, 2 misuse, 3 needs approval, 4 limit reached, 5 judged and failed";

/// Runs the slash commands and skills in your .claude folders
#[derive(Parser)]
#[command(
    name = "claude-cli",
    bin_name = "claude-cli",
    version,
    after_help = EXAMPLES,
    args_conflicts_with_subcommands = true,
    args_override_self = true,
    disable_help_subcommand = true,
    disable_version_flag = true,
    max_term_width = 100
)]
pub struct Cli {
    #[command(subcommand)]
    subcommand: Option<Subcommand>,
    /// What to do: a /command and its arguments, or plain words. `-` waits for stdin
    prompt: Vec<String>,
    /// Print the version
    #[arg(short = 'v', short_alias = 'V', long, action = clap::ArgAction::Version)]
    version: (),
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    session: SessionFlags,
    #[command(flatten)]
    run: RunFlags,
}

/// Runs the `claude-cli` command with this process's arguments.
pub fn main() -> ExitCode {
    if let Some(error) = crate::process::Gateway::enter(std::env::args_os().skip(1)) {
        return report(&anyhow!("cannot start the sandboxed command: {error}")).into();
    }
    match parse().and_then(run) {
        Ok(exit) => exit.into(),
        Err(error) => report(&error).into(),
    }
}

fn parse() -> Result<Cli> {
    let text = |word: std::ffi::OsString| {
        word.into_string().map_err(|word| misuse(anyhow!("the argument {word:?} is not UTF-8")))
    };
    let arguments = std::env::args_os().skip(1).map(text).collect::<Result<_>>()?;
    let command = Cli::command();
    let arguments = words::arrange(&command, arguments).map_err(misuse)?;
    let mut matches = command.no_binary_name(true).get_matches_from(arguments);
    Cli::from_arg_matches_mut(&mut matches).map_err(misuse)
}

fn run(cli: Cli) -> Result<Exit> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let exit = runtime.block_on(Box::pin(dispatch(cli)));
    // A thread that still waits on stdin must not hold the exit up.
    runtime.shutdown_background();
    exit
}

async fn dispatch(Cli { subcommand, prompt, output, session, run, .. }: Cli) -> Result<Exit> {
    if let Some(subcommand) = subcommand {
        return subcommand.run().await;
    }
    output.check().map_err(misuse)?;
    let at_terminal = io::stdin().is_terminal() && io::stdout().is_terminal();
    if output.is_hosted() {
        host::run(&prompt, run, &session, &output).await
    } else if prompt.is_empty()
        && at_terminal
        && output.may_ask()
        && output.output_format == Format::Text
    {
        interactive::run(run, session).await
    } else {
        one_shot::run(&prompt, run, &session, &output).await
    }
}

fn report(error: &anyhow::Error) -> Exit {
    let kind = error.root_cause().downcast_ref::<io::Error>().map(io::Error::kind);
    if kind == Some(io::ErrorKind::BrokenPipe) {
        return Exit::Done;
    }
    ui::error(&format!("{error:#}"));
    error.into()
}
