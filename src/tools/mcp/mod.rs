//! Tools, resources and prompts from MCP servers. A server that fails costs only itself.

mod connection;
mod content;
mod definition;
mod dialer;
mod host;
mod names;
mod program;
mod prompt;
mod resources;
mod server;
mod sources;
mod tool;

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use definition::Definition;
pub use definition::problems;
use dialer::Dialer;
use futures_util::future::join_all;
pub use host::HostChannel;
use prompt::RemotePrompt;
use serde_json::Value;
use server::Server;
pub use server::Status;
pub use sources::{McpFlags, project_powers, project_problems};
use tool::{PROSE_LIMIT, RemoteTool};

use super::AnyTool;
use crate::catalog::{Catalog, Entry};
use crate::config::Config;
use crate::model::Block;
use crate::process::Launcher;

/// The servers of one run. What they offer is taken once, as a conversation's tools never change.
#[derive(Default)]
pub struct Servers {
    servers: Vec<Arc<Server>>,
    tools: Vec<Arc<RemoteTool>>,
    prompts: Vec<RemotePrompt>,
}

impl Servers {
    /// Starts every server at once, and gives a notice for whatever had to be left out.
    /// Only an unusable `--mcp-config` is an error.
    pub async fn start(
        config: &Config,
        catalog: &Catalog,
        launcher: &Arc<Launcher>,
        flags: &McpFlags,
        host: Option<Arc<dyn HostChannel>>,
    ) -> Result<(Self, Vec<String>)> {
        let (mut all, mut notices) = (Self::default(), Vec::new());
        let definitions = sources::gather(config, catalog, flags, &mut notices)?;
        if definitions.is_empty() {
            return Ok((all, notices));
        }
        let dialer = Arc::new(Dialer { config: config.clone(), launcher: launcher.clone(), host });
        let starts = definitions.into_iter().map(|it| start(Server::new(it, dialer.clone())));
        for (server, mut remarks) in join_all(starts).await {
            all.admit(&server, &mut remarks);
            let (name, source) = (server.name(), config.paths.short(&server.definition.source));
            notices
                .extend(remarks.iter().map(|it| format!("MCP server `{name}` ({source}): {it}")));
        }
        Ok((all, notices))
    }

    fn admit(&mut self, server: &Arc<Server>, remarks: &mut Vec<String>) {
        self.servers.push(server.clone());
        let Ok(session) = server.session() else { return };
        for listed in &session.tools {
            match RemoteTool::new(server, listed) {
                Ok(tool) if self.tools.iter().any(|known| known.spec.name == tool.spec.name) => {
                    remarks.push(format!("a second tool named {} is left out", tool.spec.name));
                }
                Ok(tool) => self.tools.push(tool.into()),
                Err(error) => remarks.push(format!("{error:#}")),
            }
        }
        self.prompts.extend(session.prompts.iter().filter_map(|it| RemotePrompt::new(server, it)));
    }

    pub fn tools(&self) -> Vec<Arc<dyn AnyTool>> {
        let own = self.tools.iter().map(|tool| tool.clone() as Arc<dyn AnyTool>);
        own.chain(resources::tools(&self.servers)).collect()
    }

    /// Calls a tool on the user's own behalf, so with no gate, and gives the text of its result.
    pub async fn call(&self, name: &str, arguments: Value) -> Result<String> {
        let tool = self.tools.iter().find(|tool| tool.spec.name == name);
        let tool = tool.with_context(|| format!("there is no tool {name}"))?;
        let result = tool.call(arguments, &|_| ()).await?;
        let text = result["content"][0]["text"].as_str().unwrap_or_default();
        ensure!(result["isError"] != true, "{name} failed: {text}");
        Ok(text.into())
    }

    pub fn statuses(&self) -> Vec<Status> {
        self.servers.iter().map(|server| server.status()).collect()
    }

    /// What the servers want the model to know, for the system prompt.
    pub fn instructions(&self) -> Option<String> {
        let section = |server: &Arc<Server>| {
            let session = server.session().ok()?;
            let text = session.introduction["instructions"].as_str()?.trim();
            let text = &text[..text.floor_char_boundary(PROSE_LIMIT)];
            (!text.is_empty()).then(|| format!("The MCP server `{}` says:\n{text}", server.name()))
        };
        self.servers.iter().filter_map(section).reduce(|all, next| format!("{all}\n\n{next}"))
    }

    /// The servers' prompts, as commands for the catalog.
    pub fn prompts(&self) -> Vec<Entry> {
        self.prompts.iter().map(RemotePrompt::entry).collect()
    }

    /// The content of one of [`Self::prompts`], or `None` if there is no such prompt.
    pub async fn prompt(&self, name: &str, words: &[String]) -> Option<Result<Vec<Block>>> {
        Some(self.prompts.iter().find(|prompt| prompt.name == name)?.render(words).await)
    }

    /// Starts a server afresh, or stops it. The tools on offer stay as they were.
    pub async fn switch(&self, name: &str, on: bool) -> Result<()> {
        let server = self.servers.iter().find(|server| server.name() == name);
        let server = server.with_context(|| format!("there is no MCP server `{name}`"))?;
        server.disconnect().await;
        if on { server.connect(&mut Vec::new()).await } else { Ok(()) }
    }

    pub async fn shutdown(&self) {
        join_all(self.servers.iter().map(|server| server.disconnect())).await;
    }
}

async fn start(server: Server) -> (Arc<Server>, Vec<String>) {
    let mut unset = Vec::new();
    let failure = server.connect(&mut unset).await.err();
    unset.sort();
    unset.dedup();
    let unset = unset.iter().map(|name| format!("the variable {name} is not set"));
    (server.into(), unset.chain(failure.map(|error| format!("left out: {error:#}"))).collect())
}
