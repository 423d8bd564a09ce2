//! `claude-cli list`.

use std::borrow::Cow;

use anyhow::Result;
use console::{Alignment, Term, measure_text_width, truncate_str};
use serde::Serialize;

use super::Exit;
use super::flags::WorkspaceFlags;
use super::table::table;
use crate::agent::Workspace;
use crate::catalog::{Entry, Kind, Scope, Standing};
use crate::config::Paths;
use crate::ui;

const HEADS: [&str; 4] = ["NAME", "KIND", "SCOPE", "DESCRIPTION"];
/// The longest descriptions are pages of examples.
const DESCRIPTION_WIDTH: usize = 200;

#[derive(clap::Args, Debug)]
pub struct ListArgs {
    /// Include what is shadowed, switched off or hidden from you
    #[arg(long)]
    all: bool,
    /// Print an array of {kind, name, description, path, scope}
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    workspace: WorkspaceFlags,
}

pub async fn run(args: ListArgs) -> Result<Exit> {
    let workspace = args.workspace.open()?;
    let is_for_user = |entry: &&Entry| entry.is_active() && entry.user_invocable;
    let mut entries: Vec<_> =
        workspace.catalog.all_entries().filter(|entry| args.all || is_for_user(entry)).collect();
    entries.sort_by(|a, b| (a.kind, &a.name).cmp(&(b.kind, &b.name)));
    show(&entries, args.json, &workspace)
}

#[derive(Serialize)]
struct Item<'a> {
    kind: Kind,
    name: &'a str,
    description: &'a str,
    path: Cow<'a, str>,
    scope: Scope,
    /// Why only `--all` lists it.
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<&'static str>,
}

/// Prints entries in the order given, and names the files that could not be used.
pub fn show(entries: &[&Entry], json: bool, workspace: &Workspace) -> Result<Exit> {
    workspace.catalog.problems().iter().for_each(|problem| ui::notice(&problem.to_string()));
    if json {
        ui::print_json(&entries.iter().map(|entry| item(entry)).collect::<Vec<_>>())?;
    } else if !entries.is_empty() {
        let rows = entries.iter().map(|entry| row(entry, &workspace.config.paths));
        let rows: Vec<_> = [HEADS.map(String::from).to_vec()].into_iter().chain(rows).collect();
        ui::print(&columns(&rows))?;
    }
    Ok(Exit::Done)
}

fn item(entry: &Entry) -> Item<'_> {
    let Entry { kind, name, description, path, scope, .. } = entry;
    Item {
        kind: *kind,
        name,
        description,
        path: path.to_string_lossy(),
        scope: *scope,
        status: status(entry),
    }
}

fn status(entry: &Entry) -> Option<&'static str> {
    match entry.standing {
        Standing::Active => (!entry.user_invocable).then_some("hidden"),
        Standing::Shadowed(_) => Some("shadowed"),
        Standing::Off => Some("off"),
        Standing::Incomplete => Some("incomplete"),
    }
}

fn row(entry: &Entry, paths: &Paths) -> Vec<String> {
    let slash = if entry.kind != Kind::Agent && entry.user_invocable { "/" } else { "" };
    let note = match (&entry.standing, status(entry)) {
        (Standing::Shadowed(winner), _) => format!("[shadowed by {}] ", paths.short(winner)),
        (_, Some(status)) => format!("[{status}] "),
        (_, None) => String::new(),
    };
    vec![
        format!("{slash}{}", entry.name),
        entry.kind.to_string(),
        entry.scope.to_string(),
        note + &truncate_str(&entry.description, DESCRIPTION_WIDTH, "…"),
    ]
}

/// A table of text. At a terminal, its lines are cut to fit.
pub fn columns(rows: &[Vec<String>]) -> String {
    let screen = Term::stdout().size_checked().map_or(usize::MAX, |(_, columns)| columns.into());
    let whole = table(&[Alignment::Left; HEADS.len()], rows);
    let cut = |line| match measure_text_width(line) > screen {
        true => truncate_str(line, screen, "…") + "\n",
        false => Cow::from(line) + "\n",
    };
    whole.lines().map(cut).collect()
}
