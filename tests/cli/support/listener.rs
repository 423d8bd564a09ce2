//! HTTP on loopback, with a thread for each connection.

use std::io::{self, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use rustls::{ServerConnection, StreamOwned};

use super::{Identity, Reply, Request};

pub struct Listener {
    address: SocketAddr,
    scheme: &'static str,
    is_closed: Arc<AtomicBool>,
}

impl Listener {
    /// `answer` fills in the request's `body`, or as much of it as its reply depends on.
    pub fn start(
        identity: Option<&Identity>,
        answer: impl Fn(&mut Request) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let listener = Self {
            address: socket.local_addr().unwrap(),
            scheme: if identity.is_some() { "https" } else { "http" },
            is_closed: Arc::default(),
        };
        let (answer, is_closed) = (Arc::new(answer), listener.is_closed.clone());
        let tls = identity.map(|identity| identity.config.clone());
        thread::spawn(move || {
            let is_open = |_: &TcpStream| !is_closed.load(Ordering::SeqCst);
            for stream in socket.incoming().flatten().take_while(is_open) {
                let (answer, tls) = (answer.clone(), tls.clone());
                stream.set_nodelay(true).ok();
                thread::spawn(move || match tls.map(|tls| ServerConnection::new(tls).unwrap()) {
                    Some(session) => serve(StreamOwned::new(session, stream), &*answer),
                    None => serve(stream, &*answer),
                });
            }
        });
        listener
    }

    pub fn url(&self) -> String {
        format!("{}://{}", self.scheme, self.address)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.is_closed.store(true, Ordering::SeqCst);
        // Wakes the listening thread, so that it sees the flag.
        TcpStream::connect(self.address).ok();
    }
}

fn serve(stream: impl Read + Write, answer: impl Fn(&mut Request) -> Reply) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    loop {
        let mut request = Request::read(&mut stream)?;
        answer(&mut request).send(&request.body, stream.get_mut())?;
    }
}
