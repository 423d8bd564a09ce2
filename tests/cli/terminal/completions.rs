//! The completion scripts, run by the shells themselves, and the man page.

use std::path::Path;
use std::process::Command;

use crate::support::{Project, Server, assert_holds, assert_lacks};

fn project() -> Project {
    Project::with(&[
        (".claude/commands/deploy.md", "---\ndescription: Ship it\n---\nDeploy."),
        (".claude/commands/db/migrate.md", "Migrate."),
        (".claude/skills/depths/SKILL.md", "---\ndescription: Lore\nuser-invocable: false\n---\n."),
    ])
}

/// What bash offers at the end of `line`.
fn bash_offers(project: &Project, line: &str) -> String {
    let script = r#"
        source <(claude-cli completions bash)
        COMP_LINE=$1 COMP_POINT=${#1} COMP_WORDS=($1) COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        function=$(complete -p claude-cli | sed 's/.*-F \([^ ]*\).*/\1/')
        "$function" claude-cli "${COMP_WORDS[COMP_CWORD]}" "${COMP_WORDS[COMP_CWORD - 1]}"
        echo "${COMPREPLY[*]}""#;
    let folder = Path::new(Project::BINARY).parent().unwrap();
    let output = Command::new("bash")
        .args(["-c", script, "bash", line])
        .current_dir(&project.root)
        .env_clear()
        .envs(project.environment(&Server::start([])))
        .env("PATH", format!("{}:/usr/bin:/bin", folder.display()))
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

#[test]
fn bash_completes_the_projects_commands_as_well_as_flags() {
    let project = project();
    assert_eq!(bash_offers(&project, "claude-cli /dep"), "/deploy");
    assert_eq!(bash_offers(&project, "claude-cli --trust /db:m"), "migrate");
    assert_eq!(bash_offers(&project, "claude-cli --add-d"), "--add-dir");
    assert_lacks(&bash_offers(&project, "claude-cli /deploy /dep"), "deploy");
}

#[test]
fn the_scripts_of_zsh_and_fish_ask_for_the_commands_at_each_tab() {
    let project = project();
    for shell in ["zsh", "fish"] {
        let run = project.run(&["completions", shell], []);
        assert_holds(&run.exits(0).out, "claude-cli completions commands");
    }
    assert_holds(&project.run(&["completions", "commands"], []).out, "/deploy\tShip it\n");
}

#[test]
fn the_man_page_covers_flags_subcommands_and_examples() {
    let run = project().run(&["completions", "man"], []);
    for part in
        [".TH claude-cli 1", r"\-\-add\-dir", "Leave stdin unread", ".SS sessions", "&2 misuse"]
    {
        assert_holds(&run.exits(0).out, part);
    }
}
