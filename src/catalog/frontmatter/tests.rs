use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn front(block: &str) -> Frontmatter {
    Frontmatter::split(&format!("---\n{block}\n---\nBody")).unwrap().0
}

#[test]
fn a_value_reads_as_its_author_meant_it() {
    let cases = [
        ("a: plain # comment", "plain"),
        ("a: >\n  folded\n  lines", "folded lines"),
        ("a: Deploy: staging first", "Deploy: staging first"),
        ("a: [env] [--dry]", "[env] [--dry]"),
        ("a: [env]", "[env]"),
        ("a: 1.10", "1.10"),
        ("a: *", "*"),
        ("a: `code` first", "`code` first"),
        ("a: \"Say \"hi\" twice\"", "Say \"hi\" twice"),
        ("a:tight", "tight"),
        ("a: one\ntwo, unindented\nb: x", "one\ntwo, unindented"),
        ("a: |\none\ntwo", "one\ntwo"),
        ("a: old\na: new", "new"),
        ("A: capital", "capital"),
    ];
    for (block, wanted) in cases {
        assert_eq!(front(block).text("a").as_deref(), Some(wanted), "{block}");
    }
}

#[test]
fn lists_come_in_every_form() {
    let cases: [(&str, &[&str]); 7] = [
        ("a: Read, Bash(cut -d, *)", &["Read", "Bash(cut -d, *)"]),
        ("a: [Read, Grep]", &["Read", "Grep"]),
        ("a:\n  - Read\n  - Bash(echo a: *)", &["Read", "Bash(echo a: *)"]),
        ("a:\n\t- Read\n\t- Grep", &["Read", "Grep"]),
        ("a:\n  - **/*.rs\n  - \"*.md\"", &["**/*.rs", "*.md"]),
        ("a: [**/*.{ts,tsx}, \"*.md\"]", &["**/*.{ts,tsx}", "*.md"]),
        ("a:", &[]),
    ];
    for (block, wanted) in cases {
        assert_eq!(front(block).list("a"), wanted, "{block}");
    }
}

#[test]
fn flags_take_the_usual_words() {
    let front = front("a: Yes\nb: 0\nc: true # why\nd: maybe");
    let flags = ["a", "b", "c", "d", "e"].map(|key| front.flag(key));
    assert_eq!(flags, [Some(true), Some(false), Some(true), None, None]);
}

#[test]
fn a_sample_dialogue_stays_in_its_description() {
    let front = front("description: Reviews. Examples:\nContext: done\nuser: \"go\"\ntools: Read");
    assert_eq!(
        front.text("description").unwrap(),
        "Reviews. Examples:\nContext: done\nuser: \"go\""
    );
    let keys: Vec<_> = front.fields().iter().map(|f| (&*f.key, f.line, f.lines)).collect();
    assert_eq!(keys, [("description", 2, 3), ("tools", 5, 1)]);
}

#[test]
fn repairs_say_where_and_why() {
    let (front, body) =
        Frontmatter::split("\n---\nname: a\nhint: [a] [b]\nname: b\n---\nB").unwrap();
    assert_eq!(body, "B");
    assert!(matches!(
        front.repairs(),
        [
            Repair { line: 2, flaw: Flaw::LateStart },
            Repair { line: 4, flaw: Flaw::LooseValue { .. } },
            Repair { line: 5, flaw: Flaw::RepeatedKey { .. } },
        ]
    ));
}

#[test]
fn what_is_not_frontmatter_stays_in_the_body() {
    for text in ["Just text", "---\nProse under a rule\n---\nMore", "---\nname: never closed\n"] {
        let (front, body) = Frontmatter::split(text).unwrap();
        assert_eq!((front.fields(), body), (&[][..], text));
    }
}

#[test]
fn an_oversized_block_is_refused_by_name() {
    let error = Frontmatter::split(&format!("---\na: {}\n---\n", "x".repeat(70_000))).unwrap_err();
    assert_eq!(error.to_string(), "its frontmatter is larger than the limit of 64 KB");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_body_is_always_the_end_of_the_text(text in "(---\n|[a-c]: |[\n\t \"'#&*!|>{}\\[\\]é:,-]|\\PC){0,40}") {
        let text = format!("---\n{text}");
        let (front, body) = Frontmatter::split(&text).unwrap();
        prop_assert!(text.ends_with(body));
        for field in front.fields() {
            prop_assert!(field.line <= text.lines().count());
            let _ = (front.text(&field.key), front.list(&field.key), front.flag(&field.key));
        }
    }

    #[test]
    fn a_broken_line_costs_no_other_field(junk in "[ -~]{0,30}") {
        let front = front(&format!("name: first\nhint: {junk}\nmodel: last"));
        prop_assert_eq!(front.text("name").unwrap(), "first");
        prop_assert_eq!(front.text("model").unwrap(), "last");
    }

    #[test]
    fn quoted_text_survives_beside_a_broken_line(text in "[!-~é日][ -~é日\n]{0,30}[!-~]") {
        let front = front(&format!("hint: [a] [b]\nabout: {}", Value::from(&*text)));
        prop_assert_eq!(front.text("about").unwrap(), text);
    }
}
