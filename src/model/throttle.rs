//! One gate for the requests of many conversations.
//!
//! The first request goes alone, so that the rest find the prompt cached. A rate limit halves how
//! many go at once, and success wins that back. In an outage one request at a time tries the server.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::{Mutex, watch};
use tokio::time::Instant;

use super::{ModelError, OnProgress, Progress, Provider, Reply, Request, retry};

/// This many failures with no success between them are an outage.
const OUTAGE_STREAK: u32 = 3;
const LONGEST_OUTAGE: Duration = Duration::from_secs(30 * 60);

pub struct Throttle {
    inner: Arc<dyn Provider>,
    /// Only the request that holds it watches the gate, which keeps the queue fair.
    turn: Mutex<()>,
    gate: watch::Sender<Gate>,
}

impl Throttle {
    /// Lets through at most `width` requests at once, which start at least `spacing` apart.
    pub fn new(inner: Arc<dyn Provider>, width: u32, spacing: Duration) -> Self {
        Self { inner, turn: Mutex::new(()), gate: watch::Sender::new(Gate::new(width, spacing)) }
    }

    async fn admit(&self) -> Result<Pass<'_>, ModelError> {
        let _turn = self.turn.lock().await;
        let mut changes = self.gate.subscribe();
        loop {
            let (gate, now) = (*changes.borrow_and_update(), Instant::now());
            if gate.failing_since.is_some_and(|since| now - since > LONGEST_OUTAGE) {
                let minutes = LONGEST_OUTAGE.as_secs() / 60;
                return Err(ModelError::Setup(format!(
                    "the server has failed for {minutes} minutes"
                )));
            } else if now < gate.opens_at {
                tokio::time::sleep_until(gate.opens_at).await;
            } else if gate.has_room() {
                self.gate.send_modify(|gate| gate.enter(now));
                return Ok(Pass { gate: &self.gate, round: gate.round });
            } else {
                changes.changed().await.ok();
            }
        }
    }
}

#[async_trait]
impl Provider for Throttle {
    async fn complete(
        &self,
        request: &Request<'_>,
        progress: OnProgress<'_>,
    ) -> Result<Reply, ModelError> {
        let pass = self.admit().await?;
        // The prompt is in the cache as soon as the reply begins.
        let warm = |event: &Progress<'_>| {
            self.gate.send_if_modified(|gate| !std::mem::replace(&mut gate.is_warm, true));
            progress(event);
        };
        let result = self.inner.complete(request, &warm).await;
        let mut notice = None;
        self.gate.send_modify(|gate| {
            notice = match &result {
                Ok(_) => gate.succeed(),
                Err(error) => gate.fail(error, pass.round, Instant::now()),
            }
        });
        notice.inspect(|notice| progress(&Progress::Notice(notice)));
        result
    }

    async fn count_tokens(&self, request: &Request<'_>) -> Result<u64, ModelError> {
        self.inner.count_tokens(request).await
    }

    fn searches_web(&self) -> bool {
        self.inner.searches_web()
    }
}

/// A request's place inside the gate.
struct Pass<'a> {
    gate: &'a watch::Sender<Gate>,
    round: u64,
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        self.gate.send_modify(|gate| gate.inside -= 1);
    }
}

#[derive(Clone, Copy)]
struct Gate {
    widest: f64,
    width: f64,
    inside: u32,
    spacing: Duration,
    opens_at: Instant,
    is_warm: bool,
    /// Counts setbacks. Requests that were sent together fail together, and make only one.
    round: u64,
    /// Failures and setbacks since the last success.
    streak: u32,
    setbacks: u32,
    failing_since: Option<Instant>,
}

impl Gate {
    fn new(width: u32, spacing: Duration) -> Self {
        Self {
            widest: width.into(),
            width: width.into(),
            inside: 0,
            spacing,
            opens_at: Instant::now(),
            is_warm: false,
            round: 0,
            streak: 0,
            setbacks: 0,
            failing_since: None,
        }
    }

    fn is_down(&self) -> bool {
        self.streak >= OUTAGE_STREAK
    }

    fn has_room(&self) -> bool {
        let width = if self.is_warm && !self.is_down() { self.width } else { 1.0 };
        f64::from(self.inside) + 1.0 <= width
    }

    fn enter(&mut self, now: Instant) {
        self.inside += 1;
        self.opens_at = now + self.spacing;
    }

    /// This and `fail` give a notice when an outage ends or begins.
    fn succeed(&mut self) -> Option<&'static str> {
        let notice = self.is_down().then_some("the server is back");
        self.width = (self.width + 1.0 / self.width).min(self.widest);
        (self.is_warm, self.streak, self.setbacks, self.failing_since) = (true, 0, 0, None);
        notice
    }

    fn fail(&mut self, error: &ModelError, round: u64, now: Instant) -> Option<&'static str> {
        let delay = retry::delay(error, self.setbacks + 1)?;
        let is_limit = error.status() == Some(429);
        self.failing_since.get_or_insert(now);
        self.streak += u32::from(!is_limit);
        if round == self.round && (is_limit || self.is_down()) {
            self.round += 1;
            self.setbacks += 1;
            self.opens_at = self.opens_at.max(now + delay);
            if is_limit {
                self.width = (self.width / 2.0).max(1.0);
            }
        }
        let begins = !is_limit && self.streak == OUTAGE_STREAK;
        begins.then_some("the server is failing; all items wait while one request tries it")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::error::Rejection;

    fn error(status: u16) -> ModelError {
        Rejection::read(Some(status), &json!("no")).into()
    }

    /// How many requests an idle gate lets in.
    fn room(mut gate: Gate) -> u32 {
        while gate.has_room() {
            gate.enter(Instant::now());
        }
        gate.inside
    }

    #[test]
    fn a_burst_of_rate_limits_halves_the_width_once_and_success_wins_it_back() {
        let (mut gate, now) = (Gate::new(8, Duration::ZERO), Instant::now());
        assert_eq!(room(gate), 1);
        gate.succeed();
        assert_eq!(room(gate), 8);

        (0..8).for_each(|_| assert_eq!(gate.fail(&error(429), 0, now), None));
        assert_eq!(room(gate), 4);
        assert!(gate.opens_at > now);

        (0..30).for_each(|_| assert_eq!(gate.succeed(), None));
        assert_eq!(room(gate), 8);
    }

    #[test]
    fn an_outage_lets_one_request_through_until_one_succeeds() {
        let (mut gate, now) = (Gate::new(8, Duration::ZERO), Instant::now());
        gate.succeed();
        (0..9).for_each(|_| assert_eq!(gate.fail(&error(400), 0, now), None));
        assert_eq!(room(gate), 8, "a bad request says nothing of the server");

        let notices = (0..8).filter_map(|_| gate.fail(&error(503), 0, now));
        assert_eq!(notices.count(), 1);
        assert_eq!(room(gate), 1);

        assert_eq!(gate.succeed(), Some("the server is back"));
        assert_eq!(room(gate), 8);
    }
}
