//! Driving a run from a host program.

mod controls;
mod embedding;
mod messages;
mod questions;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Project, Server};

const STREAMS: &[&str] = &["--input-format", "stream-json", "--output-format", "stream-json"];

fn user(content: impl Into<Value>) -> Value {
    json!({"type": "user", "message": {"role": "user", "content": content.into()}})
}

/// A host program that holds both pipes of the binary.
struct Host {
    child: Child,
    lines: mpsc::Receiver<Value>,
}

impl Host {
    fn start(project: &Project, flags: &[&str], server: &Server) -> Self {
        let mut command = project.command(&[STREAMS, flags].concat(), server);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (stdout, (sender, lines)) = (child.stdout.take().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            let mut lines = BufReader::new(stdout).lines().map_while(Result::ok);
            lines.try_for_each(|line| sender.send(serde_json::from_str(&line).unwrap()))
        });
        Self { child, lines }
    }

    fn send(&mut self, line: Value) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    /// The next line of this type. Those before it are dropped.
    #[track_caller]
    fn next(&self, kind: &str) -> Value {
        let mut lines =
            std::iter::from_fn(|| self.lines.recv_timeout(Duration::from_secs(60)).ok());
        lines.find(|line| line["type"] == kind).unwrap_or_else(|| panic!("no `{kind}` came"))
    }

    #[track_caller]
    fn turn(&mut self, prompt: &str) -> Value {
        self.send(user(prompt));
        self.next("result")
    }

    #[track_caller]
    fn control(&mut self, request: Value) -> Value {
        self.send(json!({"type": "control_request", "request_id": "r", "request": request}));
        self.next("control_response")["response"].take()
    }

    /// Gives the binary's next request, having answered it with `response`.
    #[track_caller]
    fn answer(&mut self, response: Value) -> Value {
        let mut asked = self.next("control_request");
        let response =
            json!({"subtype": "success", "request_id": asked["request_id"], "response": response});
        self.send(json!({"type": "control_response", "response": response}));
        asked["request"].take()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
