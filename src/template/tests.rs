use std::convert::Infallible;

use futures_util::FutureExt;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::render::Rendered;
use super::*;
use crate::catalog::{Entry, Frontmatter, Kind, Scope};

/// Shows each command as `<command>`, and finds every file whose name ends in `.txt`.
struct Echo;

impl Runner for Echo {
    type Attachment = String;
    type Error = Infallible;

    async fn shell(&self, command: &str) -> Result<String, Infallible> {
        Ok(format!("<{command}>"))
    }

    async fn attach(&self, path: &str) -> Result<Option<String>, Infallible> {
        Ok(path.ends_with(".txt").then(|| path.to_owned()))
    }
}

fn document(kind: Kind, text: &str) -> Document {
    let entry = Entry::given(kind, "c", Scope::User, Frontmatter::default(), "");
    Document::parse(entry, text).unwrap()
}

fn render(template: &Template, arguments: &Arguments) -> Rendered<String> {
    let variables = vec![("CLAUDE_SKILL_DIR".into(), "/my skill".into())];
    let Ok(rendered) = template.render(arguments, &variables, &Echo).now_or_never().unwrap();
    rendered
}

fn expand(text: &str, arguments: &str) -> Rendered<String> {
    render(&Template::parse(&document(Kind::Command, text)), &Arguments::from_text(arguments))
}

#[track_caller]
fn assert_expansions(cases: &[(&str, &str, &str)]) {
    for (text, arguments, expected) in cases {
        assert_eq!(expand(text, arguments).text, *expected, "{text}");
    }
}

