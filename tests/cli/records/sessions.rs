use std::fs::File;
use std::time::{Duration, SystemTime};

use super::{ID, listing, transcript_of};
use crate::support::{Project, assert_holds, assert_lacks, bash, say};

fn with_a_conversation() -> Project {
    let project = Project::with(&[("lines.txt", "one\ntwo\nthree\nfour\nfive\nLAST-LINE\n")]);
    let script = [bash("cat lines.txt"), say("There are six.")];
    project
        .run(&["-p", "count the \x1b[31mlines\nin that file", "--session-id", ID], script)
        .exits(0);
    project
}

#[test]
fn the_list_has_this_folders_conversations_newest_first() {
    let project = with_a_conversation();
    project.write("sub/file", "").write(".claude/commands/greet.md", "Say hello to $1.");
    project.run(&["/greet", "Ada"], [say("ok")]).exits(0);
    project.cli(&["-p", "ELSEWHERE"]).cwd("sub").run([say("ok")]).exits(0);

    let here = project.run(&["sessions"], []).exits(0).out.clone();

    let rows: Vec<&str> = here.lines().skip(1).collect();
    assert!(
        rows.len() == 2 && rows[0].ends_with("/greet Ada") && rows[1].starts_with(&ID[..8]),
        "{here}"
    );
    assert_holds(rows[1], r"count the \u{1b}[31mlines");
    assert_holds(&project.run(&["sessions", "list", "--all", "--limit", "1"], []).out, "ELSEWHERE");
}

#[test]
fn show_is_brief_and_export_is_whole() {
    let project = with_a_conversation();

    let shown = project.run(&["sessions", "show"], []).exits(0).out.clone();
    assert!(shown.contains("cat lines.txt") && shown.contains("There are six."), "{shown}");
    assert_lacks(&shown, "LAST-LINE");
    assert_holds(&project.run(&["sessions", "export", &ID[..4]], []).out, "LAST-LINE");

    let export = project.run(&["sessions", "export", ID, "--json"], []).json();
    assert_eq!((&export["version"], &export["id"]), (&1.into(), &ID.into()));
    assert_holds(&export["tools"].to_string(), "Bash");
    assert_holds(&export["records"].to_string(), "LAST-LINE");
}

#[test]
fn a_renamed_conversation_is_found_by_its_new_name() {
    let project = with_a_conversation();

    project.run(&["sessions", "rename", ID, "line count"], []).exits(0);

    assert_eq!(listing(&project)[0]["name"], "line count");
    assert!(project.run(&["sessions", "show", "line count"], []).out.starts_with("# line count\n"));
}

#[test]
fn one_unknown_name_keeps_delete_from_deleting_any() {
    let project = with_a_conversation();

    assert_holds(
        &project.run(&["sessions", "delete", ID, "nonesuch"], []).exits(2).err,
        "nonesuch",
    );
    assert_eq!(listing(&project).len(), 1);

    project.run(&["sessions", "delete", ID], []).exits(0);
    assert!(!project.has(&transcript_of(ID)));
}

#[test]
fn delete_by_age_spares_what_was_used_lately() {
    let project = with_a_conversation();
    project.run(&["-p", "recent"], [say("ok")]).exits(0);
    let long_ago = SystemTime::now() - Duration::from_secs(31 * 24 * 3600);
    File::open(project.path(&transcript_of(ID))).unwrap().set_modified(long_ago).unwrap();

    let run = project.run(&["sessions", "delete", "--older-than", "30"], []);

    assert_eq!(run.exits(0).out, "Deleted 1 conversation.\n");
    assert_eq!(listing(&project)[0]["title"], "recent");
}

#[test]
fn a_damaged_file_costs_only_itself() {
    let project = with_a_conversation();
    project.write(&transcript_of("broken"), "not JSON\n");

    assert_eq!(listing(&project).len(), 1);
    assert_holds(&project.run(&["sessions", "show", "broken"], []).exits(1).err, "broken.jsonl:1");
    project.run(&["sessions", "delete", "broken"], []).exits(0);
    assert!(!project.has(&transcript_of("broken")));
}
