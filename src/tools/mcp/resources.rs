//! The two tools through which the model lists and reads the resources of servers.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use futures_util::future::join_all;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Server, names};
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::tools::{AnyTool, Context, Output, Plan, Tool};

/// The servers that have resources.
#[derive(Clone)]
struct Shelves(Vec<Arc<Server>>);

struct ListResources(Shelves);
struct ReadResource(Shelves);

#[derive(Deserialize)]
struct ListInput {
    server: Option<String>,
}

#[derive(Deserialize)]
struct ReadInput {
    server: String,
    uri: String,
}

/// None, unless a server has resources.
pub(super) fn tools(servers: &[Arc<Server>]) -> Vec<Arc<dyn AnyTool>> {
    let has_any = |server: &&Arc<Server>| server.session().is_ok_and(|it| it.offers("resources"));
    let shelves = Shelves(servers.iter().filter(has_any).cloned().collect());
    if shelves.0.is_empty() {
        return Vec::new();
    }
    vec![Arc::new(ListResources(shelves.clone())), Arc::new(ReadResource(shelves))]
}

impl Shelves {
    /// A rule that denies a whole server takes its resources away too.
    fn open<'a>(&'a self, context: &Context) -> impl Iterator<Item = &'a Arc<Server>> {
        self.0.iter().filter(|it| !context.policy.hides(&names::qualified(it.name(), "resources")))
    }

    fn find(&self, name: &str, context: &Context) -> Result<&Arc<Server>> {
        self.open(context).find(|server| server.name() == name).with_context(|| {
            let known: Vec<_> = self.open(context).map(|server| server.name()).collect();
            format!("no resources can be had from `{name}`; they can from: {known:?}")
        })
    }
}

impl Tool for ListResources {
    type Input = ListInput;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "ListMcpResourcesTool".into(),
            description: "Lists the resources and URI templates of one MCP server, or of all."
                .into(),
            input_schema: json!({"type": "object", "properties": {"server": {"type": "string"}}}),
        }
    }

    fn plan(&self, input: &ListInput, _: &Context) -> Result<Plan> {
        Ok(Plan { action: Action::Harmless, subject: input.server.clone().unwrap_or_default() })
    }

    async fn run(&self, input: ListInput, context: &Context) -> Result<Output> {
        let servers = match &input.server {
            Some(name) => vec![self.0.find(name, context)?],
            None => self.0.open(context).collect(),
        };
        let listing = join_all(servers.iter().map(|server| list(server)));
        let lists = context.cancel.run_until_cancelled(listing).await.context("interrupted")?;
        Ok(servers.first().map_or(Output::text(""), |server| server.output(&lists.concat())))
    }
}

/// A server that fails gives a line that says so, and the others are still listed.
async fn list(server: &Server) -> Vec<Value> {
    let (resources, templates) = tokio::join!(
        server.list("resources/list", "resources"),
        server.list("resources/templates/list", "resourceTemplates")
    );
    let row = |item: Value| {
        let mut row = json!({"server": server.name()});
        for key in ["uri", "uriTemplate", "name", "description", "mimeType"] {
            if let Some(value) = item.get(key) {
                row[key] = value.clone();
            }
        }
        row
    };
    match resources {
        Ok(items) => items.into_iter().chain(templates.unwrap_or_default()).map(row).collect(),
        Err(error) => vec![json!({"text": format!("{error:#}")})],
    }
}

impl Tool for ReadResource {
    type Input = ReadInput;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "ReadMcpResourceTool".into(),
            description: "Reads a resource of an MCP server.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {"server": {"type": "string"}, "uri": {"type": "string"}},
                "required": ["server", "uri"],
            }),
        }
    }

    fn plan(&self, input: &ReadInput, _: &Context) -> Result<Plan> {
        Ok(Plan { action: Action::Harmless, subject: format!("{} {}", input.server, input.uri) })
    }

    async fn run(&self, input: ReadInput, context: &Context) -> Result<Output> {
        let server = self.0.find(&input.server, context)?;
        let read = server.request("resources/read", json!({"uri": input.uri}), &*context.progress);
        let result = context.cancel.run_until_cancelled(read).await.context("interrupted")??;
        Ok(server.output(result["contents"].as_array().map_or(&[], Vec::as_slice)))
    }
}
