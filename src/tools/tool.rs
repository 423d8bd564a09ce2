//! The trait behind every tool. A call is planned, judged by the gate, and only then run.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context as _, Result};
use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio_util::sync::CancellationToken;

use super::{Change, Todo};
use crate::config::Config;
use crate::model::{Block, ToolSpec};
use crate::permission::{Action, Policy};
use crate::process::Watched;

/// An error from `plan` or `run` goes to the model as an error result, so it should say what to try.
pub trait Tool: Send + Sync {
    type Input: DeserializeOwned + Send;

    fn spec(&self) -> ToolSpec;

    /// Says what the call would do, and does none of it.
    fn plan(&self, input: &Self::Input, context: &Context) -> Result<Plan>;

    /// The change that the call would make, for a question. It is asked for only if the path is not denied.
    fn preview(&self, _input: &Self::Input, _context: &Context) -> Option<Change> {
        None
    }

    fn run(
        &self,
        input: Self::Input,
        context: &Context,
    ) -> impl Future<Output = Result<Output>> + Send;
}

/// A [`Tool`] of any input type, as the loop holds it.
pub trait AnyTool: Send + Sync {
    fn describe(&self) -> ToolSpec;
    fn plan_call(&self, input: &Value, context: &Context) -> Result<Plan>;
    fn preview_call(&self, input: &Value, context: &Context) -> Option<Change>;
    fn run_call<'a>(
        &'a self,
        input: &'a Value,
        context: &'a Context,
    ) -> BoxFuture<'a, Result<Output>>;
}

impl<T: Tool> AnyTool for T {
    fn describe(&self) -> ToolSpec {
        self.spec()
    }

    fn plan_call(&self, input: &Value, context: &Context) -> Result<Plan> {
        self.plan(&parse(input)?, context)
    }

    fn preview_call(&self, input: &Value, context: &Context) -> Option<Change> {
        self.preview(&parse(input).ok()?, context)
    }

    fn run_call<'a>(
        &'a self,
        input: &'a Value,
        context: &'a Context,
    ) -> BoxFuture<'a, Result<Output>> {
        Box::pin(async move { self.run(parse(input)?, context).await })
    }
}

fn parse<T: DeserializeOwned>(input: &Value) -> Result<T> {
    T::deserialize(input).context("the input does not fit the tool's schema")
}

/// What one call may know and use.
#[derive(Clone)]
pub struct Context {
    pub call_id: String,
    pub config: Arc<Config>,
    /// The conversation's current folder, where relative paths start.
    pub cwd: PathBuf,
    /// For what a call meets only as it runs: a denied file in a search, a redirect.
    pub policy: Arc<Policy>,
    /// Extra variables for any process that the call starts.
    pub variables: Vec<(String, String)>,
    /// Programs in a shell line whose own exit status is wanted.
    pub watch: Vec<String>,
    pub cancel: CancellationToken,
    /// Takes output as it arrives, for a live view.
    pub progress: Arc<dyn Fn(&str) + Send + Sync>,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub action: Action,
    /// What the call is about, for a person: the command, path or pattern.
    pub subject: String,
}

#[derive(Clone, Debug, Default)]
pub struct Output {
    pub content: Vec<Block>,
    pub is_error: bool,
    /// The result as fields, for hooks and host programs; null if the text says it all.
    pub details: Value,
    pub effect: Option<Effect>,
}

impl Output {
    /// The API refuses a blank text block, so blank text gets a stand-in.
    pub fn text(text: impl Into<String>) -> Self {
        let text: String = text.into();
        let text = if text.trim().is_empty() { "(no output)".into() } else { text };
        Self { content: vec![Block::text(text)], ..Self::default() }
    }

    pub fn error(text: impl Into<String>) -> Self {
        Self { is_error: true, ..Self::text(text) }
    }
}

/// What the loop and the front ends need to know of a call, beyond its result.
#[derive(Clone, Debug)]
pub enum Effect {
    Read(PathBuf),
    Changed(Arc<Change>),
    Ran(Vec<Watched>),
    Todos(Vec<Todo>),
}
