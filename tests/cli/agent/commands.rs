//! Commands that the user names.

use serde_json::json;

use super::command;
use crate::support::{Project, assert_holds, assert_lacks, bash, say, tool};

#[test]
fn words_keep_their_boundaries_and_our_flags_are_found_among_them() {
    let project = command("", "[$1] [$2] [$3]");
    let run =
        project.run(&["/c", "a b", "--model", "opus", "--pattern=x", "--", "--model"], [say("ok")]);
    assert_holds(&run.exits(0).prompt(), "[a b] [--pattern=x] [--model]");
    assert_eq!(run.request(0).body["model"], "claude-opus-5-5");
}

#[test]
fn an_unknown_command_suggests_the_nearest_and_a_path_is_prose() {
    let project = Project::new();
    assert_holds(&project.run(&["/tset"], []).exits(2).err, "did you mean /test?");
    for prose in ["/usr/bin/env fails", "/tmp is full"] {
        assert_holds(&project.run(&[prose], [say("ok")]).exits(0).prompt(), prose);
    }
}

#[test]
fn piped_input_joins_the_command_and_is_never_expanded() {
    let project = command("", "Review.");
    project.write("secret.txt", "PRIVATE");
    let run = project.cli(&["/c"]).stdin("+ @secret.txt !`touch m`").run([say("ok")]);
    assert_holds(&run.exits(0).prompt(), "+ @secret.txt !`touch m`");
    assert_lacks(&run.prompt(), "PRIVATE");
    assert!(!project.has("m"));
}

#[test]
fn grants_need_trust_and_end_with_the_message() {
    let project = command("allowed-tools: Bash(touch *)", "Go.");
    let script = || [bash("touch m"), say("ok")];
    assert_holds(&project.run(&["/c"], script()).exits(3).err, "--trust");
    project.run(&["/c", "--trust"], [say("ok")]).exits(0);
    project.run(&["again", "--continue", "--trust"], script()).exits(3);
    assert!(!project.has("m"));
    project.run(&["/c", "--trust"], script()).exits(0);
    assert!(project.has("m"));
}

#[test]
fn restrictions_model_and_effort_need_no_trust() {
    let project = command("disallowed-tools: Read\nmodel: haiku\neffort: low", "Go.");
    let run = project.run(&["/c"], [tool("Read", json!({"file_path": "x"})), say("ok")]);
    assert_holds(&run.exits(0).results()[0].text, "Denied");
    let body = &run.request(0).body;
    assert_eq!(
        (&body["model"], &body["output_config"]["effort"]),
        (&json!("claude-haiku-5-5"), &json!("low"))
    );
}

#[test]
fn a_block_that_needs_approval_stops_the_run_before_any_request() {
    let project = command("", "!`touch m`");
    let run = project.run(&["/c"], []);
    assert_holds(&run.exits(3).err, "--allowedTools 'Bash(touch");
    assert!(!project.has("m"));
}

#[test]
fn a_denied_block_is_left_out_and_the_run_goes_on() {
    let project = command("", "Before !`touch m` after");
    let run = project.run(&["/c", "--disallowedTools", "Bash(touch *)"], [say("ok")]);
    assert_holds(&run.exits(0).prompt(), "was not run");
    assert!(!project.has("m"));
}

#[test]
fn a_setting_turns_shell_blocks_off() {
    let project = command("", "!`echo RAN-$((1+1))`");
    project.write(".claude/settings.json", r#"{"disableSkillShellExecution": true}"#);
    assert_lacks(&project.run(&["/c"], [say("ok")]).exits(0).prompt(), "RAN-2");
}

#[test]
fn files_and_folders_are_attached_unless_the_gate_refuses() {
    let project = Project::with(&[("a.txt", "INSIDE"), ("src/b.rs", ""), ("~/c.txt", "OUTSIDE")]);
    let run = project.run(&["see @a.txt, @src and @~/c.txt"], [say("ok")]);
    assert_holds(&run.exits(0).prompt(), "INSIDE");
    assert_holds(&run.prompt(), "b.rs");
    assert_lacks(&run.prompt(), "OUTSIDE");
    assert_holds(&run.err, "@~/c.txt was not attached");
}

#[test]
fn a_dry_run_needs_no_key_and_runs_only_read_only_blocks() {
    let project = command("allowed-tools: Bash(touch *)", "$1: !`echo hello` !`touch m` !`make x`");
    let hook = json!([{"hooks": [{"type": "command", "command": "touch hooked"}]}]);
    project.write("~/.claude/settings.json", json!({"hooks": {"SessionStart": hook}}).to_string());
    let args = ["/c", "one", "--dry-run", "--trust", "--output-format", "json"];
    let shown = project.cli(&args).env("ANTHROPIC_API_KEY", "").run([]).exits(0).json();

    assert_eq!(shown["prompt"], "one: hello [not run: touch m] [not run: make x]");
    assert_eq!(shown["allowed"], json!(["Bash(touch *)"]));
    let blocks = shown["shell_blocks"].as_array().unwrap();
    let verdicts: Vec<_> =
        blocks.iter().map(|block| json!([block["decision"], block["ran"]])).collect();
    assert_eq!(json!(verdicts), json!([["allow", true], ["allow", false], ["ask", false]]));
    assert_holds(shown["context"].as_str().unwrap(), "skill-creator");
    assert!(!project.has("m") && !project.has("hooked"));
    assert!(!project.has("~/.local/state/claude-cli"));
}

#[test]
fn a_command_for_the_model_alone_is_refused_to_the_user() {
    let run = command("user-invocable: false", "Go.").run(&["/c"], []);
    assert_holds(&run.exits(2).err, "user-invocable");
}
