//! `claude-cli doctor`: whether a run could work here, and if not, why.

mod endpoint;
mod local;

use std::fmt::Display;

use anyhow::Result;
use serde::Serialize;

use super::provider::{Api, ModelFlags};
use super::telemetry::Redactor;
use super::{Exit, WorkspaceFlags};
use crate::config::Environment;
use crate::ui;

#[derive(clap::Args, Debug)]
pub struct DoctorArgs {
    /// Check this model instead of the usual one
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    /// The API that the server speaks [env: CLAUDE_CLI_PROVIDER]
    #[arg(long, value_name = "API", ignore_case = true)]
    provider: Option<Api>,
    /// Send nothing to the endpoint
    #[arg(long)]
    offline: bool,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    workspace: WorkspaceFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Ok,
    /// A run works, but perhaps not as the user expects.
    Warn,
    Fail,
    Skip,
}

#[derive(Serialize)]
struct Finding {
    status: Status,
    detail: String,
}

#[derive(Serialize)]
struct Check {
    check: &'static str,
    #[serde(flatten)]
    finding: Finding,
}

impl Status {
    fn because(self, detail: impl Display) -> Finding {
        Finding { status: self, detail: format!("{detail:#}") }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Warn => "warn",
            Self::Fail => "FAIL",
            Self::Skip => "skip",
        }
    }
}

impl Finding {
    /// All is well unless there are `concerns`, which follow the summary.
    fn noting(summary: String, concerns: impl IntoIterator<Item = String>) -> Self {
        let lines: Vec<String> = [summary].into_iter().chain(concerns).collect();
        (if lines.len() > 1 { Status::Warn } else { Status::Ok }).because(lines.join("\n"))
    }
}

pub async fn run(args: DoctorArgs) -> Result<Exit> {
    let (findings, env) = match args.workspace.open() {
        Ok(workspace) => {
            let flags =
                ModelFlags { model: args.model, provider: args.provider, ..ModelFlags::default() };
            let mut findings = local::examine(&workspace);
            findings.extend(endpoint::examine(&flags, &workspace.config, args.offline).await);
            (findings, workspace.config.env.clone())
        }
        // The settings may name the key and the endpoint, so nothing else can be judged.
        Err(error) => (vec![("settings", Status::Fail.because(error))], Environment::of_process()),
    };
    // People paste this report into bug reports.
    let redactor = Redactor::new(&env);
    let checks: Vec<Check> = (findings.into_iter())
        .map(|(check, found)| Check {
            check,
            finding: found.status.because(redactor.redact(&found.detail)),
        })
        .collect();
    if args.json {
        ui::print_json(&checks)?;
    } else {
        ui::print(&checks.iter().map(line).collect::<String>())?;
    }
    let has_failed = checks.iter().any(|check| check.finding.status == Status::Fail);
    Ok(if has_failed { Exit::Failed } else { Exit::Done })
}

fn line(Check { check, finding }: &Check) -> String {
    let start = format!("{:4}  {check:8}  ", finding.status.label());
    let indent = format!("\n{:1$}", "", start.len());
    format!("{start}{}\n", finding.detail.trim_end().replace('\n', &indent))
}
