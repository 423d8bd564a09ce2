use serde_json::json;

use super::*;
use crate::support::{assert_holds, assert_lacks};

#[test]
fn every_root_is_listed_with_its_kind_and_scope() {
    let about = &described("About");
    let project = Project::with(&[
        (".claude/skills/group/one/skill.MD", about),
        (".agents/skills/two/SKILL.md", about),
        ("~/.claude/skills/three/SKILL.md", about),
        ("~/.agents/skills/four/SKILL.md", about),
        (".claude/commands/git/sync.md", "# Syncs the fork"),
        (".claude/agents/team/file.md", "---\nname: critic\ndescription: Says: no\n---\n"),
    ]);
    assert_eq!(listed(&project, "name"), ["four", "one", "three", "two", "git:sync", "critic"]);
    assert_eq!(listed(&project, "scope")[..4], ["user", "project", "user", "project"]);
    let command = json!({
        "kind": "command",
        "name": "git:sync",
        "description": "Syncs the fork",
        "path": project.path(".claude/commands/git/sync.md"),
        "scope": "project",
    });
    assert!(offline(&project, &["list", "--json"]).json().as_array().unwrap().contains(&command));
}

#[test]
fn a_personal_skill_beats_the_projects_and_a_projects_subagent_beats_a_personal_one() {
    let project = Project::new();
    for (root, whose) in [("~/", "mine"), ("", "ours")] {
        project.write(&format!("{root}.claude/skills/x/SKILL.md"), described(whose));
        project.write(&format!("{root}.claude/agents/y.md"), described(whose));
    }
    project.write(".claude/commands/test.md", "our own");
    assert_eq!(listed(&project, "description"), ["mine", "our own", "ours"]);
    assert_holds(
        &offline(&project, &["list", "--all"]).out,
        "[shadowed by ~/.claude/skills/x/SKILL.md] ours",
    );
}

#[test]
fn only_all_shows_what_is_hidden_or_off() {
    let project = Project::with(&[
        (".claude/skills/a/SKILL.md", "---\nuser-invocable: no\n---\nBackground"),
        (".claude/skills/b/SKILL.md", "Unwanted"),
        (".claude/agents/README.md", "Our subagents"),
        (".claude/settings.json", r#"{"skillOverrides": {"b": "off"}}"#),
    ]);
    assert!(listed(&project, "name").is_empty());
    let all = offline(&project, &["list", "--all", "--json"]);
    assert_eq!(column(&all, "status"), ["hidden", "off", "incomplete"]);
}

#[test]
fn a_subfolder_sees_the_skills_of_the_folders_above_it() {
    let project = Project::with(&[("pkg/.claude/skills/x/SKILL.md", "near")]);
    add_skill(&project, "x", "far");
    add_skill(&project, "y", "root");
    let run = project.cli(&["list", "--json"]).cwd("pkg").run([]);
    assert_eq!(column(&run, "description"), ["near", "root"]);
}

#[test]
fn links_are_followed_once() {
    let project = Project::with(&[(".agents/skills/x/SKILL.md", "Shared")]);
    link(&project, ".claude/skills/x", "../../.agents/skills/x");
    link(&project, ".claude/skills/ring", ".");
    assert_eq!(column(&offline(&project, &["list", "--all", "--json"]), "name"), ["x"]);
}

#[test]
fn a_broken_file_costs_only_itself_and_is_named() {
    let project = Project::with(&[("~/notes.txt", "PRIVATE")]);
    add_skill(&project, "sound", "Works");
    project.write(".claude/skills/huge/SKILL.md", "x".repeat(3 << 20));
    project.write(".claude/commands/binary.md", b"\x89PNG\0\0\0\x01");
    link(&project, ".claude/commands/gone.md", "nowhere.md");
    link(&project, ".claude/commands/notes.md", project.path("~/notes.txt"));

    let run = offline(&project, &["list", "--json"]);

    assert_eq!(column(&run, "name"), ["sound"]);
    assert_holds(&run.err, "huge/SKILL.md: it is larger than the limit of 2 MB");
    assert_holds(&run.err, "binary.md: it is not a text file");
    assert_holds(&run.err, "gone.md: it links to nothing");
    assert_holds(&run.err, "notes.md: it links to a file that is not Markdown");
}

#[test]
fn a_link_to_a_vast_tree_is_not_searched_to_its_end() {
    let project = Project::new();
    add_skill(&project, "z-last", "Works");
    (0..5_100).for_each(|n| std::fs::create_dir_all(project.path(&format!("vast/{n}"))).unwrap());
    link(&project, ".claude/skills/all", "../../vast");
    let run = offline(&project, &["list", "--json"]);
    assert_eq!(column(&run, "name"), ["z-last"]);
    assert_eq!(run.err.matches("the limit of 5000 folders").count(), 1);
}

#[test]
fn a_file_saved_on_windows_reads_like_any_other() {
    let text = "\u{feff}---\r\ndescription: Café\r\n---\r\n";
    let project = Project::with(&[(".claude/commands/a.md", text)]);
    project.write(
        ".claude/commands/b.md",
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
    );
    project.write(".claude/commands/c.md", b"---\ndescription: Caf\xe9\n---\n");
    assert_eq!(listed(&project, "description"), ["Café"; 3]);
}

#[test]
fn the_table_keeps_each_entry_on_one_harmless_line() {
    let project = Project::new();
    add_skill(&project, "loud", r#""one\ntwo \e[2J""#);
    let table = offline(&project, &["list"]).out;
    let line = table.lines().find(|line| line.starts_with("/loud")).unwrap();
    assert_eq!(
        Vec::from_iter(line.split_whitespace()),
        ["/loud", "skill", "project", "one", "two", r"\u{1b}[2J"]
    );
    assert_lacks(&table, "\x1b");
}

#[test]
fn plugins_that_claude_code_installed_load_if_they_are_enabled() {
    let project = Project::new();
    let mut registry = json!({"version": 2, "plugins": {}});
    for name in ["on", "off"] {
        let root = format!("~/.claude/plugins/cache/market/{name}/1.0.0");
        project.write(&format!("{root}/commands/hi.md"), "Greets");
        project.write(&format!("{root}/agents/review/critic.md"), described("Reviews"));
        registry["plugins"][format!("{name}@market")] =
            json!([{"installPath": project.path(&root)}]);
    }
    let enabled =
        json!({"enabledPlugins": {"on@market": true, "off@market": false, "gone@market": true}});
    project.write("~/.claude/plugins/installed_plugins.json", registry.to_string());
    project.write("~/.claude/settings.json", enabled.to_string());

    let run = offline(&project, &["list", "--json"]);

    assert_eq!(column(&run, "name"), ["on:hi", "on:review:critic"]);
    assert_holds(&run.err, "gone@market: the plugin is enabled, but not installed here");
}

#[test]
fn a_manifest_adds_skills_replaces_commands_and_stays_inside_its_plugin() {
    let manifest = r#"{"name": "kit", "skills": "./more", "commands": ["./one.md", "../out.md"]}"#;
    let project = Project::with(&[
        ("p/.claude-plugin/plugin.json", manifest),
        ("p/skills/a/SKILL.md", "A"),
        ("p/more/b/SKILL.md", "B"),
        ("p/commands/replaced.md", "C"),
        ("p/one.md", "D"),
        ("out.md", "E"),
    ]);
    let run = offline(&project, &["list", "--json", "--plugin-dir", "p"]);
    assert_eq!(column(&run, "name"), ["kit:a", "kit:b", "kit:one"]);
    assert_holds(&run.err, r#""../out.md" is not a path that exists inside the plugin"#);
}
