//! What the client makes of a server that fails.

use std::time::Duration;

use serde_json::json;

use super::busy;
use crate::support::{Project, Reply, Request, assert_holds, bash, fail, say};

#[test]
fn each_kind_of_passing_fault_is_retried_and_the_answer_comes_once() {
    let overloaded =
        json!({"type": "error", "error": {"type": "overloaded_error", "message": "m"}});
    let page = Reply::http(502, "text/html", "<html><title>Bad Gateway</title></html>");
    let faults = [
        (busy(529), "529"),
        (page.header("retry-after-ms", "1"), "an HTML page titled \"Bad Gateway\""),
        (Reply::events(&[overloaded]), "overloaded_error"),
        (say("the whole answer").cut(0.7), "lost the connection"),
        (Reply::raw("data: {\"type\": \"ping\"}\n\n"), "cut off"),
        (Reply::raw("data: {\"type\n\n"), "garbled"),
    ];
    std::thread::scope(|scope| {
        for (fault, told) in faults {
            scope.spawn(move || {
                let run = Project::new().run(&["hi"], [fault, say("the whole answer")]);
                assert_eq!(run.exits(0).out, "the whole answer\n");
                assert_holds(&run.err, told);
            });
        }
    });
}

#[test]
fn a_stalled_stream_is_given_up() {
    let project = Project::new();
    let cli = project.cli(&["hi"]).env("API_TIMEOUT_MS", "200").env("CLAUDE_CODE_MAX_RETRIES", "0");
    let run = cli.run([say("never whole").stall(0.5)]);
    assert_holds(&run.exits(1).err, "sent nothing for 200ms");
    assert_eq!(run.out, "");
}

#[test]
fn a_retry_waits_as_long_as_the_server_asks() {
    let limited = fail(429, "rate_limit_error", "slow down").header("retry-after", "0.7");
    let run = Project::new().run(&["hi"], [limited, say("ok")]);
    assert!(run.exits(0).request(1).at - run.request(0).at >= Duration::from_millis(700));
}

#[test]
fn a_retry_runs_no_tool_twice() {
    let step = || bash("echo once >> log");
    let project = Project::new();
    let script = [step().cut(0.95), step(), busy(500), say("ok")];
    project.run(&["hi", "--allowedTools", "Bash"], script).exits(0);
    assert_eq!(project.read("log"), "once\n");
}

#[test]
fn a_futile_error_is_reported_at_once() {
    let no_key = fail(401, "authentication_error", "bad key").header("request-id", "req_7");
    for (error, told) in [
        (no_key, "401 authentication_error: bad key (request req_7)"),
        (fail(429, "rate_limit_error", "tomorrow").header("retry-after", "86400"), "tomorrow"),
        (Reply::http(200, "text/html", "<h1>Sign in</h1>"), "an HTML page titled \"Sign in\""),
    ] {
        let run = Project::new().run(&["hi"], [error]);
        assert_holds(&run.exits(1).err, told);
        assert_eq!(run.requests.len(), 1);
    }
}

#[test]
fn a_reply_without_end_is_refused() {
    let comment = format!(":{}\n", "x".repeat(1 << 20));
    let run = Project::new().run(&["hi"], [Reply::raw(comment.repeat(129))]);
    assert_holds(&run.exits(1).err, "a reply over 128 MB");
}

#[test]
fn retries_end() {
    let run = Project::new().run(&["hi"], |_: &Request| busy(529));
    assert_eq!(run.exits(1).requests.len(), 5);
}

#[test]
fn a_server_that_does_not_stream_is_understood() {
    let message =
        json!({"content": [{"type": "text", "text": "whole"}], "stop_reason": "end_turn"});
    assert_eq!(Project::new().run(&["hi"], [Reply::json(200, &message)]).out, "whole\n");
}

#[test]
fn the_fallback_model_takes_over_and_is_what_is_paid_for() {
    let args = ["hi", "--model", "opus", "--fallback-model", "haiku", "--output-format", "json"];
    let run = Project::new().run(&args, [busy(529), busy(529), busy(529), bash("pwd"), say("ok")]);
    let models = Vec::from_iter(run.exits(0).requests.iter().map(|request| &request.body["model"]));
    assert_eq!(models, [&["claude-opus-5-5"; 3][..], &["claude-haiku-5-5"; 2]].concat());
    assert_holds(&run.err, "claude-opus-5-5 is unavailable; using claude-haiku-5-5");
    assert!((run.json()["total_cost_usd"].as_f64().unwrap() - 40e-6).abs() < 1e-12);
}
