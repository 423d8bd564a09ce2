//! `claude-cli trust`: shows, grants, lists and takes back the powers of projects.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use console::Alignment;

use super::Exit;
use super::flags::WorkspaceFlags;
use super::table::table;
use crate::agent::Workspace;
use crate::config::trust::{Standing, Store};
use crate::config::{Environment, Paths, Power};
use crate::tools::mcp;
use crate::ui;

#[derive(clap::Args, Debug)]
#[group(multiple = false)]
pub struct TrustArgs {
    /// Show this project's powers, and grant nothing
    #[arg(long)]
    dry_run: bool,
    /// List the trusted projects
    #[arg(long)]
    list: bool,
    /// Take back all trust in this project, or in the one at DIR
    #[arg(long, value_name = "DIR", num_args = 0..=1, default_missing_value = ".")]
    revoke: Option<PathBuf>,
}

pub async fn run(args: TrustArgs) -> Result<Exit> {
    let cwd = std::env::current_dir().context("cannot open the working folder")?;
    let env = Environment::of_process();
    let paths = Paths::locate(&cwd, &env)?;
    match args.revoke {
        Some(folder) => revoke(&paths, &paths.expand(folder, &paths.cwd), &env)?,
        None if args.list => list(&paths)?,
        None => grant(args.dry_run)?,
    }
    Ok(Exit::Done)
}

fn grant(dry_run: bool) -> Result<()> {
    let workspace = WorkspaceFlags::default().open()?;
    let (paths, trust) = (&workspace.config.paths, &workspace.trust);
    let project = paths.project.display();
    // A file that cannot be read may be the very one whose powers the user came to grant.
    let skipped = workspace.catalog.problems().iter().map(ToString::to_string);
    skipped.chain(mcp::project_problems(&workspace.config)).for_each(|text| ui::notice(&text));
    let powers = workspace.powers();
    if powers.is_empty() {
        return Ok(ui::print(&format!("{project} asks for no powers, so it needs no trust."))?);
    }
    let standings = trust.review(&powers);
    ui::print(&describe(&powers, &standings, paths))?;
    if standings.iter().all(|standing| *standing == Standing::Known) {
        return Ok(ui::print(&format!("{project} is already trusted with all of these."))?);
    }
    if dry_run {
        return Ok(ui::print("Nothing was granted; `claude-cli trust` grants these.")?);
    }
    trust.grant(&powers)?;
    ui::print(&format!("Trusted {project} with these; `claude-cli trust --revoke` undoes it."))?;
    // The settings that now hold may turn on a plugin with powers of its own.
    if Workspace::open(workspace.sources.clone())?.powers().len() > powers.len() {
        ui::notice("these bring in further powers; run `claude-cli trust` again to see them");
    }
    Ok(())
}

/// A power keeps to one line, so that it cannot pass for another file's.
fn describe(powers: &[Power], standings: &[Standing], paths: &Paths) -> String {
    let one_line = |text: &str| ui::printable(text).replace('\n', r"\n");
    let (mut text, mut file) = (String::new(), None);
    for (power, standing) in powers.iter().zip(standings) {
        if file.replace(&power.source) != Some(&power.source) {
            text += &format!("{}\n", one_line(&paths.short(&power.source)));
        }
        text += &format!("  {}{}\n", one_line(&power.what), standing.remark());
    }
    text
}

fn list(paths: &Paths) -> Result<()> {
    let records = Store::new(paths).list();
    if records.is_empty() {
        ui::notice("no project is trusted");
        return Ok(());
    }
    let mut rows = vec![vec!["POWERS".to_owned(), "PROJECT".to_owned()]];
    for record in records {
        let gone = if record.project.exists() { "" } else { " (gone)" };
        let project = format!("{}{gone}", record.project.display());
        rows.push(vec![record.grants.len().to_string(), project]);
    }
    Ok(ui::print(table(&[Alignment::Right, Alignment::Left], &rows).trim_end())?)
}

fn revoke(paths: &Paths, folder: &Path, env: &Environment) -> Result<()> {
    // A folder that is gone can still be forgotten.
    let project = Paths::locate(folder, env).map_or(folder.to_owned(), |paths| paths.project);
    let outcome = match Store::new(paths).revoke(&project)? {
        true => "is no longer trusted",
        false => "was not trusted",
    };
    Ok(ui::print(&format!("{} {outcome}.", project.display()))?)
}
