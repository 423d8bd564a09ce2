//! What the scripted server answers, and how that goes over the wire.

use std::io::{self, Write};
use std::time::Duration;

use serde_json::{Value, json};

use super::signature;

#[derive(Clone, Debug)]
pub struct Reply {
    status: u16,
    headers: Vec<(String, String)>,
    body: Body,
    delay: Duration,
    fault: Option<(f64, Fault)>,
}

#[derive(Clone, Debug)]
enum Body {
    /// Streamed, if the request asks for that.
    Message(Value),
    Bytes {
        content_type: String,
        bytes: Vec<u8>,
    },
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    Cut,
    Stall,
}

pub fn text(text: &str) -> Value {
    json!({"type": "text", "text": text})
}

/// A thinking block. The server signs it, binding it to the request that it answers.
pub fn thinking(thought: &str) -> Value {
    json!({"type": "thinking", "thinking": thought, "signature": ""})
}

pub fn call(name: &str, input: Value) -> Value {
    json!({"type": "tool_use", "id": fresh_id("toolu"), "name": name, "input": input})
}

pub fn say(answer: &str) -> Reply {
    Reply::message([text(answer)], "end_turn")
}

/// A turn that ends in calls, made of [`call`], [`text`] and [`thinking`] blocks.
pub fn tools(content: impl IntoIterator<Item = Value>) -> Reply {
    Reply::message(content, "tool_use")
}

pub fn tool(name: &str, input: Value) -> Reply {
    tools([call(name, input)])
}

pub fn bash(command: &str) -> Reply {
    tool("Bash", json!({"command": command}))
}

pub fn fail(status: u16, kind: &str, message: &str) -> Reply {
    Reply::json(status, &json!({"type": "error", "error": {"type": kind, "message": message}}))
}

impl Reply {
    /// It costs 100 input and 20 output tokens, unless [`Reply::usage`] says otherwise.
    pub fn message(content: impl IntoIterator<Item = Value>, stop_reason: &str) -> Self {
        let message = json!({
            "type": "message", "role": "assistant", "content": Value::from_iter(content),
            "stop_reason": stop_reason, "stop_sequence": null,
            "usage": {"input_tokens": 100, "output_tokens": 20,
                      "cache_creation_input_tokens": 0, "cache_read_input_tokens": 0},
        });
        Self::new(200, Body::Message(message))
    }

    pub fn http(status: u16, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self::new(status, Body::Bytes { content_type: content_type.into(), bytes: body.into() })
    }

    pub fn json(status: u16, body: &Value) -> Self {
        Self::http(status, "application/json", body.to_string())
    }

    /// An event stream, sent as it is.
    pub fn raw(stream: impl Into<Vec<u8>>) -> Self {
        Self::http(200, "text/event-stream", stream)
    }

    /// An event stream of these events, each named by its `type`.
    pub fn events(events: &[Value]) -> Self {
        Self::raw(frames(events))
    }

