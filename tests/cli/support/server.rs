//! A scripted service that keeps what it was sent.

use std::sync::{Arc, Mutex};

use serde_json::json;

use super::{Identity, Listener, Reply, Request, fail, rules};

type Handler = Box<dyn Fn(&Request) -> Reply + Send + Sync>;

/// Replies in order, or a function of the request. A function may be called from several threads.
pub trait Script {
    fn into_handler(self) -> Handler;
}

impl<F: Fn(&Request) -> Reply + Send + Sync + 'static> Script for F {
    fn into_handler(self) -> Handler {
        Box::new(self)
    }
}

impl Script for Vec<Reply> {
    fn into_handler(self) -> Handler {
        let replies = Mutex::new(self.into_iter());
        let exhausted = || fail(400, "invalid_request_error", "the script has no reply left");
        Box::new(move |_| replies.lock().unwrap().next().unwrap_or_else(exhausted))
    }
}

impl<const N: usize> Script for [Reply; N] {
    fn into_handler(self) -> Handler {
        Vec::from(self).into_handler()
    }
}

pub struct Server {
    listener: Listener,
    state: Arc<State>,
}

struct State {
    script: Handler,
    is_strict: bool,
    requests: Mutex<Vec<Request>>,
    refusals: Mutex<Vec<String>>,
}

impl Server {
    /// The Messages API. It refuses what the real one refuses, and counts tokens by itself.
    pub fn start(script: impl Script) -> Self {
        Self::listen(script.into_handler(), true, None)
    }

    /// Any other service: the script gets every request, whatever its method and path, unchecked.
    pub fn routes(script: impl Script) -> Self {
        Self::listen(script.into_handler(), false, None)
    }

    /// As [`Server::routes`], over HTTPS.
    pub fn secure(script: impl Script, identity: &Identity) -> Self {
        Self::listen(script.into_handler(), false, Some(identity))
    }

    pub fn url(&self) -> String {
        self.listener.url()
    }

    pub fn requests(&self) -> Vec<Request> {
        self.state.requests.lock().unwrap().clone()
    }

    /// Why requests were answered with a 400 that the script did not ask for.
    pub fn refusals(&self) -> Vec<String> {
        self.state.refusals.lock().unwrap().clone()
    }

    fn listen(script: Handler, is_strict: bool, identity: Option<&Identity>) -> Self {
        let (requests, refusals) = Default::default();
        let state = Arc::new(State { script, is_strict, requests, refusals });
        let shared = state.clone();
        let listener = Listener::start(identity, move |request| {
            request.body = serde_json::from_slice(&request.bytes).unwrap_or_default();
            shared.requests.lock().unwrap().push(request.clone());
            shared.answer(request)
        });
        Self { listener, state }
    }
}

impl State {
    fn answer(&self, request: &Request) -> Reply {
        let path = request.path.split('?').next().unwrap_or_default();
        if !self.is_strict {
            return (self.script)(request);
        }
        if path.ends_with("/v1/messages/count_tokens") {
            return Reply::json(200, &json!({"input_tokens": request.bytes.len() / 4}));
        }
        if !path.ends_with("/v1/messages") {
            return fail(404, "not_found_error", path);
        }
        let mut objections = rules::objections(&request.body);
        if request.header("anthropic-version").is_none() {
            objections.push("anthropic-version: header is required".into());
        }
        let Some(first) = objections.first().cloned() else { return (self.script)(request) };
        self.refusals.lock().unwrap().extend(objections);
        fail(400, "invalid_request_error", &first)
    }
}
