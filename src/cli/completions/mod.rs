//! `claude-cli completions`: what is generated from the command line's own definition.

use anyhow::Result;
use clap::{Command, CommandFactory, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Cli, Exit, WorkspaceFlags};
use crate::catalog::Kind;
use crate::ui;

#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  source <(claude-cli completions bash)    in ~/.bashrc; the same for zsh
  claude-cli completions fish | source     in ~/.config/fish/config.fish
  claude-cli completions man | man -l -")]
pub struct CompletionsArgs {
    /// What to print
    what: Target,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Target {
    Bash,
    Zsh,
    Fish,
    Man,
    /// What the scripts call at each Tab, to learn the commands of the current project.
    #[value(hide = true)]
    Commands,
}

pub async fn run(args: CompletionsArgs) -> Result<Exit> {
    ui::print(&match args.what {
        Target::Bash => with_opening(&script(Shell::Bash), include_str!("commands.bash")),
        Target::Zsh => with_opening(&script(Shell::Zsh), include_str!("commands.zsh")),
        Target::Fish => script(Shell::Fish) + include_str!("commands.fish"),
        Target::Man => man_page()?,
        Target::Commands => commands()?,
    })?;
    Ok(Exit::Done)
}

fn script(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "claude-cli", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// Puts `lines` at the start of the script's first function, which is the one that the shell calls.
fn with_opening(script: &str, lines: &str) -> String {
    script.replacen("() {\n", &format!("() {{\n{lines}\n"), 1)
}

/// A line for each: the name, a tab and the start of the description.
fn commands() -> Result<String> {
    let catalog = WorkspaceFlags::default().open()?.catalog;
    let callable =
        catalog.entries().filter(|entry| entry.kind != Kind::Agent && entry.user_invocable);
    let lines = callable.map(|entry| {
        let description = entry.description.split_whitespace().collect::<Vec<_>>().join(" ");
        let description = console::truncate_str(&ui::printable(&description), 70, "…").into_owned();
        format!("/{}\t{description}\n", entry.name)
    });
    Ok(lines.collect())
}

/// One page, with a section for each subcommand in place of the pages that clap would refer to.
fn man_page() -> Result<String> {
    // clap_mangen leaves out the text of a flag that `-h` hides.
    let mut command = Cli::command().mut_args(|flag| flag.hide_short_help(false));
    command.build();
    let man = Man::new(command.clone());
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    page.extend(verbatim(".SH SYNOPSIS", &usage(&command)).bytes());
    man.render_options_section(&mut page)?;
    page.extend(b".SH COMMANDS\n");
    for subcommand in command.get_subcommands() {
        let help = subcommand.clone().term_width(72).render_long_help().to_string();
        page.extend(verbatim(&format!(".SS {}", subcommand.get_name()), &help).bytes());
    }
    let closing = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let (examples, exits) = closing.split_once("Exit codes:").unwrap_or((&closing, ""));
    page.extend(verbatim(".SH EXAMPLES", examples.trim_start_matches("Examples:\n")).bytes());
    page.extend(verbatim(".SH EXIT STATUS", &exits.trim().replace(", ", "\n")).bytes());
    Ok(String::from_utf8(page)?)
}

fn usage(command: &Command) -> String {
    let usage = command.clone().render_usage().to_string();
    usage.trim_start_matches("Usage:").lines().map(str::trim).collect::<Vec<_>>().join("\n")
}

/// `text` under a roff heading, with its lines kept as they are.
fn verbatim(heading: &str, text: &str) -> String {
    let line = |line: &str| format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-"));
    format!("{heading}\n.nf\n{}.fi\n", text.lines().map(line).collect::<String>())
}
