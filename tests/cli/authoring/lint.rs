use super::offline;
use crate::support::{Project, assert_holds};

const SKILL: &str = ".claude/skills/tides/SKILL.md";

fn skill(more_front: &str, body: &str) -> String {
    format!("---\nname: tides\ndescription: Predicts tides.\n{more_front}---\n{body}\n")
}

/// Each finding as `level rule line`.
fn findings(project: &Project, flags: &[&str]) -> Vec<String> {
    let run = offline(project, &[&["lint", "--json"], flags].concat());
    let all = run.json();
    let all = all.as_array().unwrap();
    run.exits(if all.iter().any(|finding| finding["level"] == "error") { 5 } else { 0 });
    all.iter()
        .map(|f| format!("{} {} {}", f["level"], f["rule"], f["line"]).replace('"', ""))
        .collect()
}

#[test]
fn each_mistake_is_named_at_its_line() {
    let cases = [
        ("argument-hint: [a] [b]\n", "Go.", "error loose-yaml 4"),
        ("name: tides\n", "Go.", "error loose-yaml 4"),
        ("alowed-tools: Read\n", "Go.", "error misspelt-key 4"),
        ("tools: Read\n", "Go.", "warning misspelt-key 4"),
        ("allowed-tools: Bash(ls\n", "Go.", "error bad-rule 4"),
        ("user-invocable: maybe\n", "Go.", "error bad-value 4"),
        ("required-arguments: file\n", "Go.", "error bad-value 4"),
        ("model: claude-opus-4-1\n", "Go.", "warning retired-model 4"),
        ("hooks: {Stop: [{hooks: [{type: telepathy}]}]}\n", "Go.", "error hook 4"),
        ("", "Go.\nSee [it](references/gone.md).", "error dead-reference 6"),
        ("", "Run `${CLAUDE_SKILL_DIR}/gone.sh`.", "error dead-reference 5"),
        ("", "Read @gone.txt and ask @someone.", "warning dead-reference 5"),
        ("argument-hint: <dir>\n", "```\ncd $1\n```", "warning doubtful-number 7"),
        ("", "Go to $1.", "warning doubtful-number 5"),
        ("", "```\nNow: !`date`\n```", "warning inert-block 6"),
        ("", "Go.\n!git status", "warning inert-block 6"),
        ("allowed-tools: Bash(make *)\n", "!`make a`\n!`touch b`", "warning ungranted-block 7"),
    ];
    let project = Project::new();
    for (front, body, expected) in cases {
        project.write(SKILL, skill(front, body));
        assert_eq!(findings(&project, &[]), [expected], "{front}{body}");
    }
    assert!(!project.has("b"));
}

#[test]
fn a_finding_shows_the_file_the_line_the_cause_and_the_fix() {
    let project = Project::with(&[(SKILL, &skill("when-to-use: At sea\n", "Go."))]);
    let expected = "\
error[misspelt-key]: `when-to-use` is not a known key
 --> .claude/skills/tides/SKILL.md:4
  |
4 | when-to-use: At sea
  |
  = help: write `when_to_use` (--fix does this)

1 file checked: 1 error, 0 warnings
";
    assert_eq!(offline(&project, &["lint"]).exits(5).out, expected);
}

