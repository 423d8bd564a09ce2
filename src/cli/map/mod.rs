//! `claude-cli map`: one command, many items, a conversation for each, all in one process.

mod display;
mod feed;
mod item;
mod journal;
mod record;
mod source;
mod worker;

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, value_parser};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio_util::sync::CancellationToken;

use super::flags::RunFlags;
use super::provider::{Api, anthropic};
use super::signals::Signals;
use super::{Exit, misuse};
use crate::agent::{Front, Runtime};
use crate::config::Config;
use crate::model::{Batches, Provider, Retries, Throttle};
use crate::ui;
use display::Display;
use feed::{Plan, Shard};
use journal::Journal;
use record::Task;
use source::SourceFlags;
use worker::Worker;

const EXAMPLES: &str = "\
Examples:
  git ls-files '*.py' | claude-cli map /add-types -j 8 --out results.jsonl
  claude-cli map /review --glob 'src/**/*.rs' | jq -r .answer
  claude-cli map 'Is this spam?' --input mail.jsonl --jsonl --batch --out labels.jsonl";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct MapArgs {
    /// A /command, to which each item is one more argument; or a prompt, which each item follows
    #[arg(required = true, value_name = "COMMAND")]
    words: Vec<String>,
    #[command(flatten)]
    source: SourceFlags,
    /// Take only part I of N, counting from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// How many items are worked on at once
    #[arg(short, long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u32).range(1..=4096))]
    jobs: u32,
    /// Start at most this many requests a minute
    #[arg(long, value_name = "N", conflicts_with = "batch")]
    rate: Option<NonZeroU32>,
    /// Write the results here; run again to do only the items that are not done
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Give the results in the order of the items
    #[arg(long)]
    keep_order: bool,
    /// Give each item a git worktree, which is kept if it holds changes
    #[arg(long, conflicts_with = "batch")]
    worktree: bool,
    /// Use the Message Batches API: half the price, and up to a day for each turn
    #[arg(long, requires = "out", conflicts_with_all = ["record", "replay", "no_session_persistence"])]
    batch: bool,
    /// The most items in one batch
    #[arg(long, value_name = "N", default_value_t = 1000, requires = "batch", value_parser = value_parser!(u32).range(1..=100_000), hide_short_help = true)]
    batch_size: u32,
    /// List the items that would run, and run none
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    run: RunFlags,
}

pub async fn run(mut args: MapArgs) -> Result<Exit> {
    let task = Task::new(&args.words).map_err(misuse)?;
    let source = args.source.open().map_err(misuse)?;
    let plan = |done| Plan { source, shard: args.shard, done };
    if args.dry_run {
        let done = args.out.as_deref().map(|path| journal::peek(path, &task)).transpose();
        return list(&plan(done.map_err(misuse)?.unwrap_or_default()));
    }
    let journal = args.out.as_deref().map(|path| Journal::open(path, &task));
    let (mut journal, done) = journal.transpose().map_err(misuse)?.unzip();
    let plan = plan(done.unwrap_or_default());

    // A file of turns is one sequence, so its items must come one by one.
    if args.run.model.record.is_some() || args.run.model.replay.is_some() {
        args.jobs = 1;
    }
    let (provider, batches) = args.connect().await?;
    let display = Arc::new(Display::new(&args.run.log));
    let front = |_: &Config| Front { view: display.clone(), asker: None };
    args.run.offline = true;
    let run = args.run.start(front, |parts| parts.provider = Some(provider)).await?;

    let cancel = CancellationToken::new();
    let worker = Worker::new(&args, &task, &run.runtime, batches.as_deref(), &cancel);
    let work = async {
        ensure_runnable(&task, &run.runtime).map_err(misuse)?;
        allow_many_files();
        worker.run_all(plan, journal.as_mut(), &display).await
    };
    let (exit, signalled) = Signals::listen()?.guard(&cancel, work).await;
    run.finish().await;
    signalled.map_or(exit, Ok)
}

impl MapArgs {
    /// The provider that all items share, and the batches behind it if there are any.
    async fn connect(&self) -> Result<(Arc<dyn Provider>, Option<Arc<Batches>>)> {
        let (flags, config) = (&self.run.model, self.run.workspace.sources()?.config);
        let models = flags.models(&config)?;
        if flags.replay.is_some() {
            return Ok((flags.connect(&config, &models).await?, None));
        }
        if let Some(out) = self.out.as_ref().filter(|_| self.batch) {
            let batches = Arc::new(self.batches(out, &config).await.map_err(misuse)?);
            let provider = flags.fortify(batches.clone(), Retries::Usual, &config, &models)?;
            return Ok((provider, Some(batches)));
        }
        let spacing = self.rate.map_or(Duration::ZERO, |rate| Duration::from_secs(60) / rate.get());
        let throttle = Throttle::new(flags.server(&config).await?, self.jobs, spacing);
        Ok((flags.fortify(Arc::new(throttle), Retries::Patient, &config, &models)?, None))
    }

    async fn batches(&self, out: &Path, config: &Config) -> Result<Batches> {
        let api = Api::chosen(self.run.model.provider, config)?;
        ensure!(api == Api::Anthropic, "--batch needs the Messages API, not Chat Completions");
        let path = out.with_added_extension("batches");
        let batches = Batches::open(anthropic(config).await?, &path, self.jobs as usize);
        batches.with_context(|| format!("cannot use {}", path.display()))
    }
}

fn list(plan: &Plan) -> Result<Exit> {
    let mut exit = Exit::Done;
    for item in plan.items()? {
        let item = item?;
        if item.error.is_some() {
            exit = Exit::Failed;
        }
        ui::print_json(&item)?;
    }
    Ok(exit)
}

/// A misspelt command is one error, and not one for each item.
fn ensure_runnable(task: &Task, runtime: &Runtime) -> Result<()> {
    let catalog = &runtime.workspace.catalog;
    match task.command().filter(|name| catalog.find(name).is_none()) {
        None => Ok(()),
        Some(name) => {
            let near = catalog.nearest(name).map(|near| format!("; did you mean /{}?", near.name));
            bail!("there is no command /{name}{}", near.unwrap_or_default())
        }
    }
}

/// Each open conversation holds a transcript and a connection, and the usual soft limit is 1,024.
fn allow_many_files() {
    const WANTED: u64 = 1 << 17;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    // The last is the most that macOS gives.
    let mut tries = [maximum.map_or(WANTED, |most| most.min(WANTED)), 10_240].into_iter();
    tries.any(|wanted| {
        current.is_none_or(|current| current >= wanted)
            || setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok()
    });
}
