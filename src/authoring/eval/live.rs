//! A case against a real model: repeated, compared with a run that lacks the subject, and recorded.

use std::fs;

use anyhow::{Context, Error, Result};
use serde_json::Value;

use super::Report;
use super::report::{Comparison, Tally};
use super::runner::{Trial, flag};
use crate::config::atomic;

pub struct Live {
    pub repeat: u32,
    /// What tells a child its model and its limits.
    pub flags: Vec<String>,
    pub settings: Value,
    /// Credentials, which no other process of a case gets.
    pub variables: Vec<(String, String)>,
}

/// The repeats of one trial.
#[derive(Default)]
struct Series {
    tally: Tally,
    misses: Vec<String>,
    /// The turns of the first run that passed.
    recording: Option<Vec<u8>>,
    error: Option<Error>,
}

impl Live {
    pub(super) async fn judge(&self, trial: Trial<'_>, report: &mut Report) -> Result<()> {
        let with = self.series(trial).await;
        let mut without = None;
        if trial.case.prompt.is_some() && with.error.is_none() {
            without = Some(self.series(Trial { has_subject: false, ..trial }).await.tally);
        }
        report.live = Some(Comparison { with: with.tally, without });
        report.reasons.extend(with.misses);
        if let Some(turns) = with.recording.filter(|_| trial.case.turns.is_empty()) {
            let path = trial.recording();
            let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
            let written = folder.and_then(|()| atomic::write(&path, &turns));
            written.with_context(|| format!("cannot write {}", path.display()))?;
        }
        with.error.map_or(Ok(()), Err)
    }

    async fn series(&self, trial: Trial<'_>) -> Series {
        let mut series = Series::default();
        for _ in 0..self.repeat {
            if let Err(error) = self.once(trial, &mut series).await {
                // What broke one run would break the next, and that one may cost money too.
                series.tally.broken += 1;
                series.error = Some(error);
                break;
            }
        }
        series
    }

    async fn once(&self, trial: Trial<'_>, series: &mut Series) -> Result<()> {
        let scratch = trial.prepare().await?;
        let (turns, settings) = (scratch.aside("turns.json"), scratch.aside("settings.json"));
        // Not on the command line, where other users could read a key helper.
        atomic::write_private(&settings, self.settings.to_string().as_bytes())?;
        let files = [flag("--record", &turns), flag("--settings", &settings)];
        let flags: Vec<&str> = self.flags.iter().chain(&files).map(String::as_str).collect();
        let command = trial.command(&scratch, &flags).variables(self.variables.clone());
        let (mut misses, cost) = trial.converse(command, &scratch).await?;
        series.tally.cost_usd += cost;
        if misses.is_empty() {
            series.tally.passed += 1;
            series.recording = series.recording.take().or_else(|| fs::read(turns).ok());
        } else {
            series.tally.missed += 1;
            misses.retain(|miss| !series.misses.contains(miss));
            series.misses.extend(misses);
        }
        Ok(())
    }
}
