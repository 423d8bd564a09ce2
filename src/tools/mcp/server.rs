//! One configured server: starting it, what it offers, and how it fares.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use serde::Serialize;
use serde_json::Value;

use super::Definition;
use super::connection::Connection;
use super::dialer::Dialer;
use super::program::Program;
use crate::process::lock;

const START_TIMEOUT: Duration = Duration::from_secs(10);
const CALL_TIMEOUT: Duration = Duration::from_secs(600);

pub(super) struct Server {
    pub definition: Definition,
    pub dialer: Arc<Dialer>,
    state: Mutex<State>,
}

#[derive(Clone)]
enum State {
    Connected(Arc<Session>),
    Failed(String),
    Disabled,
}

pub(super) struct Session {
    connection: Connection,
    program: Option<Program>,
    pub introduction: Value,
    pub tools: Vec<Value>,
    pub prompts: Vec<Value>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Status {
    pub name: String,
    /// `connected`, `failed` or `disabled`.
    pub status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip)]
    pub tools: Vec<String>,
}

impl Server {
    pub fn new(definition: Definition, dialer: Arc<Dialer>) -> Self {
        Self { definition, dialer, state: State::Disabled.into() }
    }

    pub fn name(&self) -> &str {
        &self.definition.name
    }

    /// Variables that its entry names in vain are added to `unset`.
    pub async fn connect(&self, unset: &mut Vec<String>) -> Result<()> {
        let (state, result) = match self.start(unset).await {
            Ok(session) => (State::Connected(session.into()), Ok(())),
            Err(error) => (State::Failed(format!("{error:#}")), Err(error)),
        };
        *lock(&self.state) = state;
        result
    }

    async fn start(&self, unset: &mut Vec<String>) -> Result<Session> {
        let limit = self.dialer.timeout("MCP_TIMEOUT").unwrap_or(START_TIMEOUT);
        let (handshake, program) = self.dialer.dial(&self.definition, unset)?;
        let greeting = async { Session::greet(handshake.await?, limit).await };
        let late = |_| anyhow!("no answer in {} s (MCP_TIMEOUT)", limit.as_secs_f32());
        match (tokio::time::timeout(limit, greeting).await.map_err(late).flatten(), program) {
            (Ok(session), program) => Ok(Session { program, ..session }),
            (Err(error), Some(program)) => bail!(program.explain(format!("{error:#}")).await),
            (Err(error), None) => Err(error),
        }
    }

    pub async fn disconnect(&self) {
        let state = std::mem::replace(&mut *lock(&self.state), State::Disabled);
        if let State::Connected(session) = state {
            session.connection.close().await;
            if let Some(program) = &session.program {
                program.end().await;
            }
        }
    }

    pub fn session(&self) -> Result<Arc<Session>> {
        match lock(&self.state).clone() {
            State::Connected(session) => Ok(session),
            State::Failed(cause) => bail!("MCP server `{}` is not running: {cause}", self.name()),
            State::Disabled => bail!("MCP server `{}` is switched off", self.name()),
        }
    }

    pub async fn request(
        &self,
        method: &str,
        params: Value,
        progress: &(dyn Fn(&str) + Sync),
    ) -> Result<Value> {
        let session = self.session()?;
        let result = session.connection.request(method, params, self.patience(), progress).await;
        self.account_for(&session, result).await
    }

    pub async fn list(&self, method: &str, key: &str) -> Result<Vec<Value>> {
        let session = self.session()?;
        let result = session.connection.list(method, key, self.patience()).await;
        self.account_for(&session, result).await
    }

    /// Names the server in an error, and takes note if the error was its end.
    async fn account_for<T>(&self, session: &Session, mut result: Result<T>) -> Result<T> {
        if let Err(error) = &result
            && session.connection.is_closed()
        {
            let mut cause = format!("{error:#}");
            if let Some(program) = &session.program {
                cause = program.explain(cause).await;
            }
            result = Err(anyhow!(cause.clone()));
            let mut state = lock(&self.state);
            if matches!(&*state, State::Connected(current) if std::ptr::eq(&**current, session)) {
                *state = State::Failed(cause);
            }
        }
        result.with_context(|| format!("MCP server `{}`", self.name()))
    }

    fn patience(&self) -> Duration {
        self.dialer.timeout("MCP_TOOL_TIMEOUT").unwrap_or(CALL_TIMEOUT)
    }

    pub fn status(&self) -> Status {
        let name = |tool: &Value| tool["name"].as_str().map(String::from);
        let (status, error, tools) = match lock(&self.state).clone() {
            State::Connected(session) if session.connection.is_closed() => {
                ("failed", Some("it closed the connection".into()), Vec::new())
            }
            State::Connected(it) => ("connected", None, it.tools.iter().filter_map(name).collect()),
            State::Failed(cause) => ("failed", Some(cause), Vec::new()),
            State::Disabled => ("disabled", None, Vec::new()),
        };
        Status { name: self.name().into(), status, error, tools }
    }
}

impl Session {
    async fn greet(connection: Connection, patience: Duration) -> Result<Self> {
        let introduction = connection.introduction();
        let mut session =
            Self { connection, program: None, introduction, tools: vec![], prompts: vec![] };
        let (tools, prompts) =
            tokio::join!(session.offered("tools", patience), session.offered("prompts", patience));
        // Many servers announce prompts that they then cannot list; their tools are still good.
        (session.tools, session.prompts) = (tools?, prompts.unwrap_or_default());
        Ok(session)
    }

    pub fn offers(&self, kind: &str) -> bool {
        !self.introduction["capabilities"][kind].is_null()
    }

    async fn offered(&self, kind: &str, patience: Duration) -> Result<Vec<Value>> {
        if !self.offers(kind) {
            return Ok(Vec::new());
        }
        self.connection.list(&format!("{kind}/list"), kind, patience).await
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.status)?;
        match &self.error {
            Some(cause) => write!(f, ": {cause}"),
            None if self.tools.is_empty() => Ok(()),
            None => write!(f, "; tools: {}", self.tools.join(", ")),
        }
    }
}
