//! A live session with one server, over any transport. Requests and results are plain JSON.

use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use rmcp::model::{
    CancelledNotificationParam, ClientCapabilities, ClientConfig, ClientRequest, CustomRequest,
    Implementation, ProgressNotificationParam, ProtocolVersion, RequestId,
};
use rmcp::service::{
    ClientInitializeError, NotificationContext, PeerRequestOptions, RunningService,
};
use rmcp::transport::Transport;
use rmcp::{ClientHandler, Peer, RoleClient, ServiceError, ServiceExt};
use serde_json::{Value, json};
use tokio::sync::broadcast;

use crate::process::lock;

/// A server that always has another page has a bug.
const PAGE_LIMIT: usize = 100;
const CLOSING_TIME: Duration = Duration::from_millis(500);

pub(super) struct Connection {
    peer: Peer<RoleClient>,
    progress: broadcast::Sender<ProgressNotificationParam>,
    service: Mutex<Option<RunningService<RoleClient, Listener>>>,
}

/// Hears what a server says unasked.
struct Listener(broadcast::Sender<ProgressNotificationParam>);

impl ClientHandler for Listener {
    fn get_info(&self) -> ClientConfig {
        let client = Implementation::new(env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"));
        ClientConfig::new(ClientCapabilities::default(), client)
            .with_protocol_version(ProtocolVersion::LATEST_WITH_INITIALIZE)
    }

    async fn on_progress(
        &self,
        note: ProgressNotificationParam,
        _: NotificationContext<RoleClient>,
    ) {
        self.0.send(note).ok();
    }
}

impl Connection {
    pub async fn open(transport: impl Transport<RoleClient> + 'static) -> Result<Self> {
        let progress = broadcast::Sender::new(16);
        let service = Listener(progress.clone()).serve(transport).await.map_err(plain_refusal)?;
        Ok(Self { peer: service.peer().clone(), progress, service: Some(service).into() })
    }

    /// What the server said of itself in the handshake.
    pub fn introduction(&self) -> Value {
        json!(self.peer.peer_info())
    }

    pub fn is_closed(&self) -> bool {
        self.peer.is_transport_closed()
    }

    /// Fails once the server has been silent for `patience`; each word of progress renews that.
    /// If the future is dropped, the server is told to stop.
    pub async fn request(
        &self,
        method: &str,
        params: Value,
        patience: Duration,
        progress: &(dyn Fn(&str) + Sync),
    ) -> Result<Value> {
        let mut notes = self.progress.subscribe();
        let request = ClientRequest::CustomRequest(CustomRequest::new(method, Some(params)));
        let sent = self.peer.send_cancellable_request(request, PeerRequestOptions::no_options());
        let handle = sent.await.map_err(plain_failure)?;
        let mut outstanding = Outstanding { peer: &self.peer, id: Some(handle.id.clone()) };
        let token = handle.progress_token.clone();
        let mut response = std::pin::pin!(handle.await_response());
        let mut silence = std::pin::pin!(tokio::time::sleep(patience));
        loop {
            tokio::select! {
                result = &mut response => {
                    outstanding.id = None;
                    return Ok(json!(result.map_err(plain_failure)?));
                }
                Ok(note) = notes.recv() => if note.progress_token == token {
                    silence.set(tokio::time::sleep(patience));
                    progress(&describe(note));
                },
                () = &mut silence => {
                    bail!("no answer in {} s (MCP_TOOL_TIMEOUT)", patience.as_secs_f32());
                }
            }
        }
    }

    /// Every page of the items that `method` lists under `key`.
    pub async fn list(&self, method: &str, key: &str, patience: Duration) -> Result<Vec<Value>> {
        let (mut items, mut params) = (Vec::new(), json!({}));
        for _ in 0..PAGE_LIMIT {
            let page = self.request(method, params, patience, &|_| ()).await?;
            items.extend(page[key].as_array().into_iter().flatten().cloned());
            match page["nextCursor"].as_str() {
                None | Some("") => return Ok(items),
                Some(cursor) => params = json!({"cursor": cursor}),
            }
        }
        bail!("its list of {key} has more than {PAGE_LIMIT} pages")
    }

    pub async fn close(&self) {
        let service = lock(&self.service).take();
        if let Some(mut service) = service {
            service.close_with_timeout(CLOSING_TIME).await.ok();
        }
    }
}

/// A request that the server is told to give up if we stop waiting for it.
struct Outstanding<'a> {
    peer: &'a Peer<RoleClient>,
    id: Option<RequestId>,
}

impl Drop for Outstanding<'_> {
    fn drop(&mut self) {
        if let (Some(id), Ok(runtime)) = (self.id.take(), tokio::runtime::Handle::try_current()) {
            let (peer, note) = (self.peer.clone(), CancelledNotificationParam::new(Some(id), None));
            runtime.spawn(async move { peer.notify_cancelled(note).await });
        }
    }
}

fn describe(note: ProgressNotificationParam) -> String {
    match (note.message, note.total) {
        (Some(message), _) => format!("{message}\n"),
        (None, Some(total)) => format!("{} of {total}\n", note.progress),
        (None, None) => format!("{}\n", note.progress),
    }
}

// rmcp's own messages name Rust types, and a transport's show the address with any token in it.
fn plain_refusal(error: ClientInitializeError) -> anyhow::Error {
    match error {
        ClientInitializeError::TransportError { error, .. } => root_cause(error.error),
        ClientInitializeError::ConnectionClosed(_) => anyhow!("it closed the connection"),
        ClientInitializeError::JsonRpcError(error) => anyhow!(error.message),
        other => anyhow!(other.to_string()),
    }
}

fn plain_failure(error: ServiceError) -> anyhow::Error {
    match error {
        ServiceError::TransportSend(error) => root_cause(error.error),
        ServiceError::TransportClosed => anyhow!("it closed the connection"),
        ServiceError::McpError(error) => anyhow!(error.message),
        other => anyhow!(other.to_string()),
    }
}

fn root_cause(error: Box<dyn std::error::Error + Send + Sync>) -> anyhow::Error {
    use rmcp::transport::streamable_http_client::StreamableHttpError as Http;
    let error = match error.downcast::<Http<reqwest::Error>>().map(|error| *error) {
        Ok(Http::Client(error)) => error.without_url().into(),
        Ok(Http::AuthRequired(_)) => {
            anyhow!("it wants a login; OAuth is not supported, so put a token in `headers`")
        }
        Ok(other) => other.into(),
        Err(other) => anyhow::Error::from_boxed(other),
    };
    anyhow!(console::truncate_str(&error.root_cause().to_string(), 300, "...").into_owned())
}