#[test]
fn fix_mends_in_place_and_keeps_the_encoding() {
    let before = "\n---\ndescription: Café: tides\nargument_hint: [a] [b]\nmodel: claude-opus-4-1\n---\nGo.\n";
    let after = "---\nname: tides\ndescription: \"Café: tides\"\nargument-hint: \"[a] [b]\"\nmodel: opus\n---\nGo.\n";
    let utf16 = |text: &str| -> Vec<u8> {
        let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let project = Project::new();
    for encode in [|text: &str| text.as_bytes().to_vec(), utf16] {
        project.write(SKILL, encode(before));
        assert_holds(&offline(&project, &["lint", "--fix"]).exits(0).out, "0 errors, 0 warnings");
        assert_eq!(std::fs::read(project.path(SKILL)).unwrap(), encode(after));
    }
}

#[test]
fn fix_keeps_the_lines_of_a_long_description() {
    let path = ".claude/agents/critic.md";
    let project = Project::with(&[(
        path,
        "---\nname: critic\ndescription: Use: often\n\nuser: hi\n---\nGo.",
    )]);
    offline(&project, &["lint", "--fix"]).exits(0);
    assert_holds(&project.read(path), "description: |-\n  Use: often\n\n  user: hi\n---");
}

#[test]
fn fix_brings_no_grant_to_life_and_drops_no_comment() {
    let text = skill("allowed_tools: Bash\nmodel: claude-opus-4-1 # agreed with finance\n", "Go.");
    let project = Project::with(&[(SKILL, &text)]);
    offline(&project, &["lint", "--fix"]).exits(5);
    assert_eq!(project.read(SKILL), text);
}

#[test]
fn strict_fails_exactly_what_the_specification_forbids() {
    let cases = [
        (skill("model: opus\n", "Go."), "error not-portable 4"),
        (skill("allowed-tools: [Read]\n", "Go."), "error not-portable 4"),
        (format!("\u{feff}{}", skill("", "Go.")), "error not-portable 1"),
        (skill("", "Go.").replace("name: tides", "name: tide"), "error name 2"),
        (skill("", "Go.").replace("Predicts", &"x".repeat(1024)), "error too-long 3"),
        (skill("", "See [it](references/gone.md)."), "warning dead-reference 5"),
    ];
    let project = Project::new();
    for (text, expected) in cases {
        project.write(SKILL, &text);
        assert_eq!(findings(&project, &["--strict", ".claude/skills/tides"]), [expected], "{text}");
    }
}

#[test]
fn settings_that_would_stop_a_run_are_explained() {
    let cases = [
        ("settings.json", "{\n\"model\": \"opus\",\n}", "error bad-settings 3"),
        (
            "settings.json",
            "{\"permissions\": {\n\"allow\": [\"Bash(ls\"]}}",
            "error bad-settings 2",
        ),
        ("settings.json", "{\n\"permisions\": {}}", "error misspelt-key 2"),
        ("settings.json", "{\n\"env\": [1]}", "error bad-settings 2"),
        ("settings.json", "{\"hooks\": {\n\"PreToolUze\": [{\"hooks\": []}]}}", "error hook 2"),
        ("../.mcp.json", "{\"mcpServers\": {\n\"db\": {}}}", "error bad-settings 2"),
    ];
    for (name, text, expected) in cases {
        let project = Project::with(&[(&format!(".claude/{name}"), text)]);
        assert_eq!(findings(&project, &[]), [expected], "{text}");
    }
}

#[test]
fn entries_that_get_in_each_others_way_are_named() {
    let text = |end: &str| {
        format!(
            "---\ndescription: Builds the monthly sales report from the ledger for each {end}\n---\nGo."
        )
    };
    let project = Project::with(&[
        (".claude/commands/a.md", &text("region and team")),
        (".claude/commands/b.md", &text("region and each team lead")),
        (".claude/commands/tides.md", "---\ndescription: Tides\n---\nGo."),
        (SKILL, &skill("", "Go.")),
    ]);
    assert_eq!(findings(&project, &[]), ["warning similar-description 2", "warning shadowed 1"]);
}

#[test]
fn a_path_may_be_a_plugin_and_must_hold_something() {
    let project = Project::with(&[
        ("kit/.claude-plugin/plugin.json", r#"{"name": "kit"}"#),
        ("kit/commands/hi.md", "---\ndescription: Hi\n---\n${CLAUDE_PLUGIN_ROOT}/gone.sh"),
        ("kit/commands/blob.md", "a\0\0\0b\0"),
        ("kit/src/commands/README.md", "Not a command."),
    ]);
    assert_eq!(findings(&project, &["kit"]), ["error unreadable 1", "error dead-reference 4"]);
    offline(&project, &["lint", "missing"]).exits(2);
    offline(&project, &["lint", "kit/.claude-plugin"]).exits(2);
}
