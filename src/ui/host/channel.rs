//! The two pipes to a host program: lines in, lines out, and our requests that await a reply.

use std::collections::HashMap;
use std::io::{self, BufRead, Read};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail, ensure};
use async_trait::async_trait;
use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot};
use uuid::Uuid;

use super::message::{Incoming, UserMessage};
use crate::config::text::{self, Encoding};
use crate::process::lock;
use crate::tools::mcp::HostChannel;
use crate::ui;

const LINE_LIMIT: u64 = 32 << 20;
const GONE: &str = "the host program closed stdin, so it cannot be asked";

/// What the host program sends unasked. A line that cannot be read is the last.
pub type Inbox = mpsc::UnboundedReceiver<Result<Incoming>>;

pub struct Channel {
    /// By request id. `None` once stdin has ended, and no reply can come.
    waiting: Mutex<Option<HashMap<String, oneshot::Sender<Value>>>>,
}

impl Channel {
    /// Reads stdin on a thread, so that the host program never blocks while we write to it.
    pub fn open() -> (Arc<Self>, Inbox) {
        let channel = Arc::new(Self { waiting: Some(HashMap::new()).into() });
        let (reader, (sender, inbox)) = (channel.clone(), mpsc::unbounded_channel());
        std::thread::spawn(move || {
            let result = reader.read_stdin(&mut |incoming| drop(sender.send(Ok(incoming))));
            *lock(&reader.waiting) = None;
            if let Err(error) = result {
                sender.send(Err(error)).ok();
            }
        });
        (channel, inbox)
    }

    fn read_stdin(&self, deliver: &mut dyn FnMut(Incoming)) -> Result<()> {
        let mut stdin = io::stdin().lock();
        if !Encoding::detect(stdin.fill_buf()?).is_utf16() {
            return self.read(&mut stdin, deliver);
        }
        // Only a saved file comes this way, so it can be taken whole.
        let whole = text::decode(&text::read_to_limit(stdin, LINE_LIMIT)?);
        self.read(&mut whole.as_bytes(), deliver)
    }

    fn read(&self, input: &mut dyn BufRead, deliver: &mut dyn FnMut(Incoming)) -> Result<()> {
        for number in 1_u64.. {
            let mut line = Vec::new();
            if input.take(LINE_LIMIT + 1).read_until(b'\n', &mut line)? == 0 {
                break;
            }
            let incoming = self.sort(&line).with_context(|| format!("line {number} of stdin"))?;
            incoming.map(&mut *deliver);
        }
        Ok(())
    }

    /// Hands a reply to whoever waits for it, and gives back anything else that we know.
    fn sort(&self, line: &[u8]) -> Result<Option<Incoming>> {
        ensure!(line.len() as u64 <= LINE_LIMIT, "it is over {} MB", LINE_LIMIT >> 20);
        let line = text::decode(line);
        if line.trim().is_empty() {
            return Ok(None);
        }
        let mut message: Value = serde_json::from_str(&line)
            .context("--input-format stream-json takes one JSON object a line")?;
        match message["type"].as_str().context("it has no `type`")? {
            "user" => return Ok(Some(Incoming::User(UserMessage::parse(message)?))),
            "control_request" => {
                let (id, request) = (message["request_id"].take(), message["request"].take());
                return Ok(Some(Incoming::Control { id, request }));
            }
            "control_response" => {
                let response = &message["response"];
                let waiter = response["request_id"].as_str().and_then(|id| self.forget(id));
                waiter.map(|waiter| waiter.send(response.clone()));
            }
            "keep_alive" | "control_cancel_request" => {}
            other => ui::notice(&format!("a message of type `{other}` on stdin is passed over")),
        }
        Ok(None)
    }

    fn forget(&self, id: &str) -> Option<oneshot::Sender<Value>> {
        lock(&self.waiting).as_mut()?.remove(id)
    }
}

#[async_trait]
impl HostChannel for Channel {
    async fn request(&self, request: Value) -> Result<Value> {
        let (id, (sender, reply)) = (Uuid::new_v4().to_string(), oneshot::channel());
        lock(&self.waiting).as_mut().context(GONE)?.insert(id.clone(), sender);
        let _open = OpenRequest { channel: self, id: &id };
        ui::print_json(&json!({"type": "control_request", "request_id": id, "request": request}))?;
        let mut reply = reply.await.ok().context(GONE)?;
        if reply["subtype"] != "success" {
            bail!("{}", reply["error"].as_str().unwrap_or("the host program gave no reason"));
        }
        Ok(reply["response"].take())
    }
}

/// Withdraws a request that is dropped before its reply came.
struct OpenRequest<'a> {
    channel: &'a Channel,
    id: &'a str,
}

impl Drop for OpenRequest<'_> {
    fn drop(&mut self) {
        if self.channel.forget(self.id).is_some() {
            ui::print_json(&json!({"type": "control_cancel_request", "request_id": self.id})).ok();
        }
    }
}

/// Answers one of the host program's requests. If nobody reads it, the next turn finds that out.
pub fn respond(id: &Value, result: Result<Value, &anyhow::Error>) {
    let response = match result {
        Ok(response) => json!({"subtype": "success", "request_id": id, "response": response}),
        Err(error) => json!({"subtype": "error", "request_id": id, "error": format!("{error:#}")}),
    };
    ui::print_json(&json!({"type": "control_response", "response": response})).ok();
}
