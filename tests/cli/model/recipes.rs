//! Runs the recipes of docs/scripting.md as they are printed there.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::json;

use super::{column, numbers, records};
use crate::support::{Project, Request, Server, assert_holds, bash, lacks, say, tool};

const PAGE: &str = include_str!("../../../docs/scripting.md");

/// The text of the first fence in `language` under `heading`.
fn fence(heading: &str, language: &str) -> &'static str {
    let section = PAGE.split_once(&format!("## {heading}\n")).unwrap().1;
    section.split_once(&format!("```{language}\n")).unwrap().1.split_once("\n```").unwrap().0
}

fn shell(project: &Project, server: &Server, script: &str) -> Output {
    let folder = Path::new(Project::BINARY).parent().unwrap();
    let script = format!("PATH='{}':$PATH\n{script}", folder.display());
    let mut command = Command::new("bash");
    command
        .args(["-e", "-c", &script])
        .current_dir(&project.root)
        .stdin(std::process::Stdio::null());
    command.env_clear().envs(project.environment(server)).output().unwrap()
}

#[track_caller]
fn succeeds(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn repository(files: &[(&str, &str)]) -> Project {
    let project = Project::with(files);
    project.git(&["init", "-q"]);
    project.git(&["config", "user.name", "Test"]);
    project.git(&["config", "user.email", "test@example.com"]);
    project.git(&["add", "."]);
    project
}

#[test]
fn the_git_hook_stops_a_commit_only_when_the_model_objects() {
    if lacks("jq") {
        return;
    }
    let project = repository(&[("app.py", "breakpoint()\n")]);
    project.write(".git/hooks/pre-commit", fence("A git hook", "sh"));
    let server =
        Server::start([say(r#"{"problems": ["app.py: breakpoint"]}"#), say(r#"{"problems": []}"#)]);
    let commit = || shell(&project, &server, "chmod +x .git/hooks/pre-commit; git commit -m first");

    let refused = commit();
    assert!(!refused.status.success());
    assert_holds(&String::from_utf8_lossy(&refused.stderr), "app.py: breakpoint");
    assert_holds(&server.requests()[0].prompt(), "+breakpoint()");
    succeeds(commit());
}

#[test]
fn the_ci_step_passes_only_if_the_tests_do() {
    if lacks("make") {
        return;
    }
    let step = fence("A CI step", "yaml").split_once("run: |\n").unwrap().1;
    let project = Project::with(&[("Makefile", "test:\n\ttest -e fixed\n")]);
    let all_talk = Server::start(|_: &Request| say("All tests pass."));
    assert_eq!(shell(&project, &all_talk, step).status.code(), Some(5));

    let fix = tool("Write", json!({"file_path": "fixed", "content": ""}));
    succeeds(shell(&project, &Server::start([fix, bash("make test"), say("Fixed.")]), step));
}

#[test]
fn jq_picks_the_answer_the_cost_and_the_calls() {
    if lacks("jq") {
        return;
    }
    let server = Server::start([say("A tool."), bash("pwd"), say("Here.")]);
    let printed = succeeds(shell(&Project::new(), &server, fence("jq", "sh")));
    assert_eq!(printed.replace("0.00039999999999999996", "0.0004"), "A tool.\n0.0004\nBash\n");
}

/// `MIGRATION_FILES=1000 cargo test --test cli migration` runs it at full size.
#[test]
fn the_migration_changes_every_file_and_names_the_one_that_failed() {
    if lacks("jq") {
        return;
    }
    const HEADING: &str = "A 1,000-file migration";
    let count = std::env::var("MIGRATION_FILES").map_or(6, |count| count.parse().unwrap());
    let project = repository(&[(".claude/commands/migrate.md", fence(HEADING, "markdown"))]);
    let names = Vec::from_iter(numbers(count).iter().map(|number| format!("src/m {number}.py")));
    for name in &names {
        project.write(name, "import oldlog\n");
    }
    project.git(&["add", "."]);
    let server = Server::start(|request: &Request| {
        let prompt = request.prompt();
        let name = prompt.rsplit_once("Move ").unwrap().1.split_once(" from").unwrap().0;
        let edit = json!({"file_path": name, "old_string": "oldlog", "new_string": "logging"});
        match request.results().len() {
            0 if name != "src/m 2.py" => tool("Read", json!({"file_path": name})),
            1 => tool("Edit", edit),
            _ => say("Moved."),
        }
    });

    let output = shell(&project, &server, &format!("set +e\n{}", fence(HEADING, "sh")));

    assert_eq!(succeeds(output), "rejected\tsrc/m 2.py\n");
    let old = names.iter().filter(|name| project.read(name) != "import logging\n");
    assert_eq!(Vec::from_iter(old), ["src/m 2.py"]);
}

#[test]
fn shards_under_gnu_parallel_cover_every_item_once() {
    if lacks("parallel") {
        return;
    }
    let project = super::labelling();
    project.write("items.txt", numbers(40).join("\n"));
    let server = Server::start(super::label);

    succeeds(shell(&project, &server, fence("Shards", "sh")));

    let mut results = records(&project.read("results.jsonl"));
    results.sort_by_key(|record| record["index"].as_u64());
    assert_eq!((column(&results, "id"), server.requests().len()), (numbers(40), 40));
}