#[test]
fn placeholders_take_their_arguments() {
    assert_expansions(&[
        ("Do $ARGUMENTS.", r#"a "b c""#, r#"Do a "b c"."#),
        ("$1 to ${2}", r#"a "b c""#, "a to b c"),
        ("$0 to $1", "a b", "a to b"),
        ("$ARGUMENTS[0] to $1", "a b", "a to b"),
        ("---\nargument-base: 0\n---\n$1", "a b", "b\n\nARGUMENTS: a b"),
        ("---\nargument-base: 1\n---\n$0 $1", "a", "$0 a"),
        ("---\narguments: from to to-do\n---\n$from $to|$to-do $top", "a b", "a b| $top"),
        ("---\narguments:\n- name: file\n---\n${file}s", "a", "as"),
        ("$1 $2 $ARGUMENTS[x]", "a", "a $2 a[x]"),
        ("${1:-here} ${2:-there}${1:+!}${2:+?}", "a", "a there!"),
        (r"\$1 \$ARGUMENTS \\$1 \$HOME", "a", r"$1 $ARGUMENTS \\a \$HOME"),
        ("${CLAUDE_SKILL_DIR}/x ${CLAUDE_OTHER}", "", "/my skill/x ${CLAUDE_OTHER}"),
        ("Both (**required**): $1 AND $2", "a b", "Both (**required**): a AND b"),
        ("| Ads | $0 |", "a", "| Ads | $0 |\n\nARGUMENTS: a"),
        ("No placeholder.\n", "a", "No placeholder.\n\nARGUMENTS: a"),
    ]);
}

#[test]
fn a_number_that_belongs_to_something_else_stays() {
    let others = [
        "It is $1.50, $1,000, $2M, $1/month, $1-5 or $20.",
        "It costs $1 and a lunch is $7.",
        "Since $1 \\times 2^n$ and $2^n$ grow",
        "Run `awk -F: -v a=b '$1 > 2 { n += $2 }'`.",
        "```sh\nawk '\n  { n = $1 }\n'\n```",
        "```sql\nSELECT a FROM t WHERE id = $1\n```",
        "Call `s.replace(/a/, '$1')`.",
        "Turn ^([0-9]+) into ### $1",
        "```sh\ngreet() {\n  echo $1\n}\n```",
        "```sh\n#!/bin/sh\necho $1\n```",
        "```sh\necho $0 $3\n```",
    ];
    for other in others {
        let expanded = expand(&format!("Take $1 and $2.\n{other}"), "a b").text;
        assert_eq!(expanded, format!("Take a and b.\n{other}"));
    }
}

#[test]
fn a_number_in_a_fence_needs_a_sign_from_the_file() {
    assert_expansions(&[
        ("```\ncd $1\n```", "a", "```\ncd $1\n```\n\nARGUMENTS: a"),
        ("In `$1`:\n```\ncd $1\n```", "a", "In `a`:\n```\ncd a\n```"),
        ("---\nargument-hint: <dir>\n---\n```\ncd $1 $2\n```", "a", "```\ncd a $2\n```"),
    ]);
}

#[test]
fn only_a_block_outside_of_code_runs() {
    let inert = [
        "Avoid `#REF!` and `x`.",
        "Wow!`x`",
        "Write `` !`date` `` there.",
        "~~~\n!`date`\n~~~",
        "1. ```md\n   !`date`\n   ```",
        "```markdown\n```sh\nx\n```\n!`date`\n```",
        "````\n```!\ndate\n```\n````",
        "```!\nnever closed",
    ];
    assert_expansions(&inert.map(|text| (text, "", text)));
    assert_expansions(&[
        ("!`a` and !`b`.", "", "<a> and <b>."),
        ("<context>\n    - Now: !`a`\n</context>", "", "<context>\n    - Now: <a>\n</context>"),
        ("A stray ` tick\n!`a`", "", "A stray ` tick\n<a>"),
        ("Then\n```!\na\nb\n```\nend", "", "Then\n<a\nb>\nend"),
    ]);
}

#[test]
fn a_block_gets_quoted_values() {
    assert_expansions(&[
        ("!`x $ARGUMENTS`", "a 'b c' ;", "<x a 'b c' ';'>"),
        (r#"!`x "$1" '$1' $2`"#, r#""it's $a""#, r#"<x "it's \$a" 'it'\''s $a'>"#),
        ("!`${CLAUDE_SKILL_DIR}/run ${1:-*.rs}`", "", "<'/my skill'/run *.rs>"),
        (r#"!`awk '{print \$1}' "\$1"`"#, "", r#"<awk '{print $1}' "\$1">"#),
        (
            r#"!`q "SELECT 1 WHERE a = $1" | awk '{print $1}'`"#,
            "7",
            r#"<q "SELECT 1 WHERE a = 7" | awk '{print $1}'>"#,
        ),
        ("!`echo $(($1 + 1))`", "41", "<echo $((41 + 1))>"),
    ]);
}

#[test]
fn a_block_that_cannot_keep_a_value_as_data_is_not_run() {
    let cases = [
        ("echo $(($1 + 1))", "a[$(x)]"),
        ("echo `echo $1`", ";x"),
        ("echo \"$$1\"", "(x)"),
        ("echo \"$(case a in a) echo $1;; esac)\"", ";x"),
        ("cat <<'END'\n$1\nEND", "'a\nEND\nx'"),
        ("cat <<END\nE$1\nEND", "ND"),
    ];
    for (command, argument) in cases {
        let rendered = expand(&format!("```!\n{command}\n```"), argument);
        assert!(rendered.text.starts_with("[a shell block was not run"), "{}", rendered.text);
        assert_eq!(rendered.notices.len(), 1);
    }
}

#[test]
fn mentions_attach_files() {
    let cases: [(&str, &str, &[&str]); 6] = [
        ("See @a.txt, (@b.txt) and @a.txt.", "", &["a.txt", "b.txt"]),
        (r#"@"a b.txt" @c\ d.txt @e.txt#L2"#, "", &["a b.txt", "c d.txt", "e.txt"]),
        ("me@a.txt @someone `@b.txt`\n```\n@c.txt\n```", "", &[]),
        ("@docs/$1.txt", "'a b'", &["docs/a b.txt"]),
        ("@$ARGUMENTS", "a.txt b.txt", &["a.txt", "b.txt"]),
        ("$ARGUMENTS", "@a.txt", &[]),
    ];
    for (text, arguments, files) in cases {
        assert_eq!(expand(text, arguments).attachments, files, "{text}");
    }
}

#[test]
fn a_prompt_has_only_mentions() {
    let text = r"\$1 $ARGUMENTS !`x` @a.txt";
    let rendered = render(&Template::prompt(text), &Arguments::default());
    assert_eq!((&*rendered.text, rendered.attachments), (text, vec!["a.txt".to_owned()]));
}

#[test]
fn too_few_arguments_give_the_usage_line() {
    let usage = |front: &str, given: &str| {
        let template = Template::parse(&document(Kind::Command, &format!("---\n{front}\n---\n")));
        template.missing_arguments(&Arguments::from_text(given))
    };
    let named = "arguments: from to why\nrequired-arguments: 2";
    assert_eq!(usage(named, "a").unwrap(), "usage: /c <from> <to> [why]");
    assert!(usage(named, "a ''").is_some());
    assert_eq!(usage(named, "a b"), None);
    assert_eq!(usage("argument-hint: <id>\nrequired-arguments: 1", "").unwrap(), "usage: /c <id>");
    assert_eq!(usage("argument-hint: <id>", ""), None);
}

#[test]
fn a_check_line_counts_as_the_body_does() {
    let line = |body| {
        let arguments = Arguments::from_text("a 'b c'");
        shell_line("test -f $1", &document(Kind::Command, body), &arguments, &Vec::new()).unwrap()
    };
    assert_eq!([line("Write $1"), line("Write $0")], ["test -f a", "test -f 'b c'"]);
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Texts that are dense in the syntax of templates and of the shell.
fn syntax() -> impl Strategy<Value = String> {
    r#"(\$|\$1|\$ARGUMENTS|\$\{|\$\(|:-|```|!`|<<|END|@a\.txt|[`!'"\\(){}\[\]#;*0aé \n]){0,24}"#
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn regions_cover_the_text(text in syntax()) {
        let regions = markdown::regions(&text);
        let joined: String = regions.iter().map(|region| &text[region.whole.clone()]).collect();
        prop_assert_eq!(joined, text);
    }

    #[test]
    fn any_template_expands(text in syntax(), arguments in syntax()) {
        let rendered = expand(&format!("{text}\n"), &arguments);
        if !text.contains(['$', '!']) {
            prop_assert!(rendered.text.starts_with(text.trim_end()));
            prop_assert!(rendered.text.ends_with(arguments.trim()));
        }
    }

    #[test]
    fn an_argument_is_never_scanned(word in syntax()) {
        let template = Template::parse(&document(Kind::Command, "[$1] [$ARGUMENTS]"));
        let rendered = render(&template, &Arguments::from_words(vec![word.clone()]));
        prop_assert_eq!(rendered.text, format!("[{word}] [{word}]"));
        prop_assert!(rendered.attachments.is_empty());
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn bash_gets_back_exactly_the_argument(word in syntax()) {
        let lines = [
            "printf '%s|' $1",
            r#"printf '%s|' "$unset$1""#,
            "printf '%s|' '$1' # it's $1",
            r#"printf %s "$(printf '%s|' "$1")""#,
            "# don't\n(printf '%s|' ${unset}$1)",
            "head -c -1 <<STOP\n$1|\nSTOP",
            "head -c -1 <<-'STOP'\n$1|\n\tSTOP",
        ];
        let (document, arguments) = (document(Kind::Command, ""), Arguments::from_words(vec![word.clone()]));
        let script = lines.map(|line| shell_line(line, &document, &arguments, &Vec::new()).unwrap());
        let folder = tempfile::tempdir().unwrap();
        let mut bash = std::process::Command::new("bash");
        let output = bash.arg("-c").arg(script.join("\n")).current_dir(&folder).output().unwrap();
        prop_assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("{word}|").repeat(lines.len()));
    }
}
