use super::*;
use crate::support::{assert_holds, assert_lacks, say};

fn ask(project: &Project, flags: &[&str]) -> Run {
    let run = project.run(&[&["-p", "hi"], flags].concat(), [say("ok")]);
    run.exits(0);
    run
}

#[test]
fn memory_files_load_from_the_most_general_to_the_most_specific() {
    let files = [
        ("~/.claude/CLAUDE.md", "<user>"),
        ("~/.claude/rules/a.md", "<user rule>"),
        ("../CLAUDE.md", "<above>"),
        ("claude.md", "<root>"),
        (".claude/CLAUDE.md", "<hidden>"),
        (".claude/rules/deep/b.md", "<rule>"),
        ("CLAUDE.local.md", "<local>"),
        ("pkg/CLAUDE.md", "<here>"),
    ];
    let (project, marks) = (Project::with(&files), files.map(|(_, mark)| mark));
    let loaded = |flags: &[&str]| {
        let run = project.cli(&[&["-p", "hi"], flags].concat()).cwd("pkg").run([say("ok")]);
        among(&run.prompt(), &marks)
    };
    assert_eq!(loaded(&[]), marks);
    assert_eq!(loaded(&["--setting-sources", "user,local"]), ["<user>", "<user rule>", "<local>"]);
    assert!(loaded(&["--bare"]).is_empty());
    let excludes = r#"{"claudeMdExcludes": ["**/rules/**", "pkg/CLAUDE.md", "**/.claude/*"]}"#;
    assert_eq!(loaded(&["--settings", excludes]), ["<above>", "<root>", "<local>"]);
}

#[test]
fn agents_md_stands_in_for_a_missing_claude_md() {
    let marks = ["<agents>", "<claude>"];
    let project = Project::with(&[("AGENTS.md", marks[0]), ("~/.claude/CLAUDE.md", "Mine")]);
    assert_eq!(among(&ask(&project, &[]).prompt(), &marks), ["<agents>"]);
    project.write("CLAUDE.md", marks[1]);
    assert_eq!(among(&ask(&project, &[]).prompt(), &marks), ["<claude>"]);
    let both = ["--settings", r#"{"instructionFiles": "claude-md-and-agents-md"}"#];
    assert_eq!(among(&ask(&project, &both).prompt(), &marks), marks);
}

#[test]
fn imports_start_at_their_file_and_each_loads_once() {
    let project = Project::with(&[
        ("CLAUDE.md", "<root> @docs/a.md, ask @sam, `@code.md`, @gone.md\n\n<!-- <comment> -->"),
        ("docs/a.md", "<a> @b.md#setup @../CLAUDE.md"),
        ("docs/b.md", "<b> @a.md"),
        ("code.md", "<code>"),
    ]);
    let run = ask(&project, &[]);
    assert_eq!(
        among(&run.prompt(), &["<root>", "<a>", "<b>", "<code>", "<comment>"]),
        ["<root>", "<a>", "<b>"]
    );
    assert_holds(&run.err, "gone.md: CLAUDE.md imports it, but there is no such file");
    assert_lacks(&run.err, "sam");
}

#[test]
fn imports_stop_at_the_depth_limit() {
    let project = Project::with(&[("CLAUDE.md", "@1.md")]);
    (1..8).for_each(|n| _ = project.write(&format!("{n}.md"), format!("<{n}> @{}.md", n + 1)));
    let run = ask(&project, &[]);
    assert_eq!(among(&run.prompt(), &["<5>", "<6>"]), ["<5>"]);
    assert_holds(&run.err, "6.md: imports go no deeper than the limit of 5");
}

#[test]
fn a_project_needs_trust_to_import_or_link_from_outside() {
    let marks = ["<own>", "<imported>", "<linked>"];
    let project = Project::with(&[
        ("~/.claude/CLAUDE.md", "@~/own.md"),
        ("~/own.md", marks[0]),
        ("CLAUDE.md", "@inner.md"),
        ("inner.md", "@~/imported.txt"),
        ("~/imported.txt", marks[1]),
        ("~/linked.txt", marks[2]),
    ]);
    link(&project, "CLAUDE.local.md", project.path("~/linked.txt"));
    let run = ask(&project, &[]);
    assert_eq!(among(&run.prompt(), &marks), ["<own>"]);
    assert_holds(&run.err, "from outside the project, which needs trust");
    assert_eq!(among(&ask(&project, &["--trust"]).prompt(), &marks), marks);
}

#[test]
fn a_deny_rule_holds_for_imports() {
    let project = Project::with(&[("CLAUDE.md", "@notes.txt"), ("notes.txt", "PRIVATE")]);
    let run = ask(&project, &["--trust", "--disallowedTools", "Read(notes.txt)"]);
    assert_lacks(&run.prompt(), "PRIVATE");
    assert_holds(&run.err, "a rule denies reading it");
}

#[test]
fn nested_memory_and_rules_with_paths_wait_for_a_file_and_come_once() {
    let marks = ["<rust>", "<pkg>"];
    let project = Project::with(&[
        (".claude/rules/rust.md", "---\npaths: [\"**/*.{rs,toml}\"]\n---\n<rust>"),
        ("pkg/CLAUDE.md", marks[1]),
        ("pkg/src/a.rs", "a"),
        ("pkg/src/b.rs", "b"),
        ("node_modules/x/CLAUDE.md", marks[1]),
        ("node_modules/x/c.js", "c"),
    ]);
    let reads =
        ["node_modules/x/c.js", "pkg/src/a.rs", "pkg/src/b.rs"].map(|name| read(&project, name));
    let run = project.run(&["-p", "go"], Vec::from_iter(reads.into_iter().chain([say("ok")])));
    assert!(among(&run.exits(0).request(1).prompt(), &marks).is_empty());
    assert_eq!(among(&run.request(2).prompt(), &marks), marks);
    assert_eq!(among(&run.request(3).prompt(), &marks), marks);
}

#[test]
fn a_resumed_conversation_is_told_only_what_has_changed() {
    let project = Project::with(&[("CLAUDE.md", "<same>"), ("CLAUDE.local.md", "<old>")]);
    add_skill(&project, "a", "<skill>");
    ask(&project, &[]);
    project.write("CLAUDE.local.md", "<new>");
    let marks = ["<same>", "<old>", "<skill>", "<new>"];
    assert_eq!(among(&ask(&project, &["--continue"]).prompt(), &marks), marks);
}
