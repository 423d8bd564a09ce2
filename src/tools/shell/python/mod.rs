//! The Python tool: one interpreter a conversation, whose variables last from call to call.

mod interpreter;

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Mutex;

use self::interpreter::{Interpreter, Outcome};
use super::Shell;
use super::bash::time_limit;
use super::call::present;
use super::sandbox::Placement;
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::tools::{Context, Output, Plan, Tool};

pub struct Python {
    shell: Arc<Shell>,
    state: Mutex<State>,
}

#[derive(Default)]
enum State {
    #[default]
    Unstarted,
    Ready(Box<Interpreter>),
    /// Also the state during a call, so that a call that is dropped takes the interpreter with it.
    Lost,
}

#[derive(Deserialize)]
pub struct Input {
    code: String,
    fork: Option<bool>,
    timeout: Option<u64>,
}

impl Python {
    pub fn new(shell: Arc<Shell>) -> Self {
        Self { shell, state: Mutex::default() }
    }

    fn placement(&self, context: &Context) -> Result<Placement> {
        Placement::of(&self.shell.launcher, None, false, context)
    }

    async fn start(&self, context: &Context) -> Result<Box<Interpreter>> {
        let launcher = &self.shell.launcher;
        let command =
            Interpreter::command(&context.cwd).variables(context.variables.iter().cloned());
        let command = self.placement(context)?.apply(command, launcher, context).await?;
        Ok(Box::new(Interpreter::start(launcher, &command)?))
    }
}

impl Tool for Python {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "Python".into(),
            description: "Runs Python in one interpreter whose variables last between calls. \
                Returns what it prints, and the value of a final expression."
                .into(),
            input_schema: json!({
                "type": "object",
                "properties": {
                    "code": {"type": "string"},
                    "fork": {"type": "boolean", "description": "Run on a throwaway copy of the variables; files are shared"},
                    "timeout": {"type": "integer", "description": "ms; default 120000"},
                },
                "required": ["code"],
            }),
        }
    }

    fn plan(&self, input: &Input, context: &Context) -> Result<Plan> {
        ensure!(!input.code.trim().is_empty(), "`code` is empty");
        let sandboxed = self.placement(context)?.is_approved;
        Ok(Plan { action: Action::Code { sandboxed }, subject: input.code.clone() })
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let mut state = self.state.lock().await;
        let mut notes = Vec::new();
        let mut interpreter = match std::mem::take(&mut *state) {
            State::Ready(interpreter) if interpreter.is_alive() => interpreter,
            State::Unstarted => self.start(context).await?,
            State::Ready(_) | State::Lost => {
                notes.push("The interpreter was restarted, so earlier variables are gone".into());
                self.start(context).await?
            }
        };
        *state = State::Lost;

        let (fork, limit) = (input.fork == Some(true), time_limit(input.timeout, context));
        let mut capture = self.shell.launcher.capture();
        let sink = |text: &str| {
            capture.push(text);
            (context.progress)(text);
        };
        let outcome = interpreter.run(&input.code, fork, limit, &context.cancel, sink).await;
        let output = capture.take();
        notes.extend(match outcome {
            Outcome::Done => None,
            Outcome::Raised => self.placement(context)?.hint(&output),
            Outcome::TimedOut => {
                Some(format!("Timed out after {} s; the variables are kept", limit.as_secs_f32()))
            }
            Outcome::Lost(ending) => {
                Some(format!("The interpreter {ending}; its variables are gone"))
            }
        });
        if !matches!(outcome, Outcome::Lost(_)) {
            *state = State::Ready(interpreter);
        }
        Ok(Output { is_error: outcome != Outcome::Done, ..Output::text(present(&output, &notes)) })
    }
}
