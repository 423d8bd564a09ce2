//! `claude-cli permit`: the verdict on a call, part by part. Nothing is run.

use anyhow::{Context, Result, bail};
use console::Alignment;
use serde_json::Value;
use url::Url;

use super::flags::WorkspaceFlags;
use super::table::table;
use super::{Exit, misuse};
use crate::config::Paths;
use crate::permission::{Action, Decision, Request, Verdict, split_call};
use crate::ui;

#[derive(clap::Args, Debug)]
#[command(after_help = "Exits 0 if the call is allowed, 3 if it would ask, and 5 if it is denied.")]
pub struct PermitArgs {
    /// Such as 'Bash(git push)', 'Edit(src/main.rs)' or 'WebFetch(https://example.com)'
    call: String,
    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    workspace: WorkspaceFlags,
}

pub async fn run(args: PermitArgs) -> Result<Exit> {
    let workspace = args.workspace.open()?;
    let (tool, action) = read_call(&args.call, &workspace.config.paths)
        .with_context(|| format!("`{}` is not a call such as 'Bash(git push)'", args.call))
        .map_err(misuse)?;
    let verdict = workspace.policy.judge(&Request { tool, input: &Value::Null, action: &action });

    workspace.notices.iter().for_each(|notice| ui::notice(notice));
    if verdict.decision == Decision::Ask && !workspace.withheld.is_empty() {
        ui::notice("this project's own allow rules and modes need trust; see `claude-cli trust`");
    }
    match args.json {
        true => ui::print_json(&verdict)?,
        false => ui::print(&explain(&verdict))?,
    }
    Ok(match verdict.decision {
        Decision::Allow => Exit::Done,
        Decision::Ask => Exit::Blocked,
        Decision::Deny => Exit::Rejected,
    })
}

fn read_call<'a>(call: &'a str, paths: &Paths) -> Result<(&'a str, Action)> {
    let (tool, subject) = split_call(call.trim())?;
    let needed = || subject.with_context(|| format!("say what {tool} is given, in parentheses"));
    let action = match tool {
        "Bash" => {
            Action::Shell { command: needed()?.into(), cwd: paths.cwd.clone(), sandboxed: false }
        }
        "Read" | "Grep" | "Glob" => Action::Read(paths.expand(needed()?, &paths.cwd)),
        "Edit" | "Write" => Action::Write(paths.expand(needed()?, &paths.cwd)),
        "WebFetch" => {
            let address = needed()?.replacen("domain:", "https://", 1);
            Action::Fetch(Url::parse(&address).context("give a whole URL")?)
        }
        "Agent" => Action::Delegate(needed()?.into()),
        "Skill" | "SlashCommand" => {
            let words = needed()?.trim_start_matches('/');
            let (name, arguments) = words.split_once(' ').unwrap_or((words, ""));
            Action::Skill { name: name.into(), arguments: arguments.into(), powers: true }
        }
        "Python" => Action::Code { sandboxed: false },
        "AskUserQuestion" | "SkillSearch" | "TaskOutput" | "TaskStop" | "TodoWrite" => {
            Action::Harmless
        }
        _ if tool == "WebSearch" || tool.starts_with("mcp__") => Action::Opaque,
        _ => bail!("there is no tool named {tool}"),
    };
    Ok((tool, action))
}

fn explain(verdict: &Verdict) -> String {
    let rows = verdict.parts.iter().map(|part| {
        let subject = console::truncate_str(&part.subject, 60, "…");
        vec![format!("  {}", part.decision), subject.into(), part.reason.clone()]
    });
    let parts = table(&[Alignment::Left; 3], &rows.collect::<Vec<_>>());
    let mut text = format!("{}\n{}", verdict.decision, parts.trim_end());
    if !verdict.suggestions.is_empty() {
        let rules = verdict.suggestions.join(", ");
        text += &format!("\nThese rules would allow it: {}", ui::printable(&rules));
    }
    text
}
