//! Verdicts, checks, schemas and requirements.

use serde_json::json;

use super::command;
use crate::support::{Project, assert_holds, bash, say, tool};

const SCHEMA: &str = r#"{"type": "object", "properties": {"n": {"type": "integer", "minimum": 1}}, "required": ["n"]}"#;

#[test]
fn the_real_status_of_the_last_matching_call_is_the_verdict() {
    let project = command("verdict: Bash(sh t.sh *)", "Test.");
    project.write("t.sh", "exit $1");
    for (lines, code) in [
        (&["sh t.sh 0"][..], 0),
        (&["sh t.sh 1"], 5),
        (&["sh t.sh 1 | tail -1"], 5),
        (&["sh t.sh 1 || true"], 5),
        (&["sh t.sh 1; echo done"], 5),
        (&["sh t.sh 1; sh t.sh 0"], 5),
        (&["sh t.sh 0 | false"], 0),
        (&["sh t.sh 1", "sh t.sh 0", "false"], 0),
        (&["sh t.sh 0", "sh t.sh 1", "ls"], 5),
        (&["sh t.sh 0", "timeout 9 sh t.sh 1 | tail -1"], 5),
        (&["timeout 9 sh t.sh 0"], 0),
        (&["echo sh t.sh 0"], 5),
        (&[], 5),
    ] {
        let script: Vec<_> =
            lines.iter().map(|line| bash(line)).chain([say("All passed!")]).collect();
        let run = project.run(&["/c", "--allowedTools", "Bash"], script);
        assert_eq!((run.code, &*run.out), (code, "All passed!\n"), "{lines:?}: {}", run.err);
    }
}

#[test]
fn a_verdict_whose_command_was_not_approved_is_blocked() {
    command("verdict: Bash(make *)", "Test.").run(&["/c"], [bash("make test"), say("ok")]).exits(3);
}

#[test]
fn a_failed_check_goes_back_to_the_model_until_it_passes() {
    let project = Project::new();
    let write = tool("Write", json!({"file_path": "made", "content": "x"}));
    let args = ["go", "--check", "cat made", "--allowedTools", "Write"];
    let run = project.run(&args, [say("first"), write, say("second")]);
    assert_eq!(run.exits(0).out, "second\n");
    assert_holds(&run.request(1).prompt(), "No such file");
}

#[test]
fn a_check_that_never_passes_exits_5() {
    let project = command("check: echo WHY; test -e $1\ncheck-retries: 1", "Go.");
    let run = project.run(&["/c", "x; touch m", "--trust"], [say("one"), say("two")]);
    assert_eq!(run.exits(5).out, "two\n");
    assert_holds(&run.err, "WHY");
    assert!(!project.has("m"));
}

#[test]
fn a_passed_check_outweighs_a_blocked_call() {
    Project::new().run(&["go", "--check", "true"], [bash("touch m"), say("ok")]).exits(0);
}

#[test]
fn an_untrusted_check_neither_runs_nor_counts_as_passed() {
    let project = command("check: touch m", "Go.");
    assert_holds(&project.run(&["/c"], [say("ok")]).exits(3).err, "not checked");
    assert!(!project.has("m"));
}

#[test]
fn stdout_is_one_value_that_fits_the_schema() {
    let script = [say("Sure!"), say(r#"{"n": 0}"#), say("```json\n{\"n\": 2}\n```")];
    let run = Project::new().run(&["go", "--json-schema", SCHEMA], script);
    assert_eq!(run.exits(0).out, "{\"n\":2}\n");
    assert_eq!(run.request(0).body["output_config"]["format"]["type"], "json_schema");
    assert_holds(&run.request(2).prompt(), "minimum");
}

#[test]
fn an_answer_that_never_fits_leaves_stdout_empty() {
    let run =
        Project::new().run(&["go", "--json-schema", SCHEMA, "--check-retries", "0"], [say("{}")]);
    assert_eq!(run.exits(5).out, "");
}

#[test]
fn a_schema_may_be_frontmatter_or_a_file_beside_the_command() {
    for written in [SCHEMA, "\n  type: object\n  required: [n]", "shape.json"] {
        let project = command(&format!("output-schema: {written}"), "Go.");
        project.write(".claude/commands/shape.json", SCHEMA);
        let run = project.run(&["/c", "--output-format", "json"], [say("{}"), say(r#"{"n": 1}"#)]);
        assert_eq!(run.exits(0).json()["structured_output"], json!({"n": 1}), "{written}");
    }
}

#[test]
fn what_is_missing_or_malformed_is_named_before_any_request() {
    for (frontmatter, named) in [
        ("requires: sh, no-such-program, $NO_SUCH_VARIABLE", "no-such-program, $NO_SUCH_VARIABLE"),
        ("requires:\n  programs: [sh]\n  env: [NO_SUCH_VARIABLE]", "requires $NO_SUCH_VARIABLE"),
        ("required-arguments: 1\nargument-hint: <file>", "/c <file>"),
        ("output-schema: {type: 7}", "output-schema"),
        ("output-schema: ~/private.json", "output-schema"),
        ("check-retries: many", "check-retries"),
        ("verdict: Read", "verdict"),
    ] {
        let project = command(frontmatter, "Go $1.");
        project.write("~/private.json", "{}");
        assert_holds(&project.run(&["/c"], []).exits(2).err, named);
    }
}
