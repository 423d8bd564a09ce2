//! `claude-cli install` and `uninstall`.

mod fetch;
mod gather;

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};

use anyhow::{Context, Result, anyhow};
use console::Term;
use fetch::Fetcher;

use super::flags::WorkspaceFlags;
use super::signals::Signals;
use super::{Exit, misuse};
use crate::catalog::Kind;
use crate::catalog::install::{Package, Pin, Source, Target};
use crate::config::{Config, Paths};
use crate::ui;

#[derive(clap::Args, Debug)]
pub struct InstallArgs {
    /// A folder, git URL or owner/repo, then #ref if you like [default: all in the lock file]
    source: Option<String>,
    /// Only these of its skills or plugins
    names: Vec<String>,
    /// Move all in the lock file to the newest commit of its ref
    #[arg(long, conflicts_with = "source")]
    update: bool,
    /// Accept the powers that are shown, without asking
    #[arg(short, long)]
    yes: bool,
    /// Show what would be installed, and stop
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    whose: Whose,
}

#[derive(clap::Args, Debug)]
pub struct UninstallArgs {
    /// The skills or plugins to remove
    #[arg(required = true)]
    names: Vec<String>,
    #[command(flatten)]
    whose: Whose,
}

#[derive(clap::Args, Debug)]
struct Whose {
    /// In ~/.claude, for all your projects, and not in this project
    #[arg(long)]
    user: bool,
}

impl Whose {
    fn open(&self) -> Result<(Config, Target, BTreeMap<String, Pin>)> {
        let config = WorkspaceFlags::default().sources()?.config;
        let paths = &config.paths;
        let target = if self.user { Target::of_user(paths) } else { Target::of_project(paths)? };
        let pins = target.pins().map_err(misuse)?;
        Ok((config, target, pins))
    }
}

pub async fn run(args: InstallArgs) -> Result<Exit> {
    let mut signals = Signals::listen()?;
    // Dropping the work ends git and removes the temporary folders.
    tokio::select! {
        exit = install(&args) => exit,
        exit = signals.next() => Ok(exit),
    }
}

async fn install(args: &InstallArgs) -> Result<Exit> {
    let (Config { env, paths, .. }, target, pins) = args.whose.open()?;
    let mut fetcher = Fetcher::new(&env, &target.base);
    let packages = match &args.source {
        Some(written) => {
            let source = Source::parse(written, &paths).map_err(misuse)?;
            gather::from_source(&source, &args.names, &mut fetcher).await?
        }
        None if pins.is_empty() => {
            let lock_file = paths.short(&target.lock_file);
            return Err(misuse(anyhow!("there is no {lock_file} to restore from; name a source")));
        }
        None => gather::from_lock(&pins, args.update, &target, &mut fetcher).await,
    };
    let mut exit = Exit::Done;
    let (mut new, mut present) = (Vec::new(), Vec::new());
    for package in packages {
        let checked = package.and_then(|one| Ok((target.has(&one, pins.get(&one.name))?, one)));
        match or_report(checked, &mut exit) {
            Some((true, package)) => present.push(package),
            Some((false, package)) => new.push(package),
            None => {}
        }
    }
    new.iter().try_for_each(|package| show(package, pins.get(&package.name)))?;
    let has_powers = new.iter().any(|package| !package.powers.is_empty());
    if args.dry_run {
        return Ok(exit);
    }
    if let Some(refusal) = (has_powers && !args.yes).then(ask).flatten() {
        return Ok(refusal);
    }
    // Files that are there already may still have a new commit to pin.
    new.iter().chain(&present).try_for_each(|package| target.put(package))?;
    if exit == Exit::Done || !new.is_empty() {
        conclude(new.len(), has_powers && !target.is_personal(&paths), &target, &paths)?;
    }
    Ok(exit)
}

fn show(package: &Package, replaced: Option<&Pin>) -> io::Result<()> {
    package.problems.iter().for_each(|problem| ui::notice(&problem.to_string()));
    let tally = Kind::ALL.iter().filter_map(|kind| {
        match package.entries.iter().filter(|entry| *entry == kind).count() {
            0 => None,
            1 => Some(format!(", 1 {kind}")),
            many => Some(format!(", {many} {kind}s")),
        }
    });
    let what = if package.is_plugin {
        format!("plugin{}", tally.collect::<String>())
    } else {
        "skill".into()
    };
    let mut lines = vec![format!("{} ({what}) from {}", package.name, package.pin)];
    let replaced = replaced.filter(|old| old.sha256 != package.pin.sha256);
    lines.extend(replaced.map(|old| format!("  replaces the one from {old}")));
    for powers in package.powers.chunk_by(|a, b| a.source == b.source) {
        let asks: Vec<_> = powers.iter().map(|power| &*power.what).collect();
        lines.push(format!("  {}: {}", powers[0].source.display(), asks.join("; ")));
    }
    // Even in a pipe, a stranger's text must not pose as a line of ours.
    lines.iter().try_for_each(|line| ui::print(&ui::printable(line).replace('\n', r"\n")))
}

/// How to end, unless the user accepts the powers.
fn ask() -> Option<Exit> {
    let terminal = Term::stderr();
    if !io::stdin().is_terminal() || !io::stdout().is_terminal() || !terminal.is_term() {
        ui::error("nothing was installed, as the powers shown need your approval; add --yes");
        return Some(Exit::Blocked);
    }
    let answer = terminal
        .write_str("Install, with these powers? [y/N] ")
        .and_then(|()| terminal.read_char());
    let accepts = matches!(answer, Ok('y' | 'Y'));
    terminal.write_line(if accepts { "yes" } else { "no" }).ok();
    (!accepts).then_some(if answer.is_ok() { Exit::Failed } else { Exit::Interrupted })
}

fn conclude(count: usize, needs_trust: bool, target: &Target, paths: &Paths) -> io::Result<()> {
    let [skills, lock_file] = [&target.skills, &target.lock_file].map(|path| paths.short(path));
    match count {
        0 => ui::print(&format!("Nothing to do: {skills} is up to date."))?,
        _ => ui::print(&format!("Installed {count} in {skills}, pinned in {lock_file}."))?,
    }
    if needs_trust {
        ui::notice("a project's powers take effect once you grant them: run `claude-cli trust`");
    }
    Ok(())
}

pub async fn uninstall(args: UninstallArgs) -> Result<Exit> {
    let (Config { paths, .. }, target, pins) = args.whose.open()?;
    if let Some(name) = args.names.iter().find(|name| !pins.contains_key(*name)) {
        let listed = pins.keys().map(String::as_str).collect::<Vec<_>>().join(", ");
        return Err(misuse(anyhow!(
            "`{name}` is not in {}, which lists {}; try {} --user",
            paths.short(&target.lock_file),
            if pins.is_empty() { "nothing" } else { &listed },
            if args.whose.user { "without" } else { "with" },
        )));
    }
    let mut exit = Exit::Done;
    for name in pins.keys().filter(|name| args.names.contains(name)) {
        let removed = target.remove(name).with_context(|| format!("cannot uninstall {name}"));
        if or_report(removed, &mut exit).is_some() {
            ui::print(&format!("Removed {name}."))?;
        }
    }
    Ok(exit)
}

/// One package's failure costs only itself.
fn or_report<T>(result: Result<T>, exit: &mut Exit) -> Option<T> {
    let report = |error| {
        ui::error(&format!("{error:#}"));
        *exit = Exit::Failed;
    };
    result.map_err(report).ok()
}
