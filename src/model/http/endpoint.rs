//! One server: its address and key, and how its responses are read.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderValue};
use reqwest::{Client, Method, Response, StatusCode, redirect};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

use super::sse::{Decoder, EVENT_LIMIT};
use super::{Network, failure};
use crate::model::error::Rejection;
use crate::model::{ModelError, Reply};

/// How long to wait for a stream's last bytes, without which its connection cannot be used again.
const DRAIN_TIME: Duration = Duration::from_millis(50);
/// Several times what the longest reply takes. A server that never ends one must not fill the memory.
const STREAM_LIMIT: usize = 128 << 20;

/// A key that can change during a run.
#[async_trait]
pub trait KeySource: Send + Sync {
    /// The headers that carry the key. After `refused`, it tries to get a new one.
    async fn headers(&self, refused: Option<&HeaderMap>) -> Result<HeaderMap, ModelError>;
}

/// Builds a reply from one API's events.
pub trait Assembler {
    /// Takes an event of a stream, and breaks at the last.
    fn event(&mut self, event: Value) -> Result<ControlFlow<()>, ModelError>;
    /// Takes the `[DONE]` with which some APIs end a stream.
    fn done(&mut self) {}
    /// Takes the body of a server that answered all at once.
    fn whole(&mut self, body: Value) -> Result<(), ModelError>;
    /// `None` if the stream ended too soon.
    fn finish(self) -> Option<Result<Reply, ModelError>>;
}

pub struct Endpoint {
    client: Client,
    base: Url,
    headers: HeaderMap,
    key_source: Option<Arc<dyn KeySource>>,
    idle: Duration,
}

impl Endpoint {
    /// A response that is silent for `idle` has stalled. `headers` beat all others.
    pub fn new(
        network: &Network,
        base: Url,
        headers: HeaderMap,
        key_source: Option<Arc<dyn KeySource>>,
        idle: Duration,
    ) -> Result<Self, ModelError> {
        if let Some(name) = network.bad_proxy {
            return Err(ModelError::Setup(format!("{name} is not the URL of a proxy")));
        }
        if base.scheme() == "https" {
            network.roots.preload();
        }
        // A redirect would carry `x-api-key` to wherever it points.
        let client = network.client().redirect(redirect::Policy::none()).read_timeout(idle).build();
        let client = client.map_err(|error| ModelError::Setup(format!("no client: {error}")))?;
        Ok(Self { client, base, headers, key_source, idle })
    }

    /// A successful response to `body`, or to a GET if there is none.
    pub async fn send(
        &self,
        path: &str,
        headers: HeaderMap,
        body: Option<Bytes>,
    ) -> Result<Response, ModelError> {
        let url = self.url(path);
        let mut refused = None;
        loop {
            let key = match &self.key_source {
                Some(source) => source.headers(refused.as_ref()).await?,
                None => HeaderMap::new(),
            };
            let method = if body.is_some() { Method::POST } else { Method::GET };
            let mut request = self.client.request(method, url.clone());
            if let Some(body) = &body {
                let json = HeaderValue::from_static("application/json");
                request = request.header(CONTENT_TYPE, json).body(body.clone());
            }
            let request = request.headers(headers.clone()).headers(key.clone());
            let sent = request.headers(self.headers.clone()).send().await;
            let mut response = sent.map_err(|error| self.lost(&error))?;
            let status = response.status();
            let (status_code, bytes) = (status.as_u16(), body.as_ref().map(Bytes::len));
            tracing::debug!(server = self.origin(), path, bytes, status_code, "sent");
            if status.is_success() {
                return Ok(response);
            }
            if status != StatusCode::UNAUTHORIZED || key.is_empty() || refused.is_some() {
                let body = self.body(&mut response).await;
                let body = body.unwrap_or_else(|_| b"its body could not be read".into());
                return Err(failure::rejection(status_code, response.headers(), &body));
            }
            refused = Some(key);
        }
    }

    pub fn encode(body: &impl Serialize) -> Result<Bytes, ModelError> {
        serde_json::to_vec(body).map(Bytes::from).map_err(ModelError::unwritable)
    }

