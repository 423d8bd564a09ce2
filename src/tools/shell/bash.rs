//! The Bash tool.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::json;

use super::Shell;
use super::call::{Call, present};
use super::sandbox::Placement;
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::process::Ending;
use crate::tools::{Context, Effect, Output, Plan, Tool};

const DEFAULT_TIMEOUT_MS: u64 = 120_000;
const MAX_TIMEOUT_MS: u64 = 600_000;

pub struct Bash(pub Arc<Shell>);

#[derive(Deserialize)]
pub struct Input {
    command: String,
    timeout: Option<u64>,
    run_in_background: Option<bool>,
    #[serde(rename = "dangerouslyDisableSandbox")]
    leave_sandbox: Option<bool>,
}

impl Bash {
    fn placement(&self, input: &Input, context: &Context) -> Result<Placement> {
        let leave = input.leave_sandbox == Some(true);
        Placement::of(&self.0.launcher, Some(&input.command), leave, context)
    }

    /// Follows a `cd`, or says why not.
    fn follow(&self, folder: PathBuf, context: &Context) -> Option<String> {
        let is_refused =
            folder != context.cwd && !self.0.move_to(&folder, context.policy.folders());
        is_refused.then(|| {
            format!(
                "`cd` lasts only inside the working folders; still in {}",
                self.0.cwd().display()
            )
        })
    }
}

impl Tool for Bash {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        let mut spec = ToolSpec {
            name: "Bash".into(),
            description: "Runs a bash command and returns stdout and stderr together. `cd` lasts \
                between calls; variables do not. There is no stdin or terminal. For files prefer \
                Read, Edit, Glob and Grep."
                .into(),
            input_schema: json!({
                "type": "object",
                "properties": {
                    "command": {"type": "string"},
                    "timeout": {"type": "integer", "description": "ms; default 120000, at most 600000"},
                    "run_in_background": {"type": "boolean", "description": "Return at once with a task id"},
                },
                "required": ["command"],
            }),
        };
        if self.0.launcher.sandbox().is_some() {
            spec.description += " Commands run in a sandbox: they can write only in the working \
                folders (not in .git) and $TMPDIR, and may have no network.";
            spec.input_schema["properties"]["dangerouslyDisableSandbox"] = json!({
                "type": "boolean",
                "description": "Ask to run outside the sandbox, when it is in the way",
            });
        }
        spec
    }

    fn plan(&self, input: &Input, context: &Context) -> Result<Plan> {
        ensure!(!input.command.trim().is_empty(), "`command` is empty");
        let (command, cwd) = (input.command.clone(), context.cwd.clone());
        let sandboxed = self.placement(input, context)?.is_approved;
        Ok(Plan { subject: command.clone(), action: Action::Shell { command, cwd, sandboxed } })
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let (shell, placement) = (&self.0, self.placement(&input, context)?);
        let call = Call::start(&shell.launcher, &input.command, &placement, context).await?;
        let mut capture = shell.launcher.capture();
        if input.run_in_background == Some(true) {
            let id = shell.jobs.add(call, capture);
            let text = format!("Started task {id}. Read it with TaskOutput; end it with TaskStop.");
            let details =
                json!({"stdout": "", "stderr": "", "interrupted": false, "backgroundTaskId": id});
            return Ok(Output { details, ..Output::text(text) });
        }

        let sink = |text: &str| {
            capture.push(text);
            (context.progress)(text);
        };
        let timeout = Some(time_limit(input.timeout, context));
        let (ending, report) = call.finish(sink, timeout, &context.cancel).await;

        let stdout = capture.take();
        let mut notes = Vec::from_iter(remark(ending));
        if !ending.is_success() {
            notes.extend(placement.hint(&stdout));
        }
        notes.extend(report.cwd.and_then(|folder| self.follow(folder, context)));
        Ok(Output {
            is_error: !ending.is_success(),
            effect: Some(Effect::Ran(report.watched)),
            details: json!({
                "stdout": stdout,
                "stderr": "",
                "interrupted": ending.status().is_none(),
                "exitCode": ending.status(),
            }),
            ..Output::text(present(&stdout, &notes))
        })
    }
}

/// The time that a call may take. The variables are the ones that Claude Code reads.
pub fn time_limit(asked_ms: Option<u64>, context: &Context) -> Duration {
    let setting = |name| context.config.env.get(name)?.parse::<u64>().ok().filter(|ms| *ms > 0);
    let default = setting("BASH_DEFAULT_TIMEOUT_MS").unwrap_or(DEFAULT_TIMEOUT_MS);
    let most = setting("BASH_MAX_TIMEOUT_MS").unwrap_or(MAX_TIMEOUT_MS).max(default);
    Duration::from_millis(asked_ms.filter(|ms| *ms > 0).unwrap_or(default).min(most))
}

fn remark(ending: Ending) -> Option<String> {
    match ending {
        Ending::Exited(0) => None,
        Ending::TimedOut(_) => {
            Some(format!("The command {ending}; raise `timeout`, or use `run_in_background`"))
        }
        _ => Some(format!("The command {ending}")),
    }
}
