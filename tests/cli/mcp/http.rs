//! Servers over streamable HTTP.

use serde_json::json;

use super::{greet, served};
use crate::support::{Reply, Request, Server, assert_holds, say};

fn answer(request: &Request) -> Reply {
    let result = match request.body["method"].as_str() {
        _ if request.method != "POST" => return Reply::http(405, "text/plain", ""),
        Some("initialize") => json!({
            "protocolVersion": "2025-06-18",
            "capabilities": {"tools": {}},
            "serverInfo": {"name": "s", "version": "1"},
        }),
        Some("tools/list") => json!({"tools": [{"name": "greet", "inputSchema": {}}]}),
        Some("tools/call") => json!({"content": [], "structuredContent": {"greeted": true}}),
        _ => return Reply::http(202, "text/plain", ""),
    };
    let body = json!({"jsonrpc": "2.0", "id": request.body["id"], "result": result});
    Reply::json(200, &body).header("mcp-session-id", "visit")
}

#[test]
fn headers_and_the_session_go_with_each_request_and_the_session_is_ended() {
    let remote = Server::routes(answer);
    let entry =
        json!({"type": "http", "url": remote.url(), "headers": {"Authorization": "Bearer ${T}"}});
    let project = served(json!({"s": entry}));
    let run = project.cli(&["-p", "go"]).env("T", "token").run([greet(), say("done")]);
    assert_eq!(run.exits(0).results()[0].text, r#"{"greeted":true}"#);
    let requests = remote.requests();
    assert!(requests.iter().all(|it| it.header("authorization") == Some("Bearer token")));
    assert!(requests[1..].iter().all(|it| it.header("mcp-session-id") == Some("visit")));
    assert!(requests.iter().any(|it| it.method == "DELETE"));
}

#[test]
fn a_refusal_is_explained_without_the_address_and_no_redirect_leaves_the_site() {
    let elsewhere = Server::routes(answer);
    let empty = |status| Reply::http(status, "text/plain", "");
    for (reply, words) in [
        (empty(401).header("www-authenticate", "Bearer"), "put a token in `headers`"),
        (empty(500), "500"),
        (empty(307).header("location", &elsewhere.url()), "307"),
    ] {
        let remote = Server::routes([reply]);
        let project = served(json!({"s": {"type": "http", "url": remote.url() + "/?key=s3cret"}}));
        let run = project.run(&["-p", "go"], [say("done")]);
        assert_holds(&run.exits(0).err, words);
        assert!(!run.err.contains("s3cret"), "{}", run.err);
    }
    assert!(elsewhere.requests().is_empty());
}
