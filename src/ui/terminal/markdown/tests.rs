use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::ui::terminal::line::texts;

fn drawn(source: &str, width: usize) -> String {
    texts(&Markdown::new(false).render(source, width)).join("\n")
}

#[test]
fn each_kind_of_block_has_its_look() {
    let cases = [
        ("# Title\nSome *soft* **loud** `code`.", "Title\n\nSome soft loud code."),
        (
            "- one two three four five six\n  - in\n- b",
            "• one two three four\n  five six\n  ◦ in\n• b",
        ),
        ("9. a\n\n   more\n\n10. b", "9. a\n\n   more\n\n10. b"),
        ("- [x] done\n- [ ] open\n-", "• [x] done\n• [ ] open\n•"),
        ("> a\n>\n> b", "│ a\n│\n│ b"),
        ("1. run\n   ```sh\n   ls *\n\n   pwd\n   ```", "1. run\n     ls *\n\n     pwd"),
        ("[a](http://b) <http://c>", "a (http://b) http://c"),
        ("See [a][1].\n\n[1]: http://b", "See a.\n\n[1]: http://b"),
        ("a Vec<String>\nnext", "a Vec<String>\nnext"),
        ("&#27;[2J \x1b[2J", r"\u{1b}[2J \u{1b}[2J"),
        ("---", "──────────────────────"),
    ];
    for (source, expected) in cases {
        assert_eq!(drawn(source, 22), expected, "{source}");
    }
}

#[test]
fn a_table_lines_up_then_wraps_then_becomes_records() {
    let source = "| Name | N | Note |\n|---|--:|---|\n| 日本 | 7 | fits on one row |\n| b | 12 | |";
    let wide = ["Name │  N │ Note", "─────┼────┼────────────────", "日本 │  7 │ fits on one row"];
    assert_eq!(drawn(source, 40), wide.join("\n") + "\nb    │ 12 │");
    assert!(drawn(source, 23).contains("日本 │  7 │ fits on one\n     │    │ row"));
    assert_eq!(
        drawn(source, 16),
        "Name: 日本\nN: 7\nNote: fits on\none row\n\nName: b\nN: 12\nNote:"
    );
}

#[test]
fn code_is_coloured_across_its_lines() {
    let rows = Markdown::new(true).render("```json\n/* a\nb */ 1\n```\n```nonesuch\n1\n```", 80);
    assert_eq!(rows[1].paint(true), "  \x1b[2mb */\x1b[0m \x1b[33m1\x1b[0m");
    assert_eq!(rows[3].paint(true), "  1");
}

#[test]
fn the_open_piece_is_only_previewed() {
    let mut markdown = Markdown::new(false);
    assert_eq!(texts(&markdown.push("one\n\n- two\n- thr", 80)), ["one"]);
    assert_eq!(texts(&markdown.preview(80)), ["", "• two", "• thr"]);
}

#[rustfmt::skip]
const LINES: &[&str] = &[
    "", "", "plain words that go on for more than one row", "**bold** 日本語のテキスト", "# Head",
    "- item", "  - inner", "1. first", "   under", "> quote", ">", "```", "```rust", "    deep",
    "| a | b |", "|---|---|", "---", "===", "<div>",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_text_looks_the_same_however_it_arrives(
        lines in prop::collection::vec(prop::sample::select(LINES), 0..12),
        step in 1..30_usize,
    ) {
        let source: Vec<char> = lines.join("\n").chars().collect();
        let mut markdown = Markdown::new(false);
        let mut rows = Vec::new();
        for part in source.chunks(step) {
            rows.extend(markdown.push(&String::from_iter(part), 24));
        }
        rows.extend(markdown.finish(24));
        prop_assert_eq!(texts(&rows).join("\n"), drawn(&lines.join("\n"), 24));
    }
}
