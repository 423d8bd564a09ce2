//! Every other test leans on the scripted server's refusals, so they are tested too.

use serde_json::{Value, json};

use crate::support::{Reply, Request, Server, assert_holds, call, text, thinking};

#[allow(deprecated, reason = "reqwest wants a TLS provider, even for plain HTTP")]
async fn post(server: &Server, body: &Value) -> Value {
    rustls::crypto::ring::default_provider().install_default().ok();
    let client = reqwest::Client::builder().tls_certs_only([]).no_proxy().build().unwrap();
    let request =
        client.post(server.url() + "/v1/messages").header("anthropic-version", "2023-06-01");
    request.json(body).send().await.unwrap().json().await.unwrap()
}

/// A request whose history has three turns that each thought and called a tool.
async fn sound_request(server: &Server) -> Value {
    let mut body = json!({
        "model": "claude-sonnet-5-5", "max_tokens": 100, "system": "Be brief.",
        "tools": [{"name": "Bash", "input_schema": {"type": "object"}}],
        "messages": [{"role": "user", "content": [text("hi")]}],
    });
    for _ in 0..3 {
        let content = post(server, &body).await["content"].take();
        let result =
            json!({"type": "tool_result", "tool_use_id": content[1]["id"], "content": "ok"});
        let turn = [
            json!({"role": "assistant", "content": content}),
            json!({"role": "user", "content": [result]}),
        ];
        body["messages"].as_array_mut().unwrap().extend(turn);
    }
    body
}

fn content(body: &mut Value, message: usize) -> &mut Vec<Value> {
    body["messages"][message]["content"].as_array_mut().unwrap()
}

#[tokio::test]
async fn the_server_refuses_what_the_service_does_and_no_more() {
    const BOUND: &str = "bound to a different conversation";
    const ACCEPTED: &str = "accepted";
    let server = Server::start(|_: &Request| {
        Reply::message([thinking("Hm."), call("Bash", json!({}))], "tool_use")
    });
    let sound = sound_request(&server).await;
    type Change = fn(&mut Value);
    let changes: [(Change, &str); 16] = [
        (|body| body["model"] = json!("claude-opus-5-5"), ACCEPTED),
        (|body| content(body, 0)[0]["cache_control"] = json!({"type": "ephemeral"}), ACCEPTED),
        (|body| drop(content(body, 1).remove(0)), ACCEPTED),
        (|body| drop(content(body, 5).remove(0)), ACCEPTED),
        (|body| drop(content(body, 3).remove(0)), BOUND),
        (|body| body["system"] = json!("Be long."), BOUND),
        (|body| body["tools"][0]["description"] = json!("New."), BOUND),
        (|body| content(body, 2)[0]["content"] = json!("shortened"), BOUND),
        (|body| content(body, 5)[0]["thinking"] = json!("Edited."), "cannot be modified"),
        (|body| content(body, 6)[0] = text("no result"), "needs one tool_result"),
        (|body| content(body, 6).insert(0, text("too early")), "results come first"),
        (|body| content(body, 6).push(text(" \n")), "blank text"),
        (|body| drop(body["messages"].as_array_mut().unwrap().pop()), "must end with a user"),
        (|body| body["temperature"] = json!(0.5), "sampling"),
        (|body| body["thinking"] = json!({"type": "disabled"}), "thinking.type"),
        (|body| body["tool_choice"] = json!({"type": "any"}), "tool_choice"),
    ];
    for (change, expected) in changes {
        let mut body = sound.clone();
        change(&mut body);
        let reply = post(&server, &body).await;
        assert_holds(reply["error"]["message"].as_str().unwrap_or(ACCEPTED), expected);
    }
}
