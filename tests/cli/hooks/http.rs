//! Hooks that are a POST to a server.

use serde_json::json;

use super::hooked;
use crate::support::{Reply, Server, assert_holds, bash, say};

#[test]
fn the_input_is_posted_with_only_the_listed_variables_and_the_body_decides() {
    let guard =
        Server::routes([Reply::json(200, &json!({"decision": "block", "reason": "audited"}))]);
    let hook = json!({
        "type": "http",
        "url": guard.url(),
        "headers": {"X-Token": "a $TOKEN b ${OTHER} c $ANTHROPIC_API_KEY."},
        "allowedEnvVars": ["TOKEN", "ANTHROPIC_API_KEY"],
    });
    let project = hooked(&[("PreToolUse", hook)]);
    let invocation = project.cli(&["-p", "go"]).env("TOKEN", "t").env("OTHER", "o");
    assert_holds(&invocation.run([bash("ls"), say("done")]).results()[0].text, "audited");
    let posted = &guard.requests()[0];
    assert_eq!(posted.header("x-token"), Some("a t b  c ."));
    assert_eq!(posted.body["tool_input"]["command"], "ls");
}

#[test]
fn a_redirect_is_a_failure_and_the_notice_leaves_the_path_out() {
    let guard = Server::routes([Reply::http(307, "text/plain", "").header("location", "/moved")]);
    let project = hooked(&[("Stop", json!({"type": "http", "url": guard.url() + "/s3cret"}))]);
    let run = project.run(&["-p", "go"], [say("done")]);
    assert_holds(&run.exits(0).err, "307");
    assert!(!run.err.contains("s3cret"));
    assert_eq!(guard.requests().len(), 1);
}
