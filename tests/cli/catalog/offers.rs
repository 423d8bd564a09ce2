use serde_json::json;

use super::search::library;
use super::*;
use crate::support::{assert_holds, assert_lacks, say};

fn load(name: &str) -> Reply {
    tool("Skill", json!({"skill": name}))
}

#[test]
fn a_small_library_is_described_whole_with_no_bodies_and_no_search_tool() {
    let project = Project::with(&[
        (".claude/skills/a/SKILL.md", "---\ndescription: Tides\nwhen_to_use: At sea\n---\nBODY"),
        (".claude/skills/manual/SKILL.md", "---\ndisable-model-invocation: true\n---\nMANUAL"),
        (".claude/skills/quiet/SKILL.md", "QUIET"),
        (".claude/commands/ship.md", "---\nargument-hint: [env]\n---\nShips"),
        (".claude/settings.json", r#"{"skillOverrides": {"quiet": "name-only"}}"#),
    ]);
    let run = project.run(&["-p", "hi"], [say("ok")]);
    assert_holds(&run.prompt(), "- a: Tides At sea\n- quiet\n- /ship [env]: Ships\n");
    assert!(among(&run.prompt(), &["BODY", "MANUAL", "QUIET"]).is_empty());
    assert!(!run.request(0).tool_names().contains(&"SkillSearch"));
}

#[test]
fn a_large_library_is_shortlisted_for_each_message() {
    let project = library();
    let first = project.run(&["-p", "write the quarterly report"], [say("ok")]);
    assert!((1..=15).contains(&first.prompt().matches("- report-").count()));
    assert_lacks(&first.prompt(), "Predicts tides");
    assert!(first.request(0).bytes.len() < 20_000);

    let second = project.run(&["-p", "when is high tide?", "--continue"], [say("ok")]);
    assert_holds(&second.exits(0).prompt(), "- harbour: Predicts tides");
}

#[test]
fn the_model_can_search_for_what_it_was_not_offered() {
    let project = library();
    project
        .write(".claude/skills/manual/SKILL.md", "---\ndisable-model-invocation: true\n---\nTides");
    let script = [tool("SkillSearch", json!({"query": "tides"})), load("harbour"), say("ok")];
    let results = project.run(&["-p", "hi"], script).exits(0).results();
    assert_holds(&results[0].text, "- harbour: Predicts tides");
    assert_lacks(&results[0].text, "manual");
    assert_holds(&results[1].text, "Body.");
}

#[test]
fn hundreds_of_subagents_are_shortlisted_beside_the_built_in_ones() {
    let project = Project::with(&[(".claude/agents/pilot.md", &described("Steers ships"))]);
    for number in 0..300 {
        project.write(&format!(".claude/agents/clerk-{number}.md"), described("Audits the ledger"));
    }
    let prompt = project.run(&["-p", "steer the ship"], [say("ok")]).prompt();
    let marks = ["- general-purpose:", "- pilot: Steers ships", "Audits the ledger"];
    assert_eq!(among(&prompt, &marks), marks[..2]);
}

#[test]
fn a_skill_with_paths_is_offered_once_a_file_matches() {
    let project = Project::with(&[
        (".claude/skills/sql/SKILL.md", "---\ndescription: <sql>\npaths: db/*.sql\n---\n"),
        ("a.sql", "a"),
        ("db/b.sql", "b"),
    ]);
    let run = project
        .run(&["-p", "go"], [read(&project, "a.sql"), read(&project, "db/b.sql"), say("ok")]);
    assert_lacks(&run.exits(0).request(1).prompt(), "<sql>");
    assert_holds(&run.request(2).prompt(), "- sql: <sql>");
}

#[test]
fn a_subfolders_skills_join_when_work_reaches_it_and_take_no_name_away() {
    let project = Project::with(&[
        ("pkg/.claude/skills/ship/SKILL.md", "Ships the package"),
        ("pkg/.claude/skills/pack/SKILL.md", "Packs"),
        (".claude/skills/ship/SKILL.md", "Ships it all"),
        ("pkg/a.txt", "a"),
    ]);
    let run = project.run(&["-p", "go"], [read(&project, "pkg/a.txt"), say("ok")]);
    assert_lacks(&run.exits(0).prompt(), "Packs");
    assert_holds(&run.request(1).prompt(), "- pack: Packs\n- pkg:ship: Ships the package\n");

    let run =
        project.run(&["-p", "go on", "--continue"], [load("ship"), load("pkg:ship"), say("ok")]);
    assert_holds(&run.exits(0).results()[1].text, "Ships it all");
    assert_holds(&run.results()[2].text, "Ships the package");
}

#[test]
fn a_subagent_that_reaches_the_same_folder_gets_its_skills_once() {
    let project =
        Project::with(&[("pkg/.claude/skills/pack/SKILL.md", "Packs"), ("pkg/a.txt", "a")]);
    let delegate = tool("Agent", json!({"description": "look", "prompt": "look"}));
    let script = [
        read(&project, "pkg/a.txt"),
        delegate,
        read(&project, "pkg/a.txt"),
        say("seen"),
        say("ok"),
    ];
    let run = project.run(&["-p", "go"], script);
    assert_eq!(run.exits(0).request(3).prompt().matches("Packs").count(), 1);
}

#[test]
fn a_plugins_command_runs_by_its_short_name_with_the_plugins_folders() {
    let project =
        Project::with(&[("kit/commands/hi.md", "${CLAUDE_PLUGIN_ROOT} ${CLAUDE_PLUGIN_DATA}")]);
    let run = project.run(&["/hi", "--plugin-dir", "kit"], [say("ok")]);
    let folders =
        ["kit", "~/.local/state/claude-cli/plugin-data/kit-inline"].map(|name| project.path(name));
    assert_holds(
        &run.exits(0).prompt(),
        &format!("{} {}", folders[0].display(), folders[1].display()),
    );
    assert!(folders[1].is_dir());
}
