//! What a client sent, and ways to look into it.

use std::io::{self, BufRead};
use std::time::Instant;

use serde_json::{Value, json};

#[derive(Clone, Debug)]
pub struct Request {
    pub at: Instant,
    pub method: String,
    /// With its query.
    pub path: String,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
    pub bytes: Vec<u8>,
    /// `Null` if the bytes are not JSON.
    pub body: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ToolResult {
    pub id: String,
    pub text: String,
    pub is_error: bool,
    pub content: Vec<Value>,
}

impl Request {
    /// Leaves `body` for whoever has the time to parse it.
    pub(super) fn read(stream: &mut impl BufRead) -> io::Result<Self> {
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            if stream.read_until(b'\n', &mut head)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let mut slots = [httparse::EMPTY_HEADER; 64];
        let mut parsed = httparse::Request::new(&mut slots);
        parsed.parse(&head).map_err(io::Error::other)?;
        let headers = parsed.headers.iter();
        let mut request = Self {
            at: Instant::now(),
            method: parsed.method.unwrap_or_default().into(),
            path: parsed.path.unwrap_or_default().into(),
            headers: headers
                .map(|h| (h.name.to_lowercase(), String::from_utf8_lossy(h.value).into()))
                .collect(),
            bytes: Vec::new(),
            body: Value::Null,
        };
        request.bytes = vec![0; request.header("content-length").map_or(0, |n| n.parse().unwrap())];
        stream.read_exact(&mut request.bytes)?;
        Ok(request)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(known, _)| known == name).map(|(_, value)| &**value)
    }

    pub fn messages(&self) -> &[Value] {
        items(&self.body["messages"])
    }

    pub fn system(&self) -> String {
        text_of(&self.body["system"])
    }

    /// The text of all messages, tool results included.
    pub fn prompt(&self) -> String {
        text_of(&self.body["messages"])
    }

    pub fn tool_names(&self) -> Vec<&str> {
        items(&self.body["tools"]).iter().filter_map(|tool| tool["name"].as_str()).collect()
    }

    pub fn results(&self) -> Vec<ToolResult> {
        (self.messages().iter().flat_map(blocks))
            .filter(|block| block["type"] == "tool_result")
            .map(|block| ToolResult {
                id: block["tool_use_id"].as_str().unwrap_or_default().into(),
                text: text_of(&block),
                is_error: block["is_error"] == true,
                content: blocks(&block),
            })
            .collect()
    }
}

pub(super) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// The content of a message or tool result, where a bare string is one text block.
pub fn blocks(holder: &Value) -> Vec<Value> {
    match &holder["content"] {
        Value::String(text) => vec![json!({"type": "text", "text": text})],
        content => items(content).to_vec(),
    }
}

/// All the text in a system prompt, a message, a block, or a list of them.
pub fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(parts) => parts.iter().map(text_of).collect::<Vec<_>>().join("\n"),
        Value::Object(_) => text_of(value.get("text").unwrap_or(&value["content"])),
        _ => String::new(),
    }
}

/// `value` without what the service ignores in a comparison: cache marks, nulls and key order.
pub fn plain(value: &Value) -> Value {
    match value {
        Value::Array(parts) => parts.iter().map(plain).collect(),
        Value::Object(fields) => {
            let mut kept: Vec<_> = (fields.iter())
                .filter(|(name, field)| *name != "cache_control" && !field.is_null())
                .collect();
            kept.sort_by_key(|(name, _)| *name);
            kept.into_iter().map(|(name, field)| (name, plain(field))).collect()
        }
        other => other.clone(),
    }
}
