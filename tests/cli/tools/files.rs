use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use super::{calls, results, run};
use crate::support::{Project, Reply, assert_holds, bash, tool};

fn read(path: &str) -> Reply {
    tool("Read", json!({"file_path": path}))
}

fn write(path: &str, content: &str) -> Reply {
    tool("Write", json!({"file_path": path, "content": content}))
}

fn edit(path: &str, old: &str, new: &str) -> Reply {
    tool("Edit", json!({"file_path": path, "old_string": old, "new_string": new}))
}

#[test]
fn read_gives_a_numbered_window() {
    let project = Project::with(&[("a.txt", "one\r\ntwo\r\nthree\r\n")]);
    let inputs = [json!({"file_path": "a.txt", "offset": 2, "limit": 1})];
    assert_eq!(
        results(&project, calls("Read", inputs)),
        ["2\ttwo\n[The file goes on: Read it with offset 3]"]
    );
}

#[test]
fn what_cannot_be_read_says_why() {
    let project =
        Project::with(&[("src/main.rs", ""), ("app.bin", "\0\x01\0\0"), ("a.pdf", "%PDF-1.4")]);
    let calls = [
        bash("mkfifo pipe"),
        read("src/mian.rs"),
        read("src"),
        read("app.bin"),
        read("pipe"),
        read("a.pdf"),
    ];
    let [_, misspelt, folder, binary, pipe, damaged] = results(&project, calls);
    assert_holds(&misspelt, "did you mean src/main.rs?");
    assert_holds(&folder, "it is a folder");
    assert_holds(&binary, "a binary file of 4 bytes");
    assert_holds(&pipe, "not a regular file");
    assert_holds(&damaged, "damaged");
}

#[test]
fn an_image_goes_by_its_content_and_not_its_name() {
    let project = Project::new();
    let picture = image::RgbImage::new(4, 4);
    picture.save_with_format(project.path("shot.png"), image::ImageFormat::Jpeg).unwrap();
    let run = run(&project, &[], [read("shot.png")]);
    assert_eq!(run.results()[0].content[0]["source"]["media_type"], "image/jpeg");
}

#[test]
fn an_edit_keeps_the_encoding_line_ends_and_mode() {
    let project = Project::new();
    project.write("run.sh", b"# caf\xe9\r\nx=1\r\n");
    fs::set_permissions(project.path("run.sh"), Permissions::from_mode(0o750)).unwrap();

    let told = results(&project, [edit("run.sh", "x=1\n", "x=2\ny=é\n")]);

    assert_eq!(told, ["Edited run.sh at line 2"]);
    assert_eq!(fs::read(project.path("run.sh")).unwrap(), b"# caf\xe9\r\nx=2\r\ny=\xe9\r\n");
    assert_eq!(project.path("run.sh").metadata().unwrap().permissions().mode() & 0o777, 0o750);
}

#[test]
fn a_file_that_changed_since_it_was_read_must_be_read_again() {
    let project = Project::with(&[("a", "one\n")]);
    let [_, _, edited, written, _, again] = results(
        &project,
        [
            read("a"),
            bash("echo two >> a"),
            edit("a", "one", "1"),
            write("a", ""),
            read("a"),
            edit("a", "one", "1"),
        ],
    );
    assert_holds(&edited, "has changed since you read it");
    assert_holds(&written, "has changed since you read it");
    assert_eq!([again, project.read("a")], ["Edited a at line 1", "1\ntwo\n"]);
}

#[test]
fn write_makes_folders_but_replaces_only_what_was_read() {
    let project = Project::with(&[("old", "precious")]);
    let [created, unread, _, replaced] = results(
        &project,
        [write("a/b/new", "x"), write("old", "1"), read("old"), write("old", "2")],
    );
    assert_eq!([created, replaced], ["Created a/b/new", "Replaced old"]);
    assert_holds(&unread, "Read it before you replace it");
    assert_eq!([project.read("a/b/new"), project.read("old")], ["x", "2"]);
}

#[test]
fn a_read_only_file_stays_as_it_is() {
    let project = Project::with(&[("locked", "a")]);
    fs::set_permissions(project.path("locked"), Permissions::from_mode(0o444)).unwrap();
    assert_holds(&results(&project, [edit("locked", "a", "b")])[0], "is read-only");
    assert_eq!(project.read("locked"), "a");
}

#[test]
fn the_to_do_list_is_counted_and_checked() {
    let list = |status| json!({"todos": [{"content": "a", "status": status, "activeForm": "b"}]});
    let [saved, bad] =
        results(&Project::new(), calls("TodoWrite", [list("completed"), list("done")]));
    assert_eq!(saved, "Saved: 1 of 1 done.");
    assert_holds(&bad, "`in_progress`");
}
