use serde_json::json;

use crate::support::{Project, assert_holds, assert_lacks};

const SETTINGS: &str = r#"{"permissions": {"allow": ["Bash(make *)"], "deny": ["Read(.env)"]}}"#;

#[test]
fn permit_explains_each_part_with_its_rule_and_file_and_runs_nothing() {
    let project = Project::with(&[("~/.claude/settings.json", SETTINGS)]);

    let run = project.run(&["permit", "Bash(make all | tail -5 && git push > log)"], []);

    let expected = "\
ask
  allow  make all   allow rule Bash(make *) from ~/.claude/settings.json
  allow  tail -5    it only reads
  ask    write log  no rule allows this edit
  ask    git push   no rule allows it
These rules would allow it: Edit(./log), Bash(git push *)
";
    assert_eq!(run.exits(3).out, expected);
    assert!(!project.has("log") && run.requests.is_empty());
}

#[test]
fn the_exit_code_of_permit_is_the_verdict() {
    let project = Project::with(&[("~/.claude/settings.json", SETTINGS)]);
    let cases = [
        ("Bash(make)", 0),
        ("Edit(a.txt)", 3),
        ("WebFetch(https://example.com/x)", 3),
        ("mcp__server__tool", 3),
        ("Read(sub/.env)", 5),
        ("git push", 2),
        ("Bash", 2),
        ("Bsah(ls)", 2),
    ];
    for (call, code) in cases {
        assert_eq!(project.run(&["permit", call], []).code, code, "{call}");
    }
}

#[test]
fn permit_takes_the_flags_of_a_run_and_prints_json() {
    let args = ["permit", "--json", "Bash(env rm x)", "--disallowedTools", "Bash(rm *)"];
    let verdict = Project::new().run(&args, []).exits(5).json();

    assert_eq!(verdict["decision"], "deny");
    let rule = json!({"text": "Bash(rm *)", "list": "deny", "source": "--disallowedTools"});
    assert_eq!(verdict["parts"][1]["rule"], rule);
}

#[test]
fn permit_shows_control_characters_as_escapes() {
    let run = Project::new().run(&["permit", "Bash(rm '\x1b[2K\u{202e}x')"], []);
    assert_lacks(&run.exits(3).out, "\x1b");
    assert_lacks(&run.out, "\u{202e}");
}

#[test]
fn ten_thousand_nested_parentheses_get_a_refusal() {
    let call = format!("Bash({}ls{})", "(".repeat(10_000), ")".repeat(10_000));
    let run = Project::new().run(&["permit", &call, "--allowedTools", "Bash"], []);
    assert_holds(&run.exits(3).out, "limit of 64");
}
