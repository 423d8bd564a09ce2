//! The scripted model. It searches requests instead of parsing them: whatever time it takes is
//! added to every agent's, and would make them look closer than they are.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::SystemTime;

use memchr::memmem;
use serde_json::json;

use crate::support::{Identity, Listener, Reply, fail};

/// One that every peer knows.
pub const MODEL: &str = "claude-sonnet-4-6";
pub const ANSWER: &str = "finished";

pub struct Service {
    listener: Listener,
    seen: Arc<Mutex<Seen>>,
}

#[derive(Default)]
pub struct Seen {
    pub arrivals: Vec<SystemTime>,
    /// The first request that offers tools; a peer may ask for a title before it.
    pub first: Vec<u8>,
    pub last: Vec<u8>,
}

impl Service {
    pub fn start(
        identity: Option<&Identity>,
        script: impl Fn(&[u8]) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let seen = Arc::<Mutex<Seen>>::default();
        let shared = seen.clone();
        let listener = Listener::start(identity, move |request| {
            let path = request.path.split('?').next().unwrap();
            if !matches!(path, "/v1/messages" | "/v1/responses") {
                return fail(404, "not_found_error", path);
            }
            let (arrival, body) = (SystemTime::now(), std::mem::take(&mut request.bytes));
            request.body = json!({"model": MODEL, "stream": holds(&body, r#""stream":true"#)});
            let reply = script(&body);
            let mut seen = shared.lock().unwrap();
            seen.arrivals.push(arrival);
            if seen.first.is_empty() && holds(&body, r#""tools":[{"#) {
                seen.first = body.clone();
            }
            seen.last = body;
            reply
        });
        Self { listener, seen }
    }

    pub fn url(&self) -> String {
        self.listener.url()
    }

    pub fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap()
    }
}

pub fn holds(body: &[u8], text: &str) -> bool {
    memmem::find(body, text.as_bytes()).is_some()
}

pub fn count(body: &[u8], text: &str) -> usize {
    memmem::find_iter(body, text).count()
}

pub fn results_in(body: &[u8]) -> usize {
    count(body, r#""type":"tool_result""#)
}

pub fn milliseconds_between(earlier: SystemTime, later: SystemTime) -> f64 {
    later.duration_since(earlier).unwrap_or_default().as_secs_f64() * 1e3
}
