use std::fs::File;
use std::os::unix::fs::symlink;
use std::time::SystemTime;

use serde_json::json;

use super::{calls, results, run, told};
use crate::support::{Project, assert_holds, tool};

fn sources() -> Project {
    Project::with(&[
        (".gitignore", "build/\n"),
        ("build/out.rs", "fn built() {}\n"),
        ("src/a.rs", "// top\nfn alpha() {\n}\n"),
        ("src/b.py", "def beta():\r\n    fn = 1\r\n"),
        ("src/deep/c.rs", "fn gamma() {}\nFN delta\n"),
        ("src/data.bin", "\0\0\0fn "),
    ])
}

#[test]
fn glob_lists_the_newest_first_and_ignored_files_as_a_last_resort() {
    let project = sources();
    File::open(project.path("src/a.rs")).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    let patterns = ["**/*.rs", "src/*.{py,go}", "**/out.rs", "src/de*", "*.rs"];
    assert_eq!(
        results(&project, calls("Glob", patterns.map(|pattern| json!({"pattern": pattern})))),
        ["src/deep/c.rs\nsrc/a.rs", "src/b.py", "build/out.rs", "src/deep/", "No files match."]
    );
}

#[test]
fn grep_has_ripgreps_modes_and_filters() {
    let cases = [
        (json!({"pattern": "fn "}), "src/a.rs\nsrc/b.py\nsrc/deep/c.rs"),
        (json!({"pattern": "fn ", "type": "py"}), "src/b.py"),
        (
            json!({"pattern": "fn", "glob": "src/deep/*", "-i": true, "output_mode": "count"}),
            "src/deep/c.rs:2",
        ),
        (
            json!({"pattern": "alpha", "output_mode": "content", "-B": 1}),
            "src/a.rs-1-// top\nsrc/a.rs:2:fn alpha() {",
        ),
        (json!({"pattern": "= 1$", "output_mode": "content"}), "src/b.py:2:    fn = 1"),
        (json!({"pattern": r"\{\n\}", "multiline": true}), "src/a.rs"),
        (json!({"pattern": "built", "path": "build"}), "build/out.rs"),
        (
            json!({"pattern": "fn ", "offset": 1, "head_limit": 1}),
            "src/b.py\n[There is more: narrow the search, or set offset to 2]",
        ),
    ];
    let expected = cases.clone().map(|(_, expected)| expected);
    assert_eq!(results(&sources(), calls("Grep", cases.map(|(input, _)| input))), expected);
}

#[test]
fn grep_reads_other_encodings_and_explains_a_bad_pattern() {
    let project = Project::new();
    project.write("latin", b"caf\xe9\n").write("wide", b"\xff\xfec\0a\0f\0\xe9\0");
    let inputs = [json!({"pattern": "café"}), json!({"pattern": "f("})];
    let [found, bad] = results(&project, calls("Grep", inputs));
    assert_eq!(found, "latin\nwide");
    assert_holds(&bad, "put `\\` before a literal");
}

#[test]
fn a_search_shows_nothing_denied_and_follows_no_link_out() {
    let project = Project::with(&[
        ("open", "word"),
        (".env", "word"),
        ("keys/a", "word"),
        ("~/away/b", "word"),
    ]);
    symlink(".env", project.path("alias")).unwrap();
    symlink(project.path("~/away"), project.path("door")).unwrap();
    let calls = [
        tool("Grep", json!({"pattern": "word"})),
        tool("Glob", json!({"pattern": "**/{.env,a,b,alias,open}"})),
    ];
    let run = run(&project, &["--disallowedTools", "Read(.env),Read(keys/**)"], calls);
    assert_eq!(told(&run), ["open", "open"]);
}

#[test]
fn a_pattern_that_leads_outside_needs_approval() {
    let project = Project::with(&[("~/away", "")]);
    run(&project, &[], [tool("Glob", json!({"pattern": "~/*"}))]).exits(3);
}
