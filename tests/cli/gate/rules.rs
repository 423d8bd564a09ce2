use crate::support::{Project, assert_holds, assert_lacks, bash, say};

#[test]
fn a_read_only_line_runs_unasked() {
    let project = Project::with(&[("a.txt", "one\ntwo\n")]);
    let run = project.run(&["-p", "go"], [bash("for f in *.txt; do wc -l < $f; done"), say("ok")]);
    assert_eq!(run.exits(0).results()[0].text.trim(), "2");
}

#[test]
fn a_blocked_line_names_the_rules_that_then_let_it_run() {
    let project = Project::new();
    let script = || [bash("mkdir out && date > out/log"), say("ok")];
    let rules = "Bash(mkdir *),Edit(./out/log)";

    assert_holds(&project.run(&["-p", "go"], script()).exits(3).err, rules);
    assert!(!project.has("out"));
    project.run(&["-p", "go", "--allowedTools", rules], script()).exits(0);
    assert!(project.has("out/log"));
}

#[test]
fn an_untrusted_projects_deny_rule_holds_even_in_bypass_mode() {
    let settings = r#"{"permissions": {"deny": ["Read(.env)"]}}"#;
    let project = Project::with(&[(".claude/settings.json", settings), (".env", "KEY=hidden")]);
    let script = [bash("grep -r KEY ."), bash("sh -c 'cat .e*'"), say("ok")];

    let run = project.run(&["-p", "go", "--dangerously-skip-permissions"], script);

    assert_lacks(&run.exits(0).last_request().prompt(), "hidden");
    assert!(run.results().iter().all(|result| result.text.contains("deny rule Read(.env)")));
}

#[test]
fn the_usual_commit_with_a_here_document_runs_under_its_rule() {
    let project = Project::new();
    project.git(&["init"]);
    project.git(&["config", "user.name", "Test"]);
    project.git(&["config", "user.email", "test@example.com"]);
    let line = "git commit --allow-empty -m \"$(cat <<'EOF'\nDon't panic :)\nEOF\n)\"";

    project
        .run(&["-p", "go", "--allowedTools", "Bash(git commit *)"], [bash(line), say("ok")])
        .exits(0);

    assert_holds(&project.git(&["log", "--format=%s"]), "Don't panic :)");
}

#[test]
fn nothing_runs_a_program_that_a_repositorys_configuration_names() {
    let project = Project::new();
    project.git(&["init"]);
    project.git(&["config", "core.fsmonitor", "touch m; false"]);

    let run = project.run(&["-p", "go"], [bash("git status"), say("ok")]);

    assert_holds(&run.exits(3).results()[0].text, "repository's own configuration");
    assert!(!project.has("m"));
    project.git(&["status"]);
    assert!(project.has("m"), "git itself does run it");
}
