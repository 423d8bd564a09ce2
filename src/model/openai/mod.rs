//! Chat Completions, as OpenAI, Ollama, llama.cpp, vLLM and most gateways serve it.
//!
//! Conversations are kept in the Messages API's shape, and translated on the way out and in.

mod body;
mod stream;

use std::sync::atomic::{AtomicBool, Ordering};

use async_trait::async_trait;
use reqwest::header::HeaderMap;

use super::{Endpoint, ModelError, OnProgress, Provider, Reply, Request};
use body::Body;
use stream::Accumulator;

pub struct OpenAi {
    endpoint: Endpoint,
    /// Ollama reads only `max_tokens`, and OpenAI's newer models refuse it and name its successor.
    refuses_max_tokens: AtomicBool,
}

impl OpenAi {
    pub fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, refuses_max_tokens: AtomicBool::new(false) }
    }
}

#[async_trait]
impl Provider for OpenAi {
    async fn complete(
        &self,
        request: &Request<'_>,
        progress: OnProgress<'_>,
    ) -> Result<Reply, ModelError> {
        const SUCCESSOR: &str = "max_completion_tokens";
        let send = async |limit_name| {
            let body = Endpoint::encode(&Body::new(request, limit_name))?;
            self.endpoint.send("chat/completions", HeaderMap::new(), Some(body)).await
        };
        let is_refused = self.refuses_max_tokens.load(Ordering::Relaxed);
        let response = match send(if is_refused { SUCCESSOR } else { "max_tokens" }).await {
            Err(ModelError::Rejected(why)) if !is_refused && why.message.contains(SUCCESSOR) => {
                self.refuses_max_tokens.store(true, Ordering::Relaxed);
                send(SUCCESSOR).await?
            }
            sent => sent?,
        };
        self.endpoint.reply(response, Accumulator::new(request, progress)).await
    }

    async fn count_tokens(&self, _: &Request<'_>) -> Result<u64, ModelError> {
        Err(ModelError::Setup("Chat Completions has no way to count tokens".into()))
    }

    fn searches_web(&self) -> bool {
        false
    }
}
