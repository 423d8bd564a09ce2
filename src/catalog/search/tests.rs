use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::catalog::{Frontmatter, Kind, Scope};

fn skill(name: &str, description: &str, body: &str) -> Entry {
    let fields = serde_json::Map::from_iter([("description".into(), description.into())]);
    Entry::given(Kind::Skill, name, Scope::Project, Frontmatter::from(fields), body)
}

fn ranked(entries: &[Entry], request: &str) -> Vec<String> {
    let hits = rank(&entries.iter().collect::<Vec<_>>(), request);
    hits.iter().map(|entry| entry.name.clone()).collect()
}

#[test]
fn words_match_in_any_form_and_script() {
    let cases = [
        ("Migrates schemas", "migrating a schema"),
        ("Wraps useEffect", "side effects"),
        ("For PostgreSQL", "postgresql"),
        ("Écrit un résumé", "RESUME"),
        ("Cafe\u{301} menus", "café"),
        ("ＰＤＦ tools", "pdf"),
        ("Проверка документов", "найди документы"),
        ("预测港口的潮汐", "明天的潮汐怎么样"),
        ("データベースを移行する", "ﾃﾞｰﾀﾍﾞｰｽの設計"),
        ("번역을 합니다", "이 문서 번역해 줘"),
        ("แปลเอกสาร", "ช่วยแปลให้หน่อย"),
        ("अनुवाद करता है", "इसका अनुवाद"),
        ("使用Docker部署", "docker"),
        ("Builds C++ projects", "c++"),
    ];
    for (description, request) in cases {
        let entries = [skill("other", "Reviews C code 代码", ""), skill("wanted", description, "")];
        assert_eq!(ranked(&entries, request), ["wanted"], "{request}");
    }
}

#[test]
fn a_name_beats_a_description_which_beats_a_body() {
    let entries = [
        skill("alpha", "Draws charts", "Mind the tides here"),
        skill("beta", "Knows tides", "Mind the charts here"),
        skill("tides", "Draws charts", "Mind the charts here"),
    ];
    assert_eq!(ranked(&entries, "the tides"), ["tides", "beta", "alpha"]);
}

#[test]
fn an_entry_that_is_named_comes_first() {
    let entries = [
        skill("notes", "Writes release notes", ""),
        skill("ship-it", "Deploys", ""),
        skill("go", "Starts", ""),
    ];
    assert_eq!(ranked(&entries, "write release notes with `ship-it`.")[0], "ship-it");
    assert_eq!(ranked(&entries, "write release notes, then /go")[0], "go");
    assert_eq!(ranked(&entries, "write release notes, then go")[0], "notes");
    assert_eq!(ranked(&entries, "shi"), ["ship-it"]);
}

#[test]
fn both_ends_of_a_long_request_count() {
    let entries = [skill("a", "tides", ""), skill("b", "moons", ""), skill("c", "winds", "")];
    let padding = "é ".repeat(9_000);
    assert_eq!(ranked(&entries, &format!("tides {padding} moons {padding} winds")), ["a", "c"]);
}

#[test]
fn common_words_match_nothing() {
    assert!(ranked(&[skill("x", "This is the one for you", "")], "is this for the").is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_with_a_word_in_it_finds_itself(text in "\\PC{0,40}") {
        let text = format!("{text} tides");
        let entries = [skill("a", "", ""), skill("b", &text, &text)];
        prop_assert_eq!(&ranked(&entries, &text)[0], "b");
    }
}
