//! Where hooks come from, and what switches them off.

use serde_json::json;

use super::{USER_SETTINGS, command, heard, hooked, listener, settings};
use crate::support::{Project, assert_holds, bash, say};

#[test]
fn a_projects_hooks_run_only_with_trust() {
    let hooks = settings(&[("SessionStart", listener())]).to_string();
    let project = Project::with(&[(".claude/settings.json", &hooks)]);
    assert_holds(&project.run(&["-p", "go"], [say("done")]).err, "trust");
    assert!(!project.has("heard"));
    project.run(&["-p", "go", "--trust"], [say("done")]).exits(0);
    assert!(project.has("heard"));
}

#[test]
fn a_hook_that_two_settings_files_repeat_runs_once() {
    let project = hooked(&[("Stop", listener())]);
    project.write(".claude/settings.json", project.read(USER_SETTINGS));
    project.run(&["-p", "go", "--trust"], [say("done")]).exits(0);
    assert_eq!(heard(&project).len(), 1);
}

#[test]
fn hooks_can_be_switched_off_but_not_by_an_untrusted_project() {
    let project = hooked(&[("Stop", listener())]);
    let off = r#"{"disableAllHooks": true}"#;
    project.run(&["-p", "go", "--settings", off], [say("done")]).exits(0);
    project.run(&["-p", "go", "--bare"], [say("done")]).exits(0);
    assert!(!project.has("heard"));
    project.write(".claude/settings.json", off).run(&["-p", "go"], [say("done")]).exits(0);
    assert!(project.has("heard"));
}

#[test]
fn each_plugins_hook_finds_its_own_folder_whatever_that_is_called() {
    let hooks = settings(&[("SessionStart", command(r#"cat "${CLAUDE_PLUGIN_ROOT}/motto""#))]);
    let project = Project::new();
    let folders = ["plain", "odd $(touch spliced)"];
    for (index, folder) in folders.iter().enumerate() {
        let manifest = json!({"name": format!("kit{index}")}).to_string();
        project.write(&format!("{folder}/.claude-plugin/plugin.json"), manifest);
        project.write(&format!("{folder}/hooks/hooks.json"), hooks.to_string());
        project.write(&format!("{folder}/motto"), format!("motto {index}"));
    }
    let args = ["-p", "go", "--trust", "--plugin-dir", folders[0], "--plugin-dir", folders[1]];
    let prompt = project.run(&args, [say("done")]).prompt();
    assert!(prompt.contains("motto 0") && prompt.contains("motto 1"), "{prompt}");
    assert!(!project.has("spliced"));
}

#[test]
fn a_skills_hooks_start_with_it_and_once_means_once() {
    let mut hook = listener();
    hook["once"] = true.into();
    let hooks = &settings(&[("PreToolUse Bash", hook)])["hooks"];
    let skill = format!("---\ndescription: Careful.\nhooks: {hooks}\n---\nTake care.");
    let project = Project::with(&[("~/.claude/skills/careful/SKILL.md", &skill)]);
    project.run(&["-p", "go"], [bash("ls"), say("done")]).exits(0);
    assert!(!project.has("heard"));
    project.run(&["-p", "/careful"], [bash("ls"), bash("pwd"), say("done")]).exits(0);
    assert_eq!(heard(&project).len(), 1);
}

#[test]
fn a_hook_that_cannot_run_is_named_with_its_file_and_the_others_run() {
    let project = hooked(&[("Stop", json!({"type": "agent"})), ("Stop", listener())]);
    let run = project.run(&["-p", "go"], [say("done")]);
    assert_holds(&run.exits(0).err, "~/.claude/settings.json: a Stop hook is left out");
    assert!(project.has("heard"));
}

#[test]
fn a_hook_does_not_get_the_api_key() {
    let project = hooked(&[("Stop", command("env > variables"))]);
    project.run(&["-p", "go"], [say("done")]).exits(0);
    assert_holds(&project.read("variables"), "CLAUDE_PROJECT_DIR=");
    assert!(!project.read("variables").contains(Project::KEY));
}
