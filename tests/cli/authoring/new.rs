use super::offline;
use crate::support::{Project, assert_holds};

#[test]
fn what_new_writes_passes_lint_and_eval() {
    let project = Project::new();
    for (kind, name) in [("skill", "tide-tables"), ("command", "db:migrate"), ("agent", "critic")] {
        offline(&project, &["new", kind, name]).exits(0);
    }
    assert!(project.has(".claude/commands/db/migrate.md"));
    let lint = offline(&project, &["lint", "--strict"]);
    assert_eq!(lint.exits(0).out, "3 files checked: 0 errors, 0 warnings\n");
    assert_holds(&offline(&project, &["eval"]).exits(0).out, "4 passed, 0 missed");
}

#[test]
fn a_description_stays_text() {
    let (project, text) = (Project::new(), "Reads \"logs\": all\n---\n# of {name}");
    offline(&project, &["new", "skill", "logs", "--user", "--description", text]).exits(0);
    assert!(project.has("~/.claude/skills/logs/SKILL.md"));
    let listed = offline(&project, &["list", "--json"]).json();
    let entry = listed.as_array().unwrap().iter().find(|entry| entry["name"] == "logs");
    assert_eq!(entry.unwrap()["description"], text);
}

#[test]
fn new_refuses_a_bad_or_taken_name() {
    let project = Project::with(&[(".claude/commands/mine.md", "Mine.")]);
    for name in ["../out", "Two Words", "a--b", "mine", ""] {
        offline(&project, &["new", "command", name]).exits(2);
    }
    assert_eq!(project.read(".claude/commands/mine.md"), "Mine.");
    assert!(!project.has(".claude/commands/mine.eval.yaml"));
}