    pub async fn json<T: DeserializeOwned>(&self, mut response: Response) -> Result<T, ModelError> {
        let body = self.body(&mut response).await?;
        serde_json::from_slice(&body).map_err(|_| self.foreign(&body))
    }

    pub async fn reply(
        &self,
        mut response: Response,
        mut assembler: impl Assembler,
    ) -> Result<Reply, ModelError> {
        let request_id = failure::request_id(response.headers());
        let checked = |event: Value| match event.get("error").filter(|error| !error.is_null()) {
            None => Ok(event),
            Some(_) => {
                let mut rejection = Rejection::read(None, &event);
                rejection.request_id = rejection.request_id.or_else(|| request_id.clone());
                Err(ModelError::from(rejection))
            }
        };
        let kind = failure::header(response.headers(), "content-type").unwrap_or_default();
        if kind.starts_with("application/json") || kind.starts_with("text/html") {
            assembler.whole(checked(self.json(response).await?)?)?;
        } else {
            let take = |data: String| match data.trim() {
                "" => Ok(ControlFlow::Continue(())),
                "[DONE]" => {
                    assembler.done();
                    Ok(ControlFlow::Break(()))
                }
                json => assembler
                    .event(checked(serde_json::from_str(json).map_err(ModelError::garbled)?)?),
            };
            self.events(&mut response, take).await?;
        }
        let cut = || Err(ModelError::Interrupted("the reply was cut off before its end".into()));
        let mut reply = assembler.finish().unwrap_or_else(cut)?;
        reply.request_id = request_id;
        Ok(reply)
    }

    pub async fn chunk(&self, response: &mut Response) -> Result<Option<Bytes>, ModelError> {
        response.chunk().await.map_err(|error| self.lost(&error))
    }

    async fn events(
        &self,
        response: &mut Response,
        mut take: impl FnMut(String) -> Result<ControlFlow<()>, ModelError>,
    ) -> Result<(), ModelError> {
        let (mut decoder, mut size) = (Decoder::default(), 0);
        while let Some(chunk) = self.chunk(response).await? {
            size += chunk.len();
            if size > STREAM_LIMIT {
                let limit = STREAM_LIMIT >> 20;
                return Err(ModelError::Setup(format!("the server sent a reply over {limit} MB")));
            }
            let mut bytes = &chunk[..];
            while let Some(data) = decoder.next(&mut bytes)? {
                if take(data)?.is_break() {
                    let drain = async { while let Ok(Some(_)) = response.chunk().await {} };
                    tokio::time::timeout(DRAIN_TIME, drain).await.ok();
                    return Ok(());
                }
            }
        }
        decoder.finish().map(take).transpose().map(drop)
    }

    async fn body(&self, response: &mut Response) -> Result<Vec<u8>, ModelError> {
        let mut body = Vec::new();
        while let Some(chunk) = self.chunk(response).await? {
            body.extend_from_slice(&chunk);
            if body.len() > EVENT_LIMIT {
                return Err(self.foreign(format!("over {} MB", EVENT_LIMIT >> 20).as_bytes()));
            }
        }
        Ok(body)
    }

    /// The base's own path and query are kept, as gateways route by them.
    fn url(&self, path: &str) -> Url {
        let (path, query) = path.split_once('?').unwrap_or((path, ""));
        let mut url = self.base.clone();
        url.set_path(&format!("{}/{path}", self.base.path().trim_end_matches('/')));
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(url::form_urlencoded::parse(query.as_bytes()));
        }
        url
    }

    /// The address without its path and any password in it.
    fn origin(&self) -> String {
        self.base.origin().ascii_serialization()
    }

    fn lost(&self, error: &reqwest::Error) -> ModelError {
        failure::transport(error, &self.origin(), self.idle)
    }

    fn foreign(&self, body: &[u8]) -> ModelError {
        ModelError::Setup(format!(
            "{} did not answer as a model's API does: {}\nCheck the base URL and any proxy.",
            self.origin(),
            failure::describe(body)
        ))
    }
}
