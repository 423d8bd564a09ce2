//! Asking a second model while the first is overloaded, rate-limited or missing.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use tokio::sync::Mutex;

use super::{Model, ModelError, OnProgress, Progress, Provider, Reply, Request, Retries, Retrying};

/// With another model at hand there is no point in a long wait.
const RETRIES_BEFORE_FALLBACK: u32 = 2;
/// Each change of model misses the prompt cache, so it is not undone on the very next request.
const REST: Duration = Duration::from_secs(5 * 60);

pub struct Fallback {
    hasty: Retrying,
    patient: Retrying,
    spare: Arc<Model>,
    /// The model that last failed, and when.
    resting: Mutex<Option<(String, Instant)>>,
}

impl Fallback {
    pub fn new(inner: Arc<dyn Provider>, retries: Retries, spare: Arc<Model>) -> Self {
        let few = match retries {
            Retries::AtMost(limit) => limit.min(RETRIES_BEFORE_FALLBACK),
            _ => RETRIES_BEFORE_FALLBACK,
        };
        let hasty = Retrying::new(inner.clone(), Retries::AtMost(few));
        Self { hasty, patient: Retrying::new(inner, retries), spare, resting: Mutex::default() }
    }

    async fn is_resting(&self, model: &Model) -> bool {
        let resting = self.resting.lock().await;
        resting.as_ref().is_some_and(|(id, since)| *id == model.id && since.elapsed() < REST)
    }
}

#[async_trait]
impl Provider for Fallback {
    async fn complete(
        &self,
        request: &Request<'_>,
        progress: OnProgress<'_>,
    ) -> Result<Reply, ModelError> {
        let (asked, spare) = (&request.model.id, &self.spare.id);
        if asked == spare {
            return self.patient.complete(request, progress).await;
        }
        if !self.is_resting(request.model).await {
            let error = match self.hasty.complete(request, progress).await {
                Err(error) if error.is_transient() || error.status() == Some(404) => error,
                done => return done,
            };
            progress(&Progress::Retry { attempt: 1, max: 1, delay: Duration::ZERO, error: &error });
            progress(&Progress::Notice(&format!("{asked} is unavailable; using {spare}")));
            *self.resting.lock().await = Some((asked.clone(), Instant::now()));
        }
        let request = Request { model: &self.spare, ..*request };
        let mut reply = self.patient.complete(&request, progress).await?;
        reply.fallback = Some(self.spare.clone());
        Ok(reply)
    }

    async fn count_tokens(&self, request: &Request<'_>) -> Result<u64, ModelError> {
        self.patient.count_tokens(request).await
    }

    fn searches_web(&self) -> bool {
        self.patient.searches_web()
    }
}
