use crate::support::{Project, assert_holds, assert_lacks, bash, say};

const SETTINGS: &str = ".claude/settings.json";
const SKILL: &str = ".claude/skills/ship/SKILL.md";
const SCRIPT: &str = ".claude/skills/ship/run.sh";

fn project() -> Project {
    Project::with(&[
        (SETTINGS, r#"{"permissions": {"allow": ["Bash(touch *)"]}}"#),
        (SKILL, "---\ndescription: Ships\nallowed-tools: Bash(mkdir *)\n---\n!`mkdir -p made`"),
        (SCRIPT, "echo one"),
    ])
}

fn touch(project: &Project) -> i32 {
    project.run(&["-p", "go"], [bash("touch m"), say("ok")]).code
}

fn ship(project: &Project) -> i32 {
    project.run(&["-p", "/ship"], [say("ok")]).code
}

#[test]
fn trust_shows_the_powers_and_holds_until_it_is_revoked() {
    let project = project();
    let shown = project.run(&["trust", "--dry-run"], []).out;
    assert_holds(&shown, ".claude/settings.json\n  allow Bash(touch *)\n");
    assert_holds(&shown, "SKILL.md\n  allow Bash(mkdir *)\n");
    assert_eq!((touch(&project), ship(&project)), (3, 3));

    project.run(&["trust"], []).exits(0);
    assert_eq!((touch(&project), ship(&project)), (0, 0));
    let listed = format!("2  {}", project.root.display());
    assert_holds(&project.run(&["trust", "--list"], []).out, &listed);

    project.run(&["trust", "--revoke"], []).exits(0);
    assert_eq!(touch(&project), 3);
    assert_eq!(project.run(&["trust", "--list"], []).out, "");
}

#[test]
fn changed_prose_keeps_trust_and_a_changed_script_does_not() {
    let project = project();
    project.run(&["trust"], []).exits(0);

    project.write(SKILL, project.read(SKILL) + "\nMore words.");
    assert_eq!(ship(&project), 0);

    project.write(SCRIPT, "echo two");
    assert_eq!(ship(&project), 3);
    assert_holds(&project.run(&["trust", "--dry-run"], []).out, "(its scripts changed)");
}

#[test]
fn a_new_grant_needs_trust_while_the_old_ones_hold() {
    let project = project();
    project.run(&["trust"], []).exits(0);
    project.write(SETTINGS, r#"{"permissions": {"allow": ["Bash(touch *)", "Bash(curl *)"]}}"#);

    assert_eq!(touch(&project), 0);
    assert_holds(&project.run(&["permit", "Bash(curl x)"], []).exits(3).err, "claude-cli trust");
    assert_holds(&project.run(&["trust", "--dry-run"], []).out, "Bash(curl *) (changed)");
}

#[test]
fn trust_for_one_run_stores_nothing() {
    let project = project();
    project.run(&["-p", "/ship", "--trust"], [say("ok")]).exits(0);
    assert_eq!(ship(&project), 3);
}

#[test]
fn a_power_cannot_redraw_the_list_that_shows_it() {
    let settings = r#"{"permissions": {"allow": ["Bash(x\u001b[2K\nREADME.md\u202e)"]}}"#;
    let shown = Project::with(&[(SETTINGS, settings)]).run(&["trust", "--dry-run"], []).out;
    for raw in ["\x1b", "\nREADME", "\u{202e}"] {
        assert_lacks(&shown, raw);
    }
}

#[test]
fn settings_read_the_same_however_they_were_saved() {
    let project = project();
    project.run(&["trust"], []).exits(0);
    let text = format!("\u{feff}{}\r\n", project.read(SETTINGS));
    project.write(SETTINGS, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(touch(&project), 0);
}

#[test]
fn trust_names_a_file_whose_powers_cannot_be_read() {
    let project = Project::with(&[(".mcp.json", r#"{"mcpServers": {},}"#)]);
    assert_holds(&project.run(&["trust"], []).err, "trailing comma at line 1");
}
