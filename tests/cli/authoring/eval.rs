use serde_json::json;

use super::offline;
use crate::support::{Project, Request, assert_holds, fail, say, tool};

const CASES: &str = ".claude/commands/tides.eval.yaml";

fn with_cases(cases: &str) -> Project {
    Project::with(&[
        (".claude/commands/tides.md", "---\ndescription: Predicts tides\n---\nPredict $1"),
        (CASES, &format!("version: 1\ncases:\n{cases}")),
    ])
}

#[test]
fn a_case_file_of_version_1_runs_in_a_scratch_copy() {
    let project = with_cases("");
    project.write(CASES, include_str!("../../fixtures/cases-v1.eval.yaml"));
    project.write(".claude/commands/.harbour/depth.txt", "5 fathoms\n");
    assert_holds(&offline(&project, &["eval", "--trust", CASES]).exits(0).out, "4 passed");
    assert!(!project.has("out.txt") && !project.has(".claude/commands/.harbour/out.txt"));
}

#[test]
fn every_kind_of_expectation_can_be_missed() {
    let misses = [
        ("expansion: low", "the expansion lacks \"low\""),
        ("calls: [Read, Glob]", "Glob is missing from the calls [Glob(*), Read(a.txt)]"),
        ("no-calls: [Read(*.txt)]", "Read(a.txt) was called"),
        ("results: {lacks: AAA}", "has \"AAA\""),
        ("files: {a.txt: false}", "a.txt exists"),
        ("output: {matches: ^low}", "the output does not match /^low/"),
        ("exit: 3", "the exit code is 0, not 3"),
    ];
    let turns = "[{calls: [{tool: Glob, input: {pattern: '*'}}, {tool: Read, input: {file_path: a.txt}}]}, {say: high}]";
    let case = |(at, (expect, _))| {
        format!("- {{name: c{at}, files: {{a.txt: AAA}}, turns: {turns}, expect: {{{expect}}}}}\n")
    };
    let project = with_cases(&misses.into_iter().enumerate().map(case).collect::<String>());
    let reports = offline(&project, &["eval", "--trust", "--json"]).exits(5).json();
    for (at, (_, reason)) in misses.into_iter().enumerate() {
        assert_eq!(reports[at]["status"], "missed");
        assert_holds(reports[at]["reasons"][0].as_str().unwrap(), reason);
    }
}

#[test]
fn a_broken_run_is_told_from_a_miss_in_junit_too() {
    let project = with_cases(
        "- {name: \"a <miss> \\a\", turns: [{say: low}], expect: {output: high}}
- {name: short script, turns: [{calls: [{tool: Glob, input: {pattern: x}}]}], expect: {output: high}}
- {name: bad setup, setup: 'false', expect: {expansion: x}}
- {name: not recorded, expect: {output: high}}
- {name: no program, requires: [no-such-program], expect: {output: high}}",
    );
    let run = offline(&project, &["eval", "--trust", "--junit", "out.xml"]);
    assert_holds(&run.exits(1).out, "0 passed, 1 missed, 3 broken, 1 skipped");
    let xml = project.read("out.xml");
    assert_holds(&xml, r#"<testsuite name="tides" tests="5" failures="1" errors="3" skipped="1">"#);
    assert_holds(&xml, "name=\"a &lt;miss&gt; \u{fffd}\"");
}

#[test]
fn a_bad_case_file_says_what_is_wrong() {
    let cases = [
        ("- {name: a, expect: {ouput: x}}", "case 1: unknown field `ouput`"),
        ("- {name: a}", "something to `expect`"),
        ("- {name: a, files: {../x: y}, expect: {exit: 0}}", "outside the scratch folder"),
        ("- name: a\n expect: [", "line 4"),
    ];
    for (case, message) in cases {
        assert_holds(&offline(&with_cases(case), &["eval"]).exits(1).out, message);
    }
    offline(&Project::new(), &["eval"]).exits(2);
}

#[test]
fn an_untrusted_case_runs_no_command() {
    let project = with_cases("");
    let marker = project.path("marker");
    let case = json!({"name": "a", "setup": format!("touch {}", marker.display()), "expect": {"expansion": "P"}});
    project.write(CASES, json!({"version": 1, "cases": [case]}).to_string());
    assert_holds(&offline(&project, &["eval"]).exits(1).out, "--trust");
    assert!(!marker.exists());
}

#[test]
fn a_live_run_repeats_compares_and_records() {
    let project = with_cases(
        "- {name: High tide, prompt: when is high water, expect: {calls: [Skill(tides)], output: noon}}",
    );
    let model = |request: &Request| match request.prompt() {
        prompt if !request.results().is_empty() && prompt.contains("Predict") => say("At noon."),
        prompt if prompt.contains("Predicts tides") => tool("Skill", json!({"skill": "tides"})),
        _ => say("I cannot know."),
    };
    let run = project.run(&["eval", "--trust", "--live", "--repeat", "2", "--json"], model);
    let live = &run.exits(0).json()[0]["live"];
    assert_eq!([&live["with"]["passed"], &live["without"]["missed"]], [2, 2]);
    assert_eq!(run.requests.len(), 6);
    assert_holds(&project.read(".claude/commands/tides.eval/high-tide.json"), "At noon.");
    offline(&project, &["eval", "--trust"]).exits(0);
}

#[test]
fn a_live_run_that_breaks_is_not_repeated_or_recorded() {
    let project = with_cases("- {name: a, expect: {output: noon}}");
    let run =
        project.run(&["eval", "--trust", "--live"], [fail(401, "authentication_error", "bad key")]);
    assert_holds(&run.exits(1).out, "BROKEN");
    assert_eq!(run.requests.len(), 1);
    assert!(!project.has(".claude/commands/tides.eval"));
}
