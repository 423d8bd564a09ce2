//! The floor: a client that sends claude-cli's requests, runs the commands, and does nothing else.

use std::process::Command;

use serde_json::{Value, json};

pub const ROLE: &str = "--as-floor";
/// In the working folder: the first request that claude-cli sent.
pub const FIRST_REQUEST: &str = "first-request.json";

#[tokio::main(flavor = "current_thread")]
pub async fn main() {
    let url = std::env::var("ANTHROPIC_BASE_URL").unwrap() + "/v1/messages";
    let client = client(url.starts_with("https"));
    let mut open_body = open_body();
    loop {
        let response = client.post(&url).body(format!("{open_body}]}}")).send().await.unwrap();
        let (mut block, content) = only_block(&response.text().await.unwrap());
        if block["type"] == "text" {
            return println!("{content}");
        }
        block["input"] = serde_json::from_str(&content).unwrap();
        let line = block["input"]["command"].as_str().unwrap();
        let output = Command::new("/bin/bash").args(["-c", line]).output().unwrap().stdout;
        let result = json!({
            "type": "tool_result", "tool_use_id": block["id"], "is_error": false,
            "content": [{"type": "text", "text": String::from_utf8_lossy(&output)}],
        });
        for (role, block) in [("assistant", block), ("user", result)] {
            open_body += &format!(",{}", json!({"role": role, "content": [block]}));
        }
    }
}

#[allow(deprecated, reason = "it is the provider that claude-cli uses")]
fn client(is_secure: bool) -> reqwest::Client {
    rustls::crypto::ring::default_provider().install_default().unwrap();
    let mut roots = rustls::RootCertStore::empty();
    if is_secure {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    }
    let tls = rustls::ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
    reqwest::Client::builder().tls_backend_preconfigured(tls).no_proxy().build().unwrap()
}

/// The request as text that ends inside `messages`, so that a turn costs no more than an append.
fn open_body() -> String {
    let mut body: serde_json::Map<String, Value> =
        serde_json::from_slice(&std::fs::read(FIRST_REQUEST).unwrap()).unwrap();
    let messages = body.shift_remove("messages").unwrap();
    body.insert("messages".into(), messages);
    Value::Object(body).to_string().strip_suffix("]}").unwrap().into()
}

/// The one block in an event stream, and its deltas joined.
fn only_block(stream: &str) -> (Value, String) {
    let (mut block, mut content) = (Value::Null, String::new());
    for data in stream.lines().filter_map(|line| line.strip_prefix("data: ")) {
        let event: Value = serde_json::from_str(data).unwrap();
        block = event.get("content_block").cloned().unwrap_or(block);
        content.extend(
            ["text", "partial_json"].iter().filter_map(|field| event["delta"][field].as_str()),
        );
    }
    (block, content)
}
