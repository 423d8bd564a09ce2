//! Skills and commands that the model picks.

use serde_json::json;

use super::{add_skill, command};
use crate::support::{Project, Reply, assert_holds, assert_lacks, bash, say, tool};

fn load(name: &str) -> Reply {
    tool("Skill", json!({"skill": name}))
}

#[test]
fn a_body_loads_once_and_makes_its_folder_readable() {
    let project = Project::with(&[
        ("~/.claude/skills/pdf/SKILL.md", "---\ndescription: Fills forms\n---\nTHE-STEPS"),
        ("~/.claude/skills/pdf/more.md", "THE-DETAIL"),
    ]);
    let read = tool("Read", json!({"file_path": project.path("~/.claude/skills/pdf/more.md")}));
    let run = project.run(&["go"], [load("pdf"), read, load("pdf"), say("ok")]);
    assert_lacks(&run.exits(0).request(0).prompt(), "THE-STEPS");
    let results = run.results();
    assert_holds(&results[0].text, "THE-STEPS");
    assert_holds(&results[1].text, "THE-DETAIL");
    assert_holds(&results[2].text, "already loaded");
}

#[test]
fn the_models_choice_gets_powers_only_with_a_rule() {
    let project = Project::new();
    add_skill(&project, "mark", "allowed-tools: Bash(touch *)", "Touch it.");
    let script = || [load("mark"), bash("touch m"), say("ok")];

    let run = project.run(&["go", "--trust"], script());
    assert_holds(&run.exits(3).results()[0].text, "Touch it.");
    assert_holds(&run.err, "Skill(mark)");
    project.run(&["go", "--allowedTools", "Skill(mark)"], script()).exits(3);
    assert!(!project.has("m"));

    project.run(&["go", "--trust", "--allowedTools", "Skill(mark)"], script()).exits(0);
    assert!(project.has("m"));
}

#[test]
fn a_skill_closed_to_the_model_opens_only_when_the_user_mentions_it() {
    let project = Project::new();
    add_skill(&project, "ship", "disable-model-invocation: true", "SHIP-STEPS");
    let run = project.run(&["go"], [load("ship"), say("ok")]);
    assert_holds(&run.results()[0].text, "only the user");
    let run = project.run(&["test it, then /ship."], [load("ship"), say("ok")]);
    assert_holds(&run.results()[0].text, "SHIP-STEPS");
}

#[test]
fn a_slash_command_call_expands_with_its_arguments() {
    let project = command("", "Move $1 to $2.");
    let run =
        project.run(&["go"], [tool("SlashCommand", json!({"command": "/c a 'b c'"})), say("ok")]);
    assert_eq!(run.exits(0).results()[0].text, "Move a to b c.");
}

#[test]
fn skills_can_be_turned_off() {
    let project = command("", "Go.");
    project.run(&["/c", "--disable-slash-commands"], []).exits(2);
    let run = project.run(&["go", "--disable-slash-commands"], [say("ok")]);
    assert!(!run.request(0).tool_names().contains(&"Skill"));
    assert_lacks(&run.prompt(), "skill-creator");
}
