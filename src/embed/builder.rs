//! The choices that an embedding program makes before its agent starts.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::anyhow;
use futures_util::FutureExt;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio_util::sync::CancellationToken;

use super::event::Listener;
use super::tool::Function;
use super::{Agent, Error, Event};
use crate::agent::{Conversation, Front, Opening, Parts, Runtime, Setup, View, Workspace};
use crate::cli::{ModelFlags, WorkspaceFlags, misuse};
use crate::config::Environment;
use crate::model::ToolSpec;
use crate::tools::Output;

/// Sets an [`Agent`] up. It comes from [`Agent::builder`].
#[derive(Default)]
#[must_use]
pub struct Builder {
    directory: Option<PathBuf>,
    environment: Option<Environment>,
    workspace: WorkspaceFlags,
    setup: Setup,
    view: Option<Arc<dyn View>>,
}

impl Builder {
    /// The folder to work in, and to look for `.claude` from.
    pub fn directory(self, path: impl Into<PathBuf>) -> Self {
        Self { directory: Some(path.into()), ..self }
    }

    /// Uses these variables, such as `ANTHROPIC_API_KEY`, `HOME` and `PATH`, and none of the
    /// process's own.
    pub fn environment(
        self,
        variables: impl IntoIterator<Item = (impl Into<OsString>, impl Into<OsString>)>,
    ) -> Self {
        Self { environment: Some(variables.into_iter().collect()), ..self }
    }

    /// An alias such as `haiku`, or a model's id.
    pub fn model(mut self, name: impl Into<String>) -> Self {
        self.setup.model = Some(name.into());
        self
    }

    /// Takes the place of the built-in system prompt.
    pub fn system_prompt(mut self, text: impl Into<String>) -> Self {
        self.setup.system_prompt = Some(text.into());
        self
    }

    /// Adds settings as `--settings` does: permission rules, hooks, the sandbox and so on.
    pub fn settings(mut self, settings: &Value) -> Self {
        self.workspace.settings.push(settings.to_string());
        self
    }

    /// Gives the project's files their powers, as `--trust` does.
    pub fn trust_project(mut self) -> Self {
        self.workspace.trust = true;
        self
    }

    /// Gives up on a message after this many replies.
    pub fn max_turns(mut self, turns: u32) -> Self {
        self.setup.limits.turns = Some(turns);
        self
    }

    /// Offers the model a function. `schema` is the JSON Schema of its input.
    ///
    /// Input that is not an `I` never reaches `run`; the model is told why, as it is of an `Err`.
    /// The tool needs no allow rule in any mode, and its calls may run side by side.
    pub fn tool<I, F, E>(
        mut self,
        name: &str,
        description: &str,
        schema: Value,
        run: impl Fn(I) -> F + Send + Sync + 'static,
    ) -> Self
    where
        I: DeserializeOwned + Send + 'static,
        F: Future<Output = Result<String, E>> + Send + 'static,
        E: Display + 'static,
    {
        let spec =
            ToolSpec { name: name.into(), description: description.into(), input_schema: schema };
        let output = |result: Result<String, E>| {
            result.map_or_else(|error| Output::error(error.to_string()), Output::text)
        };
        let run = Box::new(move |input| run(input).map(output).boxed());
        self.setup.extra_tools.push(Arc::new(Function { spec, run }));
        self
    }

    /// Calls `listener` with each step of the work. The work waits for it, so it should be quick.
    pub fn on_event(self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { view: Some(Arc::new(Listener(listener))), ..self }
    }

    /// Reads the settings, finds the skills and starts the MCP servers. No request is sent yet.
    pub async fn start(self) -> Result<Agent, Error> {
        // Boxed, or proving that the future is `Send` overflows the compiler in the caller's crate.
        self.assemble().boxed().await.map_err(|error| Error(misuse(error)))
    }

    async fn assemble(self) -> anyhow::Result<Agent> {
        let environment = self.environment.unwrap_or_else(Environment::of_process);
        let directory = self.directory.unwrap_or_else(|| ".".into());
        let workspace = Workspace::open(self.workspace.sources_at(&directory, environment)?)?;
        let config = &workspace.config;
        let flags = ModelFlags { model: self.setup.model.clone(), ..ModelFlags::default() };
        let models = flags.models(config)?;
        let provider = Some(flags.connect(config, &models).await?);
        let (default_model, options) = (flags.model_name(config), flags.options(config)?);
        let setup = Setup { default_model, options, ..self.setup };
        let view = self.view.unwrap_or_else(|| Arc::new(Listener(|_: Event<'_>| ())));
        let front = Front { view, asker: None };

        let parts = Parts { workspace, setup, front, models, provider, host: None };
        let runtime = Arc::new(Runtime::start(parts).await?);
        let cancel = CancellationToken::new();
        let conversation = Conversation::start(&runtime, Opening::default(), &cancel).await?;
        let mut names = HashSet::new();
        match conversation.transcript().header().tools.iter().find(|it| !names.insert(&it.name)) {
            Some(tool) => Err(anyhow!("two tools are named `{}`; rename yours", tool.name)),
            None => Ok(Agent { runtime, conversation }),
        }
    }
}
