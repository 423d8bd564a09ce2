//! Sending a request again after a fault. A reply arrives whole or not at all, and tools run only
//! after that, so a retry can never repeat an effect.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use async_trait::async_trait;

use super::{ModelError, OnProgress, Progress, Provider, Reply, Request};

const FIRST_DELAY: Duration = Duration::from_millis(500);
const LONGEST_DELAY: Duration = Duration::from_secs(8);
/// A server that asks for a longer wait than this is better reported than obeyed.
const LONGEST_WAIT: Duration = Duration::from_secs(15 * 60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retries {
    Usual,
    /// As usual, but an outage is waited out for as long as the inner provider lets it last.
    Patient,
    AtMost(u32),
}

pub struct Retrying {
    inner: Arc<dyn Provider>,
    retries: Retries,
    has_succeeded: AtomicBool,
}

impl Retrying {
    pub fn new(inner: Arc<dyn Provider>, retries: Retries) -> Self {
        Self { inner, retries, has_succeeded: AtomicBool::new(false) }
    }

    /// Before the first reply no work is at stake, and a wrong address is the likelier cause.
    fn limit(&self, error: &ModelError) -> u32 {
        let has_succeeded = self.has_succeeded.load(Ordering::Relaxed);
        match (self.retries, error) {
            (Retries::AtMost(limit), _) => limit,
            (_, ModelError::Unreachable(_)) if !has_succeeded => 2,
            (Retries::Patient, _) if error.is_outage() => u32::MAX,
            _ if has_succeeded => 10,
            _ => 4,
        }
    }

    /// The first success, and how many retries it took.
    async fn persist<T, F: Future<Output = Result<T, ModelError>>>(
        &self,
        send: impl Fn() -> F,
        progress: OnProgress<'_>,
    ) -> Result<(T, u32), ModelError> {
        let mut attempt = 0;
        loop {
            let error = match send().await {
                Ok(answer) => {
                    self.has_succeeded.store(true, Ordering::Relaxed);
                    return Ok((answer, attempt));
                }
                Err(error) => error,
            };
            attempt += 1;
            let max = self.limit(&error);
            let Some(delay) = delay(&error, attempt).filter(|_| attempt <= max) else {
                return Err(error);
            };
            progress(&Progress::Retry { attempt, max, delay, error: &error });
            tokio::time::sleep(delay).await;
        }
    }
}

/// How long to wait before retry number `attempt`, or `None` if waiting is futile.
pub fn delay(error: &ModelError, attempt: u32) -> Option<Duration> {
    let doubled = FIRST_DELAY.saturating_mul(2u32.saturating_pow(attempt.saturating_sub(1)));
    // The jitter keeps clients that failed together from coming back together.
    let backoff = doubled.min(LONGEST_DELAY).mul_f64(1.0 - fastrand::f64() / 4.0);
    let delay = error.retry_after().unwrap_or(backoff);
    (error.is_transient() && delay <= LONGEST_WAIT).then_some(delay)
}

#[async_trait]
impl Provider for Retrying {
    async fn complete(
        &self,
        request: &Request<'_>,
        progress: OnProgress<'_>,
    ) -> Result<Reply, ModelError> {
        let send = || self.inner.complete(request, progress);
        let (mut reply, retries) = self.persist(send, progress).await?;
        reply.retries += retries;
        Ok(reply)
    }

    async fn count_tokens(&self, request: &Request<'_>) -> Result<u64, ModelError> {
        Ok(self.persist(|| self.inner.count_tokens(request), &|_| {}).await?.0)
    }

    fn searches_web(&self) -> bool {
        self.inner.searches_web()
    }
}
