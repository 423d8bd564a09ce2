//! Hooks around a tool call.

use serde_json::{Value, json};

use super::{answering, command, heard, hooked, listener};
use crate::support::{Project, Run, assert_holds, bash, say, tool};

const ALLOWED: &[&str] = &["--allowedTools", "Bash"];

fn touch(project: &Project, flags: &[&str]) -> Run {
    project.run(&[&["-p", "go"], flags].concat(), [bash("touch made"), say("done")])
}

fn deciding(decision: &str) -> Value {
    answering(json!({"hookSpecificOutput": {
        "hookEventName": "PreToolUse",
        "permissionDecision": decision,
        "permissionDecisionReason": "house rule",
    }}))
}

#[test]
fn status_2_blocks_the_call_and_the_model_hears_why() {
    let project = hooked(&[("PreToolUse Bash", command("echo not today >&2; exit 2"))]);
    let run = touch(&project, &["--dangerously-skip-permissions"]);
    assert!(run.exits(0).results()[0].is_error && !project.has("made"));
    assert_holds(&run.results()[0].text, "not today");
}

#[test]
fn hooks_hear_the_call_before_and_after_it() {
    let project = hooked(&[("PreToolUse", listener()), ("PostToolUse", listener())]);
    project.run(&["-p", "go"], [bash("echo 'a $(b)'"), say("done")]).exits(0);
    let [before, after] = &heard(&project)[..] else { panic!("expected two events") };
    assert_eq!(before["hook_event_name"], "PreToolUse");
    assert_eq!(before["tool_input"]["command"], "echo 'a $(b)'");
    assert_eq!(before["cwd"], json!(project.root));
    assert_eq!(before["permission_mode"], "default");
    assert_eq!(after["tool_use_id"], before["tool_use_id"]);
    assert_holds(after["tool_response"]["stdout"].as_str().unwrap(), "a $(b)");
    assert!(project.has(after["transcript_path"].as_str().unwrap()));
}

#[test]
fn a_failed_call_has_an_event_of_its_own() {
    let project = hooked(&[("PostToolUse", listener()), ("PostToolUseFailure", listener())]);
    project.run(&["-p", "go"], [tool("Read", json!({"file_path": "gone"})), say("done")]).exits(0);
    let [failure] = &heard(&project)[..] else { panic!("expected one event") };
    assert_eq!(failure["hook_event_name"], "PostToolUseFailure");
    assert_holds(failure["error"].as_str().unwrap(), "gone");
}

#[test]
fn a_matcher_and_an_if_choose_the_calls() {
    let mut on_push = command("exit 2");
    on_push["if"] = "Bash(git push *)".into();
    let project = hooked(&[("PreToolUse Edit|Write", command("exit 2")), ("PreToolUse", on_push)]);
    let script = [bash("echo git push"), bash("true && git push origin"), say("done")];
    let run = project.run(&["-p", "go", "--allowedTools", "Bash"], script);
    assert!(!run.results()[0].is_error);
    assert_holds(&run.results()[1].text, "the hook gave no reason");
}

#[test]
fn an_allow_answers_the_question_but_does_not_beat_a_deny_rule() {
    let project = hooked(&[("PreToolUse", deciding("allow"))]);
    touch(&project, &["--disallowedTools", "Bash(touch *)"]);
    assert!(!project.has("made"));
    touch(&project, &[]).exits(0);
    assert!(project.has("made"));
}

#[test]
fn an_ask_overrides_an_allow_rule_and_another_hooks_allow() {
    let project = hooked(&[("PreToolUse", deciding("ask")), ("PreToolUse", deciding("allow"))]);
    touch(&project, ALLOWED).exits(3);
    assert!(!project.has("made"));
}

#[test]
fn a_rewritten_input_is_what_is_judged_and_run() {
    let input = json!({"command": "touch other"});
    let before = json!({"permissionDecision": "allow", "updatedInput": input});
    let instead = json!({"decision": {"behavior": "allow", "updatedInput": input}});
    for (event, specific) in [("PreToolUse", before), ("PermissionRequest", instead)] {
        let project = hooked(&[(event, answering(json!({"hookSpecificOutput": specific})))]);
        touch(&project, &["--disallowedTools", "Bash(touch other)"]);
        assert!(!project.has("other") && !project.has("made"), "{event}");
        touch(&project, &[]).exits(0);
        assert!(project.has("other") && !project.has("made"), "{event}");
    }
}

#[test]
fn a_hook_after_the_call_may_replace_its_result_and_add_to_it() {
    let specific = json!({"updatedToolOutput": "[redacted]", "additionalContext": "be careful"});
    let project = hooked(&[
        ("PostToolUse", answering(json!({"hookSpecificOutput": specific}))),
        ("PostToolUse", command("echo lint failed >&2; exit 2")),
    ]);
    project.write("secret", "hunter2");
    let run = project.run(&["-p", "go"], [bash("cat secret"), say("done")]);
    let sent = run.exits(0).last_request().prompt();
    assert!(!sent.contains("hunter2"), "{sent}");
    ["[redacted]", "be careful", "lint failed"].iter().for_each(|part| assert_holds(&sent, part));
}

#[test]
fn a_broken_hook_is_named_and_lets_the_call_through_unless_told_otherwise() {
    for (mut hook, words) in [
        (command("echo oops >&2; exit 1"), "exited with status 1: oops"),
        (json!({"command": "sleep 60", "timeout": 0.1}), "timed out after 0.1 s"),
        (json!({"command": "no-such-guard", "args": []}), "`no-such-guard` is not on the PATH"),
        (command("echo '{broken'"), "printed JSON that cannot be read"),
    ] {
        let lenient = hooked(&[("PreToolUse", hook.clone())]);
        assert_holds(&touch(&lenient, ALLOWED).exits(0).err, words);
        assert!(lenient.has("made"));

        hook["onFailure"] = "block".into();
        let strict = hooked(&[("PreToolUse", hook)]);
        assert_holds(&touch(&strict, ALLOWED).results()[0].text, words);
        assert!(!strict.has("made"));
    }
}

#[test]
fn the_hooks_of_one_event_run_side_by_side() {
    let meet =
        |own, other| command(&format!("touch {own}; until [ -e {other} ]; do sleep 0.01; done"));
    let project = hooked(&[("PreToolUse", meet("a", "b")), ("PreToolUse", meet("b", "a"))]);
    touch(&project, ALLOWED).exits(0);
    assert!(project.has("made"));
}

#[test]
fn a_background_hook_holds_nothing_up_and_is_heard_later() {
    let mut slow = command("until [ -e go ]; do sleep 0.01; done; echo 3 tests fail >&2; exit 2");
    slow["async"] = true.into();
    slow["once"] = true.into();
    let project = hooked(&[("PreToolUse", slow)]);
    let run = project.run(
        &["-p", "go", "--allowedTools", "Bash"],
        |request: &crate::support::Request| {
            if request.prompt().contains("3 tests fail") {
                say("heard")
            } else {
                bash("touch go; sleep 0.05")
            }
        },
    );
    assert_eq!(run.exits(0).out, "heard\n");
    assert!(!run.results()[0].is_error);
}

#[test]
fn a_hook_on_the_whole_batch_may_end_the_turn() {
    let project = hooked(&[("PostToolBatch", command("cat > heard; echo enough >&2; exit 2"))]);
    let run = touch(&project, ALLOWED);
    assert_eq!(run.requests.len(), 1);
    assert_holds(&run.err, "enough");
    assert_eq!(heard(&project)[0]["tool_calls"][0]["tool_name"], "Bash");
}
