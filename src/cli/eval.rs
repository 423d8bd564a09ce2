//! `claude-cli eval`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use futures_util::{StreamExt, stream};
use serde_json::{Map, Value, json};
use tokio_util::sync::CancellationToken;

use super::provider::ModelFlags;
use super::signals::Signals;
use super::{Exit, WorkspaceFlags, misuse};
use crate::authoring::Selection;
use crate::authoring::eval::{Live, Report, Runner, Status, Suite, junit, subject_of};
use crate::config::Config;
use crate::process::Launcher;
use crate::ui;

const LIVE: &str = "With a real model";
const CREDENTIALS: [&str; 4] =
    ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN", "ANTHROPIC_CUSTOM_HEADERS", "OPENAI_API_KEY"];
/// The user's settings that say how to reach a model, and what must never be done.
const LIVE_SETTINGS: [&str; 4] = ["apiKeyHelper", "provider", "models", "sandbox"];

#[derive(clap::Args, Debug)]
pub struct EvalArgs {
    /// Skills, commands, case files or folders of them [default: this project's]
    paths: Vec<PathBuf>,
    /// Run only the cases whose name, or whose subject's, holds this
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Let the cases run commands [env: CLAUDE_CLI_TRUST]
    #[arg(long)]
    trust: bool,
    /// How many cases run at once
    #[arg(short, long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..))]
    jobs: u16,
    /// How long one run may take
    #[arg(long, value_name = "SECONDS", default_value_t = 600)]
    timeout: u32,
    /// Write the results as JUnit XML too
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print the results as a JSON array
    #[arg(long)]
    json: bool,

    /// Ask the model, compare with and without the skill, and record the turns
    #[arg(long, help_heading = LIVE)]
    live: bool,
    /// How often to run each case
    #[arg(long, value_name = "N", default_value_t = 3, requires = "live", value_parser = clap::value_parser!(u32).range(1..), help_heading = LIVE)]
    repeat: u32,
    /// An alias or an id
    #[arg(long, value_name = "NAME", requires = "live", help_heading = LIVE)]
    model: Option<String>,
    /// The most turns that one run may take
    #[arg(long, value_name = "N", default_value_t = 30, requires = "live", help_heading = LIVE)]
    max_turns: u32,
}

pub async fn run(args: EvalArgs) -> Result<Exit> {
    let config = WorkspaceFlags::default().sources()?.config;
    let paths: Vec<_> = args.paths.iter().map(|path| subject_of(path)).collect();
    let selection = Selection::of(&paths, &config).map_err(misuse)?;
    let suites = suites(&selection, args.filter.as_deref().unwrap_or_default())?;
    let runner = args.runner(&config).await?;
    let work = run_all(suites, &runner, &args);
    let (reports, signal) = Signals::listen()?.guard(&runner.cancel, work).await;
    let reports = reports?;
    if let Some(path) = &args.junit {
        let written = std::fs::write(path, junit(&reports)?);
        written.with_context(|| format!("cannot write {}", path.display()))?;
    }
    let count = |status| reports.iter().filter(|report| report.status == status).count();
    let [passed, missed, broken, skipped] =
        [Status::Passed, Status::Missed, Status::Broken, Status::Skipped].map(count);
    if args.json {
        ui::print_json(&reports)?;
    } else {
        ui::print(&format!(
            "\n{passed} passed, {missed} missed, {broken} broken, {skipped} skipped"
        ))?;
    }
    Ok(signal.unwrap_or(match (broken, missed) {
        (0, 0) => Exit::Done,
        (0, _) => Exit::Rejected,
        _ => Exit::Failed,
    }))
}

fn suites<'a>(selection: &'a Selection, filter: &str) -> Result<Vec<Suite<'a>>> {
    selection.problems.iter().for_each(|problem| ui::notice(&problem.to_string()));
    let catalog = selection.whole_catalog();
    let suites = selection.entries.iter().filter_map(|entry| Suite::load(entry, &catalog, filter));
    let suites: Vec<_> = suites.collect();
    if suites.iter().all(|suite| suite.cases.is_empty() && suite.reports.is_empty()) {
        let hint = "they live in SKILL.eval.yaml, or in NAME.eval.yaml beside a command";
        return Err(misuse(anyhow!("no cases were found; {hint}")));
    }
    Ok(suites)
}

/// Prints each report as soon as those before it are known.
async fn run_all(
    mut suites: Vec<Suite<'_>>,
    runner: &Runner,
    args: &EvalArgs,
) -> Result<Vec<Report>> {
    let known: Vec<_> = suites.iter_mut().flat_map(|suite| suite.reports.drain(..)).collect();
    let cases = suites.iter().flat_map(|suite| suite.cases.iter().map(move |case| (suite, case)));
    let cases = cases.take_while(|_| !runner.cancel.is_cancelled());
    let runs = stream::iter(cases.map(|(suite, case)| runner.run(suite, case)));
    let mut all = stream::iter(known).chain(runs.buffered(args.jobs.into()));
    let mut reports = Vec::new();
    while let Some(report) = all.next().await {
        if !args.json {
            ui::print(&report.to_string())?;
        }
        reports.push(report);
    }
    reports.sort_by(|a, b| a.subject.cmp(&b.subject));
    Ok(reports)
}

impl EvalArgs {
    async fn runner(&self, config: &Config) -> Result<Runner> {
        let public =
            config.env.iter().filter(|(name, _)| CREDENTIALS.iter().all(|secret| name != secret));
        Ok(Runner {
            binary: std::env::current_exe().context("cannot find this program's own file")?,
            launcher: Launcher::new(
                public.map(|(name, value)| (name.into(), value.into())).collect(),
            ),
            trusted: self.trust || config.env.is_on("CLAUDE_CLI_TRUST"),
            timeout: Duration::from_secs(self.timeout.into()),
            live: if self.live { Some(self.live(config).await?) } else { None },
            cancel: CancellationToken::new(),
        })
    }

    async fn live(&self, config: &Config) -> Result<Live> {
        let config = Config { settings: config.settings.personal(), ..config.clone() };
        let model = ModelFlags { model: self.model.clone(), ..ModelFlags::default() };
        // A missing key is said once, and not by every case.
        model.connect(&config, &model.models(&config)?).await?;
        let mut settings = Map::new();
        for key in LIVE_SETTINGS {
            settings.extend(config.settings.get::<Value>(key)?.map(|value| (key.into(), value)));
        }
        let denied: Vec<String> = config.settings.list("permissions.deny")?;
        settings.insert("permissions".into(), json!({"deny": denied}));
        settings.insert("model".into(), model.model_name(&config).into());
        let mut flags = vec![format!("--max-turns={}", self.max_turns)];
        flags.extend(self.model.iter().map(|name| format!("--model={name}")));
        let secret = |name: &str| Some((name.to_owned(), config.env.get(name)?.to_owned()));
        Ok(Live {
            repeat: self.repeat,
            flags,
            settings: settings.into(),
            variables: CREDENTIALS.into_iter().filter_map(secret).collect(),
        })
    }
}
