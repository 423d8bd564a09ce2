use std::fs;
use std::path::PathBuf;

use super::*;
use crate::support::{Server, assert_holds, wait_until};

const INDEX: &str = "~/.cache/claude-cli/index";

/// Too many skills to describe them all, one of which is about tides.
pub fn library() -> Project {
    let project = Project::new();
    for number in 0..300 {
        add_skill(
            &project,
            &format!("report-{number}"),
            "Builds a quarterly report from the ledger",
        );
    }
    add_skill(&project, "harbour", "Predicts tides");
    project
}

fn found(project: &Project, query: &str) -> Vec<String> {
    column(&offline(project, &["search", "--json", "--", query]), "name")
}

/// Files are not cached in the instant after they were written.
fn warm(project: &Project) -> PathBuf {
    let file = || Some(fs::read_dir(project.path(INDEX)).ok()?.next()?.ok()?.path());
    wait_until("the last skill is cached", || {
        found(project, "tides");
        file().is_some_and(|file| {
            String::from_utf8_lossy(&fs::read(file).unwrap()).contains("Predicts tides")
        })
    });
    file().unwrap()
}

#[test]
fn search_ranks_by_name_description_and_body() {
    let project = Project::with(&[(
        ".claude/agents/pilot.md",
        "---\ndescription: Steers\n---\nMind the tide.",
    )]);
    add_skill(&project, "harbour", "Predicts tides");
    add_skill(&project, "ledger", "Adds up");
    assert_eq!(found(&project, "high tide"), ["harbour", "pilot"]);
    assert_eq!(
        column(&offline(&project, &["search", "--json", "--limit", "1", "high", "tide"]), "name"),
        ["harbour"]
    );
    assert_holds(&offline(&project, &["search", "zebra"]).exits(0).err, "nothing matches");
    assert!(!project.has(INDEX), "a small library needs no cache");
}

#[test]
fn an_added_edited_or_deleted_skill_shows_at_once() {
    let project = library();
    warm(&project);
    // The same size and modification time, as `cp -p` or `rsync` may leave them.
    let file = project.path(".claude/skills/harbour/SKILL.md");
    let modified = file.metadata().unwrap().modified().unwrap();
    add_skill(&project, "harbour", "Predicts winds");
    fs::File::open(&file).unwrap().set_modified(modified).unwrap();
    assert_eq!(found(&project, "winds"), ["harbour"]);

    add_skill(&project, "kite", "Needs winds");
    fs::remove_file(file).unwrap();
    assert_eq!(found(&project, "winds"), ["kite"]);
}

#[test]
fn a_damaged_or_unwritable_cache_changes_nothing() {
    let project = library();
    let cache = warm(&project);
    let bytes = fs::read(&cache).unwrap();
    fs::write(&cache, &bytes[..bytes.len() / 2]).unwrap();
    assert_eq!(found(&project, "tides"), ["harbour"]);

    fs::remove_dir_all(project.path(INDEX)).unwrap();
    project.write(INDEX, "a file where the folder should be");
    let run = offline(&project, &["search", "--json", "tides"]);
    assert_eq!((column(&run, "name"), &*run.err), (vec!["harbour".to_owned()], ""));
}

#[test]
fn runs_that_build_the_cache_together_all_succeed() {
    let (project, server) = (library(), Server::start([]));
    let runs = [(); 4].map(|()| project.cli(&["search", "--json", "tides"]).spawn(&server));
    for run in runs {
        assert_eq!(column(&run.finish(), "name"), ["harbour"]);
    }
}
