//! The whole of it in one run.

use serde_json::json;

use super::add_skill;
use crate::support::{Project, Request, assert_holds, bash, call, say, tool, tools};

/// Each waits for the other, so they end only if they run side by side.
fn meet(own: &str, other: &str) -> String {
    format!("touch {own}; until test -e {other}; do sleep 0.05; done")
}

#[test]
fn a_prompt_loads_a_skill_runs_commands_delegates_and_mends_a_failing_test() {
    let project = Project::with(&[
        ("Makefile", "test:\n\t@grep -q 'sum=2' calc.txt && echo 1 passed\n"),
        ("calc.txt", "sum=3\n"),
        (".claude/commands/show.md", "The file holds: !`cat $1`"),
        (".claude/agents/scout.md", "---\nname: scout\ndescription: Looks\n---\nSCOUT"),
    ]);
    add_skill(&project, "mend", "", "Show, scout, test, edit, test.");
    let scout = |side: &str| {
        call("Agent", json!({"description": side, "prompt": side, "subagent_type": "scout"}))
    };
    let command = |line: &str| tool("SlashCommand", json!({"command": line}));
    let script = move |request: &Request| {
        let is_left = request.prompt().contains("LEFT-SIDE");
        match (request.system() == "SCOUT", request.results().len()) {
            (true, 0) => bash(&if is_left { meet("left", "right") } else { meet("right", "left") }),
            (true, _) => say(if is_left { "left is fine" } else { "right is wrong" }),
            (false, 0) => tool("Skill", json!({"skill": "mend"})),
            (false, 1) => command("/show calc.txt"),
            (false, 2) => tools([scout("LEFT-SIDE"), scout("RIGHT-SIDE")]),
            (false, 4) => command("/test"),
            (false, 5 | 8) => bash("make test"),
            (false, 6) => tool("Read", json!({"file_path": "calc.txt"})),
            (false, 7) => {
                tool("Edit", json!({"file_path": "calc.txt", "old_string": "3", "new_string": "2"}))
            }
            (false, _) => say("Mended."),
        }
    };
    let rules = "Skill(test) Edit Bash(touch *) Bash(sleep *)";
    let run = project.run(&["the sum is wrong", "--allowedTools", rules], script);

    assert_eq!(run.exits(0).out, "Mended.\n");
    let results = run.results();
    for (at, seen) in [
        (0, "Show, scout"),
        (1, "sum=3"),
        (2, "left is fine"),
        (3, "right is wrong"),
        (8, "1 passed"),
    ] {
        assert_holds(&results[at].text, seen);
    }
    assert_eq!((results[5].is_error, results[8].is_error), (true, false));
}
