use std::fs;

use proptest::prelude::*;
use serde_json::json;
use tempfile::TempDir;

use super::*;
use crate::model::{Block, Message};

const FIXTURE: &str = include_str!("../../tests/fixtures/transcript-v1.jsonl");

struct Scratch {
    folder: TempDir,
    store: Store,
}

impl Scratch {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { store: Store::new(folder.path()), folder }
    }

    /// A store whose conversation `a` has these bytes.
    fn holding(bytes: impl AsRef<[u8]>) -> Self {
        let scratch = Self::new();
        fs::create_dir(scratch.folder.path().join("sessions")).unwrap();
        fs::write(scratch.file(), bytes).unwrap();
        scratch
    }

    fn file(&self) -> std::path::PathBuf {
        self.folder.path().join("sessions/a.jsonl")
    }

    fn begin(&self, header: Header) -> Transcript {
        let mut transcript = self.store.create(header).unwrap();
        transcript.push(ask("hello")).unwrap();
        transcript
    }

    fn failure(&self) -> String {
        self.store.resume("a").err().unwrap().to_string()
    }
}

fn header(id: &str) -> Header {
    Header { id: id.into(), cwd: "/project".into(), ..Header::default() }
}

fn ask(text: &str) -> Message {
    Message::user(vec![Block::text(text)])
}

fn calls(ids: &[&str]) -> Message {
    let call = |id| Block(json!({"type": "tool_use", "id": id, "name": "Bash", "input": {}}));
    Message::assistant(ids.iter().map(call).collect())
}

fn result(id: &str) -> Block {
    Block::tool_result(id, vec![Block::text("ok")], false)
}

/// A word for each block, and a bar between messages.
fn shape(transcript: &Transcript) -> String {
    let word = |block: &Block| match block.0["tool_use_id"].as_str() {
        Some(id) if block.0["is_error"] == true => format!("{id}!"),
        Some(id) => id.into(),
        None => block.kind().into(),
    };
    let words =
        |message: &Message| message.content().iter().map(word).collect::<Vec<_>>().join(" ");
    transcript.messages().iter().map(words).collect::<Vec<_>>().join(" | ")
}

#[test]
fn results_follow_their_calls_in_call_order_and_only_once() {
    let scratch = Scratch::new();
    let mut transcript = scratch.begin(header("a"));
    transcript.push(calls(&["x", "y", "z"])).unwrap();
    transcript.push(ask("said before the results came")).unwrap();
    for id in ["z", "x", "z", "never-called"] {
        transcript.push_result(result(id)).unwrap();
    }
    drop(transcript);

    let resumed = scratch.store.resume("a").unwrap();
    assert_eq!(shape(&resumed), "text | tool_use tool_use tool_use | x y! z | text");
}

#[test]
fn the_first_format_still_resumes_and_exports() {
    let saved_on_windows = format!("\u{feff}{}\r\n", FIXTURE.replace('\n', "\r\n"));
    for text in [FIXTURE, FIXTURE.trim_end(), &saved_on_windows] {
        let scratch = Scratch::holding(text);
        let mut transcript = scratch.store.resume("a").unwrap();
        assert_eq!(shape(&transcript), "text | tool_use | toolu_3 | text");
        assert_eq!(transcript.header().tools[0].name, "Bash");
        assert_eq!(transcript.recall("todos"), Some(&json!(["fix the test"])));
        assert_eq!(
            transcript.export(Format::Markdown),
            include_str!("../../tests/fixtures/transcript-v1.md")
        );

        transcript.push(ask("more")).unwrap();
        drop(transcript);
        assert_eq!(scratch.store.resume("a").unwrap().messages().len(), 5);
    }
}

#[test]
fn a_file_cut_anywhere_resumes_and_can_be_added_to() {
    let scratch = Scratch::holding("");
    let header_end = FIXTURE.find('\n').unwrap();
    let edges = FIXTURE.match_indices(['\n', 'ï']).flat_map(|(at, _)| [at - 1, at, at + 1]);
    for length in edges.chain((0..FIXTURE.len()).step_by(41)) {
        fs::write(scratch.file(), &FIXTURE.as_bytes()[..length]).unwrap();
        let opened = if length < header_end {
            scratch.store.create(header("a"))
        } else {
            scratch.store.resume("a")
        };
        let mut transcript = opened.unwrap();
        transcript.push(ask("more")).unwrap();
        let (messages, shape) = (transcript.messages().to_vec(), shape(&transcript));
        drop(transcript);

        assert_eq!(shape.matches("tool_use").count(), shape.matches("toolu_").count(), "{shape}");
        assert_eq!(scratch.store.resume("a").unwrap().messages(), messages, "cut at {length}");
    }
}

