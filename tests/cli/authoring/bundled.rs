use std::path::Path;

use super::offline;
use crate::support::{Project, assert_holds, bash, say};

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

fn bundled() -> [String; 2] {
    ["commands", "skills"].map(|folder| format!("{REPOSITORY}/{folder}"))
}

#[test]
fn what_is_bundled_passes_lint_without_a_warning() {
    let [commands, skills] = bundled();
    let run = offline(&Project::new(), &["lint", "--strict", &commands, &skills]);
    assert_holds(&run.exits(0).out, "0 errors, 0 warnings");
}

#[test]
fn everything_bundled_has_cases_that_pass() {
    let ([commands, skills], project) = (bundled(), Project::new());
    let mut eval = project.cli(&["eval", "--trust", "--json", &commands, &skills]);
    // The cases run real test runners, and their version managers live in the real home.
    for name in ["PATH", "RUSTUP_HOME", "RUSTUP_TOOLCHAIN"] {
        eval = eval.env(name, std::env::var_os(name).unwrap_or_default());
    }
    let reports = eval.run([]).exits(0).json();
    for entry in offline(&project, &["list", "--json"]).json().as_array().unwrap() {
        let is_tested = reports.as_array().unwrap().iter().any(|r| r["subject"] == entry["name"]);
        assert!(is_tested || entry["kind"] == "agent", "{} has no cases", entry["name"]);
    }
}

#[test]
fn the_bundled_script_runs_where_it_is_unpacked() {
    let project = Project::with(&[("a.txt", "a\n")]);
    for args in [&["init", "-q"][..], &["add", "."], &["commit", "-qm", "Add a"]] {
        project.git(args);
    }
    let run = project.run(&["-p", "/code-hotspots"], |request: &crate::support::Request| {
        let prompt = request.prompt();
        let line = prompt.lines().find(|line| line.starts_with("sh \"")).unwrap();
        if request.results().is_empty() {
            bash(line.split(" [").next().unwrap())
        } else {
            say("ok")
        }
    });
    assert_holds(&run.exits(0).results()[0].text, "Commits counted: 1");
}

#[test]
fn the_sample_project_shows_a_real_verdict_without_a_key() {
    let (sample, project) = (Path::new(REPOSITORY).join("examples/sample-project"), Project::new());
    for name in ["Makefile", "slug.sh", "test.sh", "replay.json"] {
        project.write(name, std::fs::read(sample.join(name)).unwrap());
    }
    let test =
        || project.cli(&["/test", "--replay", "replay.json"]).env("ANTHROPIC_API_KEY", "").run([]);
    assert_holds(&test().exits(0).out, "make test");
    project.write("slug.sh", "echo wrong");
    test().exits(5);
}
