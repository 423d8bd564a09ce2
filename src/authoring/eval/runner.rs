//! Carries out one case.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::case::Case;
use super::scratch::Scratch;
use super::transcript::{LIMIT, Transcript};
use super::{Live, Report, Status, Suite, recordings_of};
use crate::catalog::Scope;
use crate::process::{Command, Finished, Launcher, RunOptions, Streams};

pub struct Runner {
    /// This program.
    pub binary: PathBuf,
    pub launcher: Launcher,
    /// Whether the project's cases may run commands.
    pub trusted: bool,
    /// For each process.
    pub timeout: Duration,
    pub live: Option<Live>,
    pub cancel: CancellationToken,
}

/// One case of one suite.
#[derive(Clone, Copy)]
pub(super) struct Trial<'a> {
    pub runner: &'a Runner,
    pub suite: &'a Suite<'a>,
    pub case: &'a Case,
    /// False for the run that shows what the model does without the subject.
    pub has_subject: bool,
}

impl Runner {
    pub async fn run(&self, suite: &Suite<'_>, case: &Case) -> Report {
        let start = Instant::now();
        let mut report =
            Report::new(&suite.entry.name, case.name.clone(), Status::Passed, Vec::new());
        if let Some(program) = case.requires.iter().find(|name| self.launcher.find(name).is_none())
        {
            let reasons = vec![format!("{program} is not installed")];
            return Report { status: Status::Skipped, reasons, ..report };
        }
        match (Trial { runner: self, suite, case, has_subject: true }).judge(&mut report).await {
            Ok(()) if report.reasons.is_empty() => {}
            Ok(()) => report.status = Status::Missed,
            Err(error) => {
                report.status = Status::Broken;
                report.reasons.push(format!("{error:#}"));
            }
        }
        Report { time: start.elapsed(), ..report }
    }
}

impl Trial<'_> {
    /// Adds the misses to `report`. An error is a broken run.
    async fn judge(self, report: &mut Report) -> Result<()> {
        let may_run = self.is_trusted() || self.case.is_inert();
        ensure!(may_run, "this case can run any command; read it, then pass --trust");
        if let Some(expected) = &self.case.expect.expansion {
            report.reasons.extend(expected.misses("the expansion", &self.expansion().await?));
        }
        match &self.runner.live {
            _ if !self.case.is_whole_run() => {}
            Some(live) if !self.case.scripted => live.judge(self, report).await?,
            _ => report.reasons.extend(self.replay().await?),
        }
        Ok(())
    }

    fn is_trusted(self) -> bool {
        self.runner.trusted || self.suite.entry.scope == Scope::User
    }

    async fn expansion(self) -> Result<String> {
        let scratch = self.prepare().await?;
        let finished =
            self.execute(self.command(&scratch, &["--dry-run", "--output-format=json"])).await?;
        let rehearsal: Value = serde_json::from_str(&finished.stdout).unwrap_or_default();
        let prompt = rehearsal["prompt"].as_str().filter(|_| finished.ending.is_success());
        let failure = || format!("the dry run {}\n{}", finished.ending, finished.stderr.trim_end());
        Ok(prompt.with_context(failure)?.to_owned())
    }

    async fn replay(self) -> Result<Vec<String>> {
        let scratch = self.prepare().await?;
        let mut turns = self.recording();
        if !self.case.turns.is_empty() {
            turns = scratch.aside("turns.json");
            std::fs::write(&turns, json!({"version": 1, "turns": self.case.turns}).to_string())?;
        }
        ensure!(turns.exists(), "it has no `turns` and no recording; `eval --live` makes one");
        let command = self.command(&scratch, &[&flag("--replay", &turns)]);
        // Scripted turns cost nothing, and must stay out of the user's usage.
        let command = command.variables([("XDG_STATE_HOME", scratch.aside("state"))]);
        Ok(self.converse(command, &scratch).await?.0)
    }

    pub fn recording(self) -> PathBuf {
        recordings_of(&self.suite.entry.path).join(self.case.slug() + ".json")
    }

    pub async fn prepare(self) -> Result<Scratch> {
        let scratch = Scratch::new(self.case, self.suite.folder())?;
        if let Some(setup) = &self.case.setup {
            let finished =
                self.execute(Command::shell(format!("set -e\n{setup}"), &scratch.root)).await?;
            ensure!(
                finished.ending.is_success(),
                "`setup` {}\n{}",
                finished.ending,
                finished.stderr
            );
        }
        if self.has_subject && self.suite.entry.plugin.is_none() {
            scratch.install(self.suite.entry)?;
        }
        Ok(scratch)
    }

    /// The user's own skills, hooks and grants stay out, so that a case ends alike for everyone.
    pub fn command(self, scratch: &Scratch, flags: &[&str]) -> Command {
        let (entry, case) = (self.suite.entry, self.case);
        let mut args = vec!["-p".to_owned(), "--setting-sources=project,local".into()];
        args.push("--no-session-persistence".into());
        args.extend(self.is_trusted().then(|| "--trust".into()));
        args.extend(case.allow.iter().map(|rule| format!("--allowedTools={rule}")));
        if self.has_subject {
            args.extend(entry.plugin.iter().map(|plugin| flag("--plugin-dir", &plugin.root)));
        } else {
            args.push(format!("--settings={}", json!({"skillOverrides": {&entry.name: "off"}})));
        }
        let call = || format!("/{} {}", entry.name, case.arguments);
        let prompt = case.prompt.clone().unwrap_or_else(call);
        Command::new(&self.runner.binary, &scratch.root)
            .args(args)
            .args(["--output-format=stream-json"])
            .args(flags)
            .args(["--", prompt.trim()])
    }

    /// Runs a conversation, and gives its misses and its cost.
    pub async fn converse(self, command: Command, scratch: &Scratch) -> Result<(Vec<String>, f64)> {
        let Finished { stdout, stderr, ending } = self.execute(command).await?;
        let exit = ending.status().unwrap_or(-1);
        let run = Transcript::read(exit, &stdout, stderr, &scratch.root);
        // Being blocked, stopped at a limit or rejected is the subject's doing; the rest is not.
        let is_outcome = matches!(exit, 0 | 3..=5) || self.case.expect.exit == Some(exit);
        ensure!(is_outcome, "the run {ending}{}", run.last_words());
        Ok((self.case.expect.misses(&run, &scratch.root, self.has_subject), run.cost))
    }

    async fn execute(self, command: Command) -> Result<Finished> {
        let options = RunOptions {
            input: self.case.stdin.as_bytes(),
            streams: Streams::Split,
            limit: LIMIT,
            timeout: Some(self.runner.timeout),
            cancel: self.runner.cancel.clone(),
        };
        let finished = self.runner.launcher.run(&command, options).await?;
        if finished.ending.status().is_none() {
            bail!("the run {}", finished.ending);
        }
        Ok(finished)
    }
}

pub(super) fn flag(name: &str, path: &Path) -> String {
    format!("{name}={}", path.display())
}