#[test]
fn damage_in_the_middle_is_named_and_left_as_it_is() {
    let damaged = FIXTURE.replacen(r#"{"type":"assistant""#, r#"{"type" "assistant""#, 1);
    let scratch = Scratch::holding(&damaged);
    assert!(
        scratch.failure().contains("a.jsonl:3: the transcript is damaged"),
        "{}",
        scratch.failure()
    );
    assert_eq!(fs::read_to_string(scratch.file()).unwrap(), damaged);
}

#[test]
fn a_newer_format_is_refused_by_its_number() {
    let failure = Scratch::holding("{\"version\":2,\"all\":\"different\"}\n").failure();
    assert!(failure.contains("has format 2, which needs a newer claude-cli"), "{failure}");
}

#[test]
fn a_conversation_in_use_can_be_forked_but_not_resumed_deleted_or_made_again() {
    let scratch = Scratch::new();
    let mut rival = scratch.store.create(header("a")).unwrap();
    let mut first = scratch.begin(header("a"));
    first.push(calls(&["x"])).unwrap();

    assert!(matches!(scratch.store.resume("a"), Err(SessionError::Busy(_))));
    assert!(matches!(scratch.store.delete(&["a".into()]), Err(SessionError::Busy(_))));
    assert!(matches!(scratch.store.create(header("a")), Err(SessionError::Exists(_))));
    assert_eq!(shape(&scratch.store.fork("a", "b").unwrap()), "text | tool_use | x!");

    drop(first);
    assert!(matches!(rival.push(ask("mine")), Err(SessionError::Exists(_))));
}

#[test]
fn nothing_is_stored_before_the_first_message() {
    let scratch = Scratch::new();
    let mut transcript = scratch.store.create(header("a")).unwrap();
    transcript.remember("mode", json!("plan")).unwrap();
    assert!(!scratch.file().exists());

    transcript.push(ask("hello")).unwrap();
    drop(transcript);
    assert_eq!(scratch.store.resume("a").unwrap().recall("mode"), Some(&json!("plan")));
}

#[test]
fn a_conversation_is_found_by_id_then_name_then_the_start_of_its_id() {
    let scratch = Scratch::new();
    scratch.begin(header("ab12"));
    scratch.begin(Header { name: Some("ab1".into()), ..header("ab34") });
    let find = |query| scratch.store.find(query);

    assert_eq!(find("ab12").unwrap(), "ab12");
    assert_eq!(find("ab1").unwrap(), "ab34");
    assert_eq!(find("AB3").unwrap(), "ab34");
    assert!(matches!(find("ab"), Err(SessionError::Ambiguous { .. })));
    for unknown in ["", "zz", "../sessions/ab12"] {
        assert!(matches!(find(unknown), Err(SessionError::Unknown(_))), "{unknown}");
    }
    assert!(matches!(scratch.store.create(header("../x")), Err(SessionError::BadId(_))));
}

#[test]
fn subagents_are_not_listed_and_go_with_their_parent() {
    let scratch = Scratch::new();
    for (id, parent) in
        [("a", None), ("child", Some("a")), ("grandchild", Some("child")), ("other", Some("b"))]
    {
        scratch.begin(Header { parent: parent.map(Into::into), ..header(id) });
    }
    assert_eq!(scratch.store.list(None).unwrap().count(), 1);

    scratch.store.delete(&["a".into()]).unwrap();

    let left = ["a", "child", "grandchild", "other"].map(|id| scratch.store.resume(id).is_ok());
    assert_eq!(left, [false, false, false, true]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_garbled_file_is_refused_untouched_or_resumes_the_same_way_twice(
        edits in prop::collection::vec((0..FIXTURE.len(), any::<u8>()), 1..4),
    ) {
        let mut bytes = FIXTURE.as_bytes().to_vec();
        for (place, byte) in edits {
            bytes[place] = byte;
        }
        let scratch = Scratch::holding(&bytes);
        let resume = || scratch.store.resume("a").map(|transcript| transcript.messages().to_vec());
        match resume() {
            Ok(messages) => prop_assert_eq!(resume().unwrap(), messages),
            Err(_) => prop_assert_eq!(fs::read(scratch.file()).unwrap(), bytes),
        }
    }
}
