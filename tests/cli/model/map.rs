//! What `map` takes as items, and what it gives for each.

use std::time::Duration;

use serde_json::json;

use super::{column, item_in, label, labelling, numbers};
use crate::support::{Project, Request, assert_holds, assert_lacks, bash, fail, say, tool};

#[test]
fn each_line_gets_a_conversation_and_a_result_in_order() {
    let slow_second = |request: &Request| {
        let wait = if item_in(&request.prompt()) == "b c" { 200 } else { 0 };
        label(request).delay(Duration::from_millis(wait))
    };
    let project = labelling();
    let run =
        project.cli(&["map", "/label", "--keep-order"]).stdin("a\nb c\n\na\n").run(slow_second);
    let records = run.exits(0).json_lines();
    assert_eq!(column(&records, "id"), ["a", "b c", "a#2"]);
    assert_eq!(column(&records, "answer"), ["label of a", "label of b c", "label of a"]);
    assert!(records.iter().all(|record| record["status"] == "done" && record["cost"] == 0.0004));
    assert_eq!(run.err, "note: 3 done, 0 failed, $0.0012\n");
}

#[test]
fn an_item_is_data_for_a_command_and_for_a_prompt() {
    let command = "---\nallowed-tools: Bash\n---\n!`printf '[%s]' $2`";
    let project = Project::with(&[("~/.claude/commands/c.md", command), ("notes", "PRIVATE")]);
    let item = "x; touch m\n$(touch m) !`touch m` @notes";
    for (words, wanted) in
        [(&["/c", "first"][..], format!("[{item}]")), (&["Read it"], item.into())]
    {
        let run = project.cli(&[&["map", "-0"], words].concat()).stdin(item).run([say("ok")]);
        assert_holds(&run.exits(0).prompt(), &wanted);
        assert_lacks(&run.prompt(), "PRIVATE");
    }
    assert!(!project.has("m"));
}

#[test]
fn a_bad_line_and_a_refused_request_each_fail_alone() {
    let lines = "{oops\n\"refuse\"\n{\"id\": 7, \"args\": [\"a\"], \"input\": \"more\"}\n";
    let script = |request: &Request| match item_in(&request.prompt()) {
        "refuse" => fail(400, "invalid_request_error", "not this one"),
        _ => label(request),
    };
    let project = labelling();
    let run = project.cli(&["map", "/label", "--jsonl", "--keep-order"]).stdin(lines).run(script);
    let records = run.exits(1).json_lines();
    assert_eq!(column(&records, "id"), ["line 1", "refuse", "7"]);
    assert_eq!(column(&records, "status"), ["failed", "failed", "done"]);
    assert_holds(&run.err, "line 1: it is not JSON");
    assert_holds(&run.last_request().prompt(), "<item>\nmore\n</item>");
}

#[test]
fn failures_of_one_kind_give_that_kinds_exit_code() {
    let project = labelling();
    let args = ["map", "/label", "--check", "false", "--check-retries", "0"];
    let run = project.cli(&args).stdin("a\nb\n").run(label);
    assert_eq!(column(&run.exits(5).json_lines(), "status"), ["rejected"; 2]);

    let run = project.cli(&["map", "/label"]).stdin("a").run([bash("touch m"), say("no")]);
    assert_holds(&run.exits(3).err, "--allowedTools");
}

#[test]
fn with_a_schema_the_answer_is_a_value() {
    let schema = json!({"properties": {"n": {"type": "integer", "minimum": 1}}}).to_string();
    let project = labelling();
    let run = project
        .cli(&["map", "/label", "--json-schema", &schema])
        .stdin("a")
        .run([say("{\"n\": 2}")]);
    assert_eq!(run.exits(0).json()["answer"], json!({"n": 2}));
    let sent = &run.request(0).body["output_config"]["format"]["schema"];
    assert_eq!(sent["properties"]["n"], json!({"type": "integer", "description": "(minimum: 1)"}));
}

#[test]
fn a_glob_skips_ignored_files_and_a_dry_run_needs_no_key() {
    let project = labelling();
    project.git(&["init", "-q"]);
    for name in ["src/b.py", "src/deep/a.py", "src/built.py", "src/c.rs", "top.py"] {
        project.write(name, "");
    }
    project.write(".gitignore", "built.py");
    let args = ["map", "/label", "--glob", "src/**/*.py", "--glob", "*.py", "--dry-run"];
    let run = project.cli(&args).env("ANTHROPIC_API_KEY", "").run([]);
    assert_eq!(column(&run.exits(0).json_lines(), "id"), ["src/b.py", "src/deep/a.py", "top.py"]);
}

#[test]
fn misuse_is_one_error_and_sends_nothing() {
    for (args, told) in [
        (&["/lable"][..], "did you mean /label?"),
        (&["/label", "--shard", "0/4"], "from 1/N to N/N"),
        (&["/label", "--glob", "none/*.py"], "no file matches"),
        (&["/label", "--input", "missing.txt"], "missing.txt"),
        (&["/label", "--batch"], "--out"),
    ] {
        let run = labelling().cli(&[&["map"], args].concat()).stdin("a\nb\n").run([]);
        assert_holds(&run.exits(2).err, told);
        assert_eq!((&*run.out, run.requests.len()), ("", 0));
    }
}

#[test]
fn an_items_shard_depends_on_its_id_alone() {
    let project = labelling();
    let shard = |part: &str, items: &[String]| {
        let args = ["map", "/label", "--dry-run", "--shard", part];
        column(&project.cli(&args).stdin(items.join("\n")).run([]).exits(0).json_lines(), "id")
    };
    let parts = ["1/3", "2/3", "3/3"].map(|part| shard(part, &numbers(12)));
    let mut all = parts.concat();
    all.sort_by_key(|id| id.parse::<u32>().unwrap());
    assert_eq!(all, numbers(12));
    // Fixed for good, or machines with different versions would disagree.
    assert_eq!(parts[0], ["1", "4", "8", "10", "12"]);
    assert_eq!(shard("1/3", &parts[0][1..]), parts[0][1..]);
}

#[test]
fn each_item_edits_its_own_worktree_which_stays_if_it_changed() {
    let project = labelling();
    project.git(&["init", "-q"]);
    project.git(&["commit", "-q", "--allow-empty", "-m", "start"]);
    let script = |request: &Request| match (item_in(&request.prompt()), request.results().len()) {
        (item @ ("a" | "b"), 0) => tool("Write", json!({"file_path": "same.txt", "content": item})),
        _ => say("ok"),
    };
    let args = ["map", "/label", "--worktree", "--keep-order", "--permission-mode", "acceptEdits"];
    let records = project.cli(&args).stdin("a\nb\nidle\n").run(script).exits(0).json_lines();
    let written = column(&records[..2], "worktree")
        .into_iter()
        .map(|tree| project.read(&(tree + "/same.txt")));
    assert_eq!(Vec::from_iter(written), ["a", "b"]);
    assert_eq!(records[2].get("worktree"), None);
    assert!(!project.has("same.txt"));
}
