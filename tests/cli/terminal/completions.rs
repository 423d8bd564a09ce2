//! The completion scripts, run by the shells themselves, and the man page.

use std::path::Path;
use std::process::Command;

use crate::support::{Project, Server, assert_holds, assert_lacks, lacks};

fn project() -> Project {
    Project::with(&[
        (".claude/commands/deploy.md", "---\ndescription: Ship it\n---\nDeploy."),
        (".claude/commands/db/migrate.md", "Migrate."),
        (".claude/skills/depths/SKILL.md", "---\ndescription: Lore\nuser-invocable: false\n---\n."),
    ])
}

/// What `script` prints in a shell that has claude-cli on its path.
fn run_in(shell: &str, project: &Project, script: &str, arguments: &[&str]) -> String {
    let folder = Path::new(Project::BINARY).parent().unwrap();
    let output = Command::new(shell)
        .args(["-c", script])
        .args(arguments)
        .current_dir(&project.root)
        .env_clear()
        .envs(project.environment(&Server::start([])))
        .env("PATH", format!("{}:/usr/bin:/bin", folder.display()))
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// What bash offers at the end of `line`.
fn bash_offers(project: &Project, line: &str) -> String {
    let script = r#"
        source <(claude-cli completions bash)
        COMP_LINE=$1 COMP_POINT=${#1} COMP_WORDS=($1) COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        function=$(complete -p claude-cli | sed 's/.*-F \([^ ]*\).*/\1/')
        "$function" claude-cli "${COMP_WORDS[COMP_CWORD]}" "${COMP_WORDS[COMP_CWORD - 1]}"
        echo "${COMPREPLY[*]}""#;
    run_in("bash", project, script, &["bash", line])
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
fn fish_completes_commands_with_their_descriptions() {
    if lacks("fish") {
        return;
    }
    let script = "claude-cli completions fish | source; complete --do-complete $argv[1]";
    assert_eq!(run_in("fish", &project(), script, &["claude-cli /depl"]), "/deploy\tShip it");
}

#[test]
fn zsh_completes_a_command_at_the_tab_key() {
    if lacks("zsh") {
        return;
    }
    let script = r"
        zmodload zsh/zpty
        zpty shell zsh -f -i
        zpty -w shell 'autoload compinit; compinit -u -D; source <(claude-cli completions zsh)'
        zpty -w shell $'claude-cli /db:m\t\C-aprintf got:%s:end '
        zpty -r shell shown '*got:/*:end*'
        print -r -- $shown";
    assert_holds(&run_in("zsh", &project(), script, &[]), "got:/db:migrate:end");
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
