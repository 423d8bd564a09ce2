//! `claude-cli lint`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};

use super::{Exit, misuse};
use crate::authoring::lint::{Finding, Level, Linter, apply_fixes};
use crate::authoring::{Selection, count};
use crate::config::{Config, Environment, Paths, Settings, SettingsSources, text};
use crate::ui;

/// One fix can uncover or overlap another.
const FIX_ROUNDS: usize = 3;

#[derive(clap::Args, Debug)]
pub struct LintArgs {
    /// Files or folders [default: this project's]
    paths: Vec<PathBuf>,
    /// Mend what can be mended safely
    #[arg(long)]
    fix: bool,
    /// Hold skills to the Agent Skills specification
    #[arg(long)]
    strict: bool,
    /// Print the findings as a JSON array
    #[arg(long)]
    json: bool,
}

pub async fn run(args: LintArgs) -> Result<Exit> {
    let config = config()?;
    let linter = Linter::new(&config, args.strict)?;
    let mut selection = Selection::of(&args.paths, &config).map_err(misuse)?;
    if selection.file_count() == 0 && !args.paths.is_empty() {
        return Err(misuse(anyhow!("no SKILL.md, commands, agents or settings were found there")));
    }
    let mut findings = linter.check(&selection);
    let mut fixed = 0;
    for _ in 0..if args.fix { FIX_ROUNDS } else { 0 } {
        match apply_fixes(&findings)? {
            0 => break,
            count => fixed += count,
        }
        selection = Selection::of(&args.paths, &config)?;
        findings = linter.check(&selection);
    }
    let errors = findings.iter().filter(|finding| finding.level == Level::Error).count();
    if args.json {
        ui::print_json(&findings)?;
    } else {
        show(&findings, &config.paths)?;
        ui::print(&format!(
            "{} checked: {}, {}{}",
            count(selection.file_count(), "file"),
            count(errors, "error"),
            count(findings.len() - errors, "warning"),
            if args.fix { format!(", {fixed} fixed") } else { String::new() },
        ))?;
    }
    Ok(if errors == 0 { Exit::Done } else { Exit::Rejected })
}

/// Settings that would stop a run must not stop `lint`, whose job it is to explain them.
fn config() -> Result<Config> {
    let env = Environment::of_process();
    let paths = Paths::locate(&std::env::current_dir()?, &env)?;
    let settings = Settings::load(&paths, &SettingsSources::default()).unwrap_or_default();
    Ok(Config { env, paths, settings })
}

fn show(findings: &[Finding], paths: &Paths) -> Result<()> {
    for of_file in findings.chunk_by(|a, b| a.path == b.path) {
        let path = &of_file[0].path;
        // A file that was refused may be a link to something private.
        let is_readable = of_file.iter().all(|finding| finding.rule != "unreadable");
        let source = text::read(path, text::INSTRUCTION_LIMIT).ok().filter(|_| is_readable);
        let lines: Vec<_> = source.iter().flat_map(|source| source.lines()).collect();
        for finding in of_file {
            let shown = finding.show(&paths.short(path), lines.get(finding.line - 1).copied());
            ui::print(&format!("{}\n", ui::printable(&shown)))?;
        }
    }
    Ok(())
}
