//! Commands that run in the background, and the tools that read and stop them.

use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context as _, Result};
use serde::Deserialize;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::Shell;
use super::bash::time_limit;
use super::call::{Call, present};
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::process::{Capture, Ending, lock};
use crate::tools::{Context, Output, Plan, Tool};

/// A job's id is its place in the list, counted from one.
#[derive(Default)]
pub struct Jobs(Mutex<Vec<Arc<Job>>>);

struct Job {
    unread: Mutex<Capture>,
    ending: OnceLock<Ending>,
    stop: CancellationToken,
    ended: CancellationToken,
}

impl Jobs {
    pub fn add(&self, call: Call, capture: Capture) -> String {
        let job = Arc::new(Job {
            unread: Mutex::new(capture),
            ending: OnceLock::new(),
            stop: CancellationToken::new(),
            ended: CancellationToken::new(),
        });
        let mut jobs = lock(&self.0);
        jobs.push(Arc::clone(&job));
        tokio::spawn(async move {
            let (ending, _) =
                call.finish(|text| lock(&job.unread).push(text), None, &job.stop).await;
            job.ending.get_or_init(|| ending);
            job.ended.cancel();
        });
        format!("job-{}", jobs.len())
    }

    fn get(&self, id: &str) -> Result<Arc<Job>> {
        let jobs = lock(&self.0);
        let number = id.strip_prefix("job-").and_then(|number| number.parse::<usize>().ok());
        number.and_then(|number| jobs.get(number.checked_sub(1)?)).cloned().with_context(|| {
            match jobs.len() {
                0 => format!("there is no task {id}: none has been started in this run"),
                last => format!("there is no task {id}: the latest is job-{last}"),
            }
        })
    }
}

impl Drop for Jobs {
    fn drop(&mut self) {
        lock(&self.0).iter().for_each(|job| job.stop.cancel());
    }
}

impl Job {
    fn news(&self) -> Output {
        let state = self.ending.get().map_or("is still running".into(), Ending::to_string);
        Output::text(present(&lock(&self.unread).take(), &[format!("The task {state}")]))
    }
}

#[derive(Deserialize)]
pub struct Input {
    task_id: String,
    timeout: Option<u64>,
}

impl Input {
    fn plan(&self) -> Plan {
        Plan { action: Action::Harmless, subject: self.task_id.clone() }
    }
}

pub struct TaskOutput(pub Arc<Shell>);

impl Tool for TaskOutput {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "TaskOutput".into(),
            description: "Gives a background task's state and new output.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {
                    "task_id": {"type": "string"},
                    "timeout": {"type": "integer", "description": "ms to wait for its end; default 0"},
                },
                "required": ["task_id"],
            }),
        }
    }

    fn plan(&self, input: &Input, _: &Context) -> Result<Plan> {
        Ok(input.plan())
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let job = self.0.jobs.get(&input.task_id)?;
        if input.timeout.is_some_and(|ms| ms > 0) {
            let end =
                tokio::time::timeout(time_limit(input.timeout, context), job.ended.cancelled());
            context.cancel.run_until_cancelled(end).await;
        }
        Ok(job.news())
    }
}

pub struct TaskStop(pub Arc<Shell>);

impl Tool for TaskStop {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "TaskStop".into(),
            description: "Stops a background task.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {"task_id": {"type": "string"}},
                "required": ["task_id"],
            }),
        }
    }

    fn plan(&self, input: &Input, _: &Context) -> Result<Plan> {
        Ok(input.plan())
    }

    async fn run(&self, input: Input, _: &Context) -> Result<Output> {
        let job = self.0.jobs.get(&input.task_id)?;
        job.stop.cancel();
        job.ended.cancelled().await;
        Ok(job.news())
    }
}
