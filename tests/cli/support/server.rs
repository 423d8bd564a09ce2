//! An HTTP server on loopback, with a thread for each connection.

use std::io::{self, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;

use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::json;

use super::{Identity, Reply, Request, fail, rules};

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
    address: SocketAddr,
    state: Arc<State>,
}

struct State {
    script: Handler,
    is_strict: bool,
    is_closed: AtomicBool,
    tls: Option<Arc<ServerConfig>>,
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
        Self::listen(script.into_handler(), false, Some(identity.config.clone()))
    }

    pub fn url(&self) -> String {
        let scheme = if self.state.tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{}", self.address)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.state.requests.lock().unwrap().clone()
    }

    /// Why requests were answered with a 400 that the script did not ask for.
    pub fn refusals(&self) -> Vec<String> {
        self.state.refusals.lock().unwrap().clone()
    }

    fn listen(script: Handler, is_strict: bool, tls: Option<Arc<ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let (is_closed, requests, refusals) = Default::default();
        let state = Arc::new(State { script, is_strict, is_closed, tls, requests, refusals });
        let shared = state.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                if shared.is_closed.load(Ordering::SeqCst) {
                    break;
                }
                let state = shared.clone();
                thread::spawn(move || state.accept(stream));
            }
        });
        Self { address, state }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.state.is_closed.store(true, Ordering::SeqCst);
        // Wakes the listening thread, so that it sees the flag.
        TcpStream::connect(self.address).ok();
    }
}

impl State {
    fn accept(&self, stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let Some(tls) = self.tls.clone() else { return self.serve(stream) };
        self.serve(StreamOwned::new(ServerConnection::new(tls).unwrap(), stream))
    }

    fn serve(&self, stream: impl Read + Write) -> io::Result<()> {
        let mut stream = BufReader::new(stream);
        loop {
            let request = Request::read(&mut stream)?;
            self.requests.lock().unwrap().push(request.clone());
            self.answer(&request).send(&request.body, stream.get_mut())?;
        }
    }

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
