//! One shell line, from its start to its end.

use std::time::Duration;

use anyhow::Result;
use tokio_util::sync::CancellationToken;

use super::report::{self, Report};
use super::sandbox::Placement;
use crate::process::{Child, Command, Ending, Launcher, Pipe};
use crate::tools::Context;

const REPORT_LIMIT: usize = 4 << 20;

pub struct Call {
    child: Child,
    output: Pipe,
    report: Option<Pipe>,
}

impl Call {
    pub async fn start(
        launcher: &Launcher,
        line: &str,
        placement: &Placement,
        context: &Context,
    ) -> Result<Self> {
        let (output, writer) = Pipe::open()?;
        let mut files = vec![(1, writer.try_clone()?), (2, writer)];
        let (command, report) = if report::is_needed(line, &context.watch) {
            let (report, writer) = Pipe::open()?;
            files.push((report::CHANNEL, writer));
            (report::command(line, &context.watch, &context.cwd), Some(report))
        } else {
            (Command::shell(line, &context.cwd), None)
        };
        let command = command.variables(context.variables.iter().cloned());
        let command = placement.apply(command, launcher, context).await?;
        Ok(Self { child: launcher.start(&command, files)?, output, report })
    }

    /// Passes output to `sink` until the shell exits or is stopped.
    pub async fn finish(
        mut self,
        mut sink: impl FnMut(&str),
        timeout: Option<Duration>,
        cancel: &CancellationToken,
    ) -> (Ending, Report) {
        let mut records = String::new();
        let mut record = |text: &str| {
            if records.len() < REPORT_LIMIT {
                records.push_str(text);
            }
        };
        let reading = async {
            match &mut self.report {
                Some(report) => {
                    tokio::join!(self.output.pump(&mut sink), report.pump(&mut record)).0
                }
                None => self.output.pump(&mut sink).await,
            }
        };
        let ending = self.child.supervise(reading, timeout, cancel).await;
        self.output.drain(sink);
        if let Some(report) = &mut self.report {
            report.drain(record);
        }
        if records.len() >= REPORT_LIMIT {
            // The last run is the one that counts, and it is missing.
            records.clear();
        }
        (ending, Report::parse(&records))
    }
}

/// Output as the model should read it: without colour codes, and with `notes` after it.
pub fn present(output: &str, notes: &[String]) -> String {
    let plain = console::strip_ansi_codes(output);
    let output = Some(plain.trim_end().to_owned()).filter(|text| !text.is_empty());
    let notes = notes.iter().map(|note| format!("[{note}]"));
    output.into_iter().chain(notes).collect::<Vec<_>>().join("\n")
}
