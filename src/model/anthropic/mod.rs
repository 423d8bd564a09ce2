//! The Messages API.

mod batch;
mod body;
mod schema;
mod stream;

use async_trait::async_trait;
use reqwest::header::{HeaderMap, HeaderValue};
use serde::Deserialize;

use super::{Endpoint, ModelError, OnProgress, Provider, Reply, Request};
pub use batch::Batches;
use body::{Body, Purpose};
use stream::Accumulator;

/// The version that every gateway knows.
const VERSION: &str = "2023-06-01";

pub struct Anthropic {
    pub endpoint: Endpoint,
    /// Whether requests mark their prefix for the prompt cache.
    pub caches: bool,
}

#[async_trait]
impl Provider for Anthropic {
    async fn complete(
        &self,
        request: &Request<'_>,
        progress: OnProgress<'_>,
    ) -> Result<Reply, ModelError> {
        let body = Endpoint::encode(&Body::new(request, Purpose::Stream, self.caches))?;
        let headers = headers(&request.options.betas)?;
        let response = self.endpoint.send("v1/messages", headers, Some(body)).await?;
        self.endpoint.reply(response, Accumulator::new(progress)).await
    }

    async fn count_tokens(&self, request: &Request<'_>) -> Result<u64, ModelError> {
        #[derive(Deserialize)]
        struct Count {
            input_tokens: u64,
        }
        let body = Endpoint::encode(&Body::new(request, Purpose::Count, false))?;
        let headers = headers(&request.options.betas)?;
        let response = self.endpoint.send("v1/messages/count_tokens", headers, Some(body)).await?;
        Ok(self.endpoint.json::<Count>(response).await?.input_tokens)
    }

    fn searches_web(&self) -> bool {
        true
    }
}

fn headers(betas: &[String]) -> Result<HeaderMap, ModelError> {
    let mut headers = HeaderMap::new();
    headers.insert("anthropic-version", HeaderValue::from_static(VERSION));
    if !betas.is_empty() {
        let bad = |_| ModelError::Setup("a beta's name cannot hold control characters".into());
        headers.insert("anthropic-beta", betas.join(",").parse().map_err(bad)?);
    }
    Ok(headers)
}