    fn new(status: u16, body: Body) -> Self {
        Self { status, headers: Vec::new(), body, delay: Duration::ZERO, fault: None }
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Overrides the counts that `counts` names.
    pub fn usage(mut self, counts: Value) -> Self {
        let Body::Message(message) = &mut self.body else { panic!("only a message has usage") };
        for (name, count) in counts.as_object().unwrap() {
            message["usage"][name] = count.clone();
        }
        self
    }

    pub fn delay(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    /// Drops the connection after this share of the body.
    pub fn cut(self, share: f64) -> Self {
        Self { fault: Some((share, Fault::Cut)), ..self }
    }

    /// Falls silent after this share of the body, until the client hangs up.
    pub fn stall(self, share: f64) -> Self {
        Self { fault: Some((share, Fault::Stall)), ..self }
    }

    /// Sends the reply. An error means that the connection is over.
    pub(super) fn send(
        self,
        request: &Value,
        stream: &mut (impl Write + io::Read),
    ) -> io::Result<()> {
        std::thread::sleep(self.delay);
        let (content_type, body) = self.body.encode(request);
        let mut head = format!("HTTP/1.1 {} Scripted\r\n", self.status);
        let mut headers = self.headers;
        for (name, value) in [
            ("content-type", content_type),
            ("content-length", body.len().to_string()),
            ("request-id", fresh_id("req")),
        ] {
            if !headers.iter().any(|(given, _)| given.eq_ignore_ascii_case(name)) {
                headers.push((name.into(), value));
            }
        }
        head.extend(headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")));
        let length =
            self.fault.map_or(body.len(), |(share, _)| (body.len() as f64 * share) as usize);
        stream.write_all(&[head.as_bytes(), b"\r\n", &body[..length]].concat())?;
        stream.flush()?;
        match self.fault {
            None => return Ok(()),
            Some((_, Fault::Stall)) => drop(io::copy(stream, &mut io::sink())),
            Some((_, Fault::Cut)) => {}
        }
        Err(io::ErrorKind::ConnectionAborted.into())
    }
}

impl Body {
    fn encode(self, request: &Value) -> (String, Vec<u8>) {
        let mut message = match self {
            Self::Bytes { content_type, bytes } => return (content_type, bytes),
            Self::Message(message) => message,
        };
        message["id"] = fresh_id("msg").into();
        message["model"] = request["model"].clone();
        signature::sign(request, message["content"].as_array_mut().unwrap());
        if request["stream"] == true {
            ("text/event-stream".into(), frames(&stream_of(message)).into())
        } else {
            ("application/json".into(), message.to_string().into())
        }
    }
}

fn fresh_id(prefix: &str) -> String {
    format!("{prefix}_{:016x}", fastrand::u64(..))
}

fn frames(events: &[Value]) -> String {
    let frame =
        |event: &Value| format!("event: {}\ndata: {event}\n\n", event["type"].as_str().unwrap());
    events.iter().map(frame).collect()
}

fn stream_of(mut message: Value) -> Vec<Value> {
    let content = std::mem::replace(&mut message["content"], json!([]));
    let ending = json!({
        "type": "message_delta",
        "delta": {"stop_reason": message["stop_reason"].take(), "stop_sequence": null},
        "usage": {"output_tokens": message["usage"]["output_tokens"]},
    });
    message["usage"]["output_tokens"] = 1.into();
    let mut events =
        vec![json!({"type": "message_start", "message": message}), json!({"type": "ping"})];
    for (index, block) in content.as_array().unwrap().iter().enumerate() {
        let (start, deltas) = split(block.clone());
        events.push(json!({"type": "content_block_start", "index": index, "content_block": start}));
        for delta in deltas {
            events.push(json!({"type": "content_block_delta", "index": index, "delta": delta}));
        }
        events.push(json!({"type": "content_block_stop", "index": index}));
    }
    events.extend([ending, json!({"type": "message_stop"})]);
    events
}

/// A block as it starts, and the deltas that complete it.
fn split(mut block: Value) -> (Value, Vec<Value>) {
    let kind = block["type"].as_str().unwrap_or_default().to_owned();
    let mut take = |field: &str| {
        std::mem::replace(&mut block[field], "".into()).as_str().unwrap_or_default().to_owned()
    };
    let deltas = match &*kind {
        "text" => pieces("text_delta", "text", &take("text")),
        "thinking" => {
            let mut deltas = pieces("thinking_delta", "thinking", &take("thinking"));
            deltas.push(json!({"type": "signature_delta", "signature": take("signature")}));
            deltas
        }
        "tool_use" => {
            let input = std::mem::replace(&mut block["input"], json!({}));
            pieces("input_json_delta", "partial_json", &input.to_string())
        }
        _ => Vec::new(),
    };
    (block, deltas)
}

fn pieces(kind: &str, field: &str, whole: &str) -> Vec<Value> {
    let characters: Vec<char> = whole.chars().collect();
    (characters.chunks((characters.len() / 200).max(24)))
        .map(|piece| json!({"type": kind, field: String::from_iter(piece)}))
        .collect()
}
