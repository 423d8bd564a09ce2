//! From a server's entry to a connection: variables, then a process, a URL or the host program.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use rmcp::transport::StreamableHttpClientTransport;
use rmcp::transport::async_rw::AsyncRwTransport;
use rmcp::transport::streamable_http_client::StreamableHttpClientTransportConfig;

use super::connection::Connection;
use super::definition::{Address, Definition, expand};
use super::host::{HostChannel, HostTransport};
use super::program::Program;
use crate::config::Config;
use crate::model::Network;
use crate::process::{Command, Launcher, Piped};

const MESSAGE_LIMIT: usize = 32 << 20;

type Handshake = BoxFuture<'static, Result<Connection>>;

/// What all servers of a run are started with.
pub(super) struct Dialer {
    pub config: Config,
    pub launcher: Arc<Launcher>,
    pub host: Option<Arc<dyn HostChannel>>,
}

impl Dialer {
    pub fn dial(
        &self,
        server: &Definition,
        unset: &mut Vec<String>,
    ) -> Result<(Handshake, Option<Program>)> {
        let paths = &self.config.paths;
        let mut variables = server.variables.clone();
        variables.push(("CLAUDE_PROJECT_DIR".into(), paths.project.to_string_lossy().into()));
        let look_up = |name: &str| {
            let given = variables.iter().find(|(known, _)| known == name).map(|(_, it)| &**it);
            let withheld = || self.config.env.get(name).filter(|_| server.is_own);
            given.or_else(|| self.launcher.variable(name)).or_else(withheld)
        };
        match Address::parse(&server.entry, &mut |text| expand(text, look_up, unset))? {
            Address::Program { command, args, env, cwd } => {
                let base = server.cwd.as_ref().unwrap_or(&paths.cwd);
                let cwd = paths.expand(cwd.unwrap_or_default(), base);
                let command = Command::new(command, cwd).args(args);
                let Piped { child, stdin, stdout, stderr } =
                    self.launcher.spawn(&command.variables(variables).variables(env))?;
                let pipes =
                    AsyncRwTransport::new(stdout, stdin).with_max_line_length(MESSAGE_LIMIT);
                Ok((Connection::open(pipes).boxed(), Some(Program::watch(child, stderr))))
            }
            Address::Http { url, headers } => Ok((self.dial_http(url, headers)?, None)),
            Address::Host => {
                let host = self.host.clone().context("the type `sdk` needs a host program")?;
                Ok((Connection::open(HostTransport::new(host, server.name.clone())).boxed(), None))
            }
        }
    }

    fn dial_http(&self, url: String, headers: Vec<(String, String)>) -> Result<Handshake> {
        let is_web = |url: &url::Url| matches!(url.scheme(), "http" | "https");
        url.parse().ok().filter(is_web).context("its `url` is not an HTTP address")?;
        let header = |(name, value): (String, String)| {
            let header = name.parse().ok().zip(value.parse().ok());
            header.with_context(|| format!("its header {name:?} has characters that HTTP forbids"))
        };
        let headers = headers.into_iter().map(header).collect::<Result<HashMap<_, _>>>()?;
        let options = StreamableHttpClientTransportConfig::with_uri(url)
            .custom_headers(headers)
            .max_sse_event_size(MESSAGE_LIMIT)
            .max_json_response_size(MESSAGE_LIMIT);
        // Redirects such as `/mcp` to `/mcp/` are common; one to another site would leak the headers.
        let redirects = reqwest::redirect::Policy::custom(|step| match step.previous() {
            [first, rest @ ..] if rest.len() < 5 && first.origin() == step.url().origin() => {
                step.follow()
            }
            _ => step.stop(),
        });
        let network = Network::new(|name| self.config.env.get(name).map(String::from));
        let client = network.client().redirect(redirects).build()?;
        Ok(Connection::open(StreamableHttpClientTransport::with_client(client, options)).boxed())
    }

    /// The value of a variable that holds milliseconds.
    pub fn timeout(&self, variable: &str) -> Option<Duration> {
        self.launcher.variable(variable)?.trim().parse().ok().map(Duration::from_millis)
    }
}
