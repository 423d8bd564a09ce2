//! An embedding program's function, as a tool.

use anyhow::{Context as _, Result};
use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;

use crate::model::ToolSpec;
use crate::permission::Action;
use crate::tools::{Context, Output, Plan, Tool};

pub(super) struct Function<I> {
    pub spec: ToolSpec,
    pub run: Box<dyn Fn(I) -> BoxFuture<'static, Output> + Send + Sync>,
}

impl<I: DeserializeOwned + Send> Tool for Function<I> {
    type Input = I;

    fn spec(&self) -> ToolSpec {
        self.spec.clone()
    }

    fn plan(&self, _: &I, _: &Context) -> Result<Plan> {
        // The program that added the tool is the user, so that was its approval.
        Ok(Plan { action: Action::Harmless, subject: String::new() })
    }

    async fn run(&self, input: I, context: &Context) -> Result<Output> {
        context.cancel.run_until_cancelled((self.run)(input)).await.context("interrupted")
    }
}
