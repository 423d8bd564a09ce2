//! No reply, however odd, leaves a history that the API would refuse.

use serde_json::json;

use crate::support::{
    Project, Reply, Server, assert_holds, assert_lacks, bash, call, fail, say, text, thinking,
    tool, tools, wait_until,
};

#[test]
fn text_that_was_cut_off_is_continued_and_joined() {
    let script = [Reply::message([thinking("hm"), text("one tw")], "max_tokens"), say("o three")];
    assert_eq!(Project::new().run(&["go"], script).exits(0).out, "one two three\n");
}

#[test]
fn a_call_in_a_cut_reply_never_runs() {
    let project = Project::new();
    let cut =
        Reply::message([text("Now:"), call("Bash", json!({"command": "touch m"}))], "max_tokens");
    let run = project.run(&["go", "--allowedTools", "Bash"], [cut, say("done")]);
    assert_eq!(run.exits(0).out, "done\n");
    assert!(!project.has("m"));
}

#[test]
fn replies_that_are_always_cut_reach_a_limit() {
    let run = Project::new().run(&["go"], |_: &_| Reply::message([text("x")], "max_tokens"));
    assert_eq!(run.exits(4).requests.len(), 4);
}

#[test]
fn a_refused_or_empty_reply_is_not_stored() {
    let project = Project::new();
    let run = project.run(&["go"], [Reply::message([text("PARTIAL")], "refusal")]);
    assert_eq!(run.exits(1).out, "");
    assert_holds(&run.err, "refused");
    for content in [vec![], vec![text(" \n")], vec![thinking("hm")]] {
        project.run(&["more", "-c"], [Reply::message(content, "end_turn")]).exits(0);
    }
    let run = project.run(&["last", "-c"], [say("ok")]);
    assert_lacks(&run.exits(0).request(0).prompt(), "PARTIAL");
    assert!(run.request(0).messages().iter().all(|message| message["role"] == "user"));
}

#[test]
fn an_unknown_stop_reason_is_reported() {
    let run = Project::new().run(&["go"], [Reply::message([text("x")], "sunspots")]);
    assert_holds(&run.exits(1).err, "sunspots");
}

#[test]
fn rejected_thinking_is_left_out_for_good() {
    let project = Project::new();
    let rejection = "messages.1.content.0: the thinking block is bound to a different conversation";
    let script = [
        tools([thinking("hm"), call("Bash", json!({"command": "ls"}))]),
        fail(400, "invalid_request_error", rejection),
        say("ok"),
    ];
    project.run(&["go"], script).exits(0);
    let resumed = project.run(&["more", "-c"], [say("ok")]);
    assert_lacks(&resumed.request(0).body["messages"].to_string(), "signature");
}

#[test]
fn bad_calls_become_error_results() {
    let calls = [
        call("Nope", json!({})),
        call("Read", json!({"file": 1})),
        call("Bash", json!({"command": "echo hi"})),
    ];
    let run = Project::new().run(&["go"], [tools(calls), say("ok")]);
    let results = run.exits(0).results();
    assert_holds(&results[0].text, "no tool Nope");
    assert_holds(&results[1].text, "file_path");
    assert_eq!(
        results.iter().map(|result| result.is_error).collect::<Vec<_>>(),
        [true, true, false]
    );
}

#[test]
fn read_only_calls_run_side_by_side() {
    let project = Project::new();
    assert!(
        std::process::Command::new("mkfifo").arg(project.path("pipe")).status().unwrap().success()
    );
    // The first call can end only once the second has begun.
    let reader = call("Bash", json!({"command": "cat pipe"}));
    let pipe = project.path("pipe");
    let server = Server::start([tools([reader, call("Glob", json!({"pattern": "*"}))]), say("ok")]);
    let running = project.cli(&["go"]).spawn(&server);
    let stored = project.path("~/.local/state/claude-cli");
    wait_until("the second result is stored", || {
        let files = walkdir::WalkDir::new(&stored).into_iter().flatten();
        files
            .filter_map(|file| std::fs::read_to_string(file.path()).ok())
            .any(|text| text.contains("tool_result"))
    });
    std::fs::write(pipe, "FIRST").unwrap();
    assert_holds(&running.finish().exits(0).results()[0].text, "FIRST");
}

#[test]
fn a_model_that_repeats_a_refused_call_is_stopped() {
    let project = Project::new();
    let run = project.run(&["go"], |_: &_| bash("touch m"));
    assert_eq!(run.exits(3).requests.len(), 3);
    let run = project.run(&["go", "--disallowedTools", "Write"], |_: &_| {
        tool("Read", json!({"file_path": "/"}))
    });
    assert_holds(&run.err, "kept repeating");
}
