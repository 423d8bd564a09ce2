//! `claude-cli list`.

use std::borrow::Cow;

use anyhow::Result;
use console::{Term, measure_text_width, truncate_str};
use serde::Serialize;

use super::Exit;
use super::flags::WorkspaceFlags;
use crate::agent::Workspace;
use crate::catalog::{Entry, Kind, Scope, Standing};
use crate::config::Paths;
use crate::ui;

/// One long name must not push every description off the screen.
const WIDEST_COLUMN: usize = 40;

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
        let heads = ["NAME", "KIND", "SCOPE", "DESCRIPTION"].map(String::from);
        ui::print(&table([heads].into_iter().chain(rows)))?;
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

fn row(entry: &Entry, paths: &Paths) -> [String; 4] {
    let slash = if entry.kind != Kind::Agent && entry.user_invocable { "/" } else { "" };
    let note = match (&entry.standing, status(entry)) {
        (Standing::Shadowed(winner), _) => format!("[shadowed by {}] ", paths.short(winner)),
        (_, Some(status)) => format!("[{status}] "),
        (_, None) => String::new(),
    };
    [
        format!("{slash}{}", entry.name),
        entry.kind.to_string(),
        entry.scope.to_string(),
        note + &entry.description,
    ]
}

/// Aligned columns, one line a row. At a terminal, lines are cut to its width.
pub fn table<const N: usize>(rows: impl Iterator<Item = [String; N]>) -> String {
    let clean =
        |cell: String| ui::printable(&cell).split_whitespace().collect::<Vec<_>>().join(" ");
    let rows: Vec<_> = rows.map(|row| row.map(clean)).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        let widths = rows.iter().map(|row| measure_text_width(&row[column]));
        widths.max().unwrap_or(0).min(WIDEST_COLUMN)
    });
    let screen = Term::stdout().size_checked().map_or(usize::MAX, |(_, columns)| columns.into());
    let line = |row: &[String; N]| {
        let padded = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| console::pad_str(cell, width, console::Alignment::Left, None));
        truncate_str(padded.collect::<Vec<_>>().join("  ").trim_end(), screen, "…").into_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
