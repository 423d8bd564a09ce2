//! What the targets in `fuzz/` call. Each takes any bytes, and panics only on a bug.

// The decoder is private to `model`.
#[path = "model/http/sse.rs"]
mod decoder;

use std::convert::Infallible;
use std::fs;

use futures_util::FutureExt;
use serde_json::Value;

use crate::catalog::{Document, Entry, Frontmatter, Kind, Scope};
use crate::config::{Config, Environment, Paths, Settings, text};
use crate::permission::{Action, Decision, List, Policy, PolicyFlags, Request, Verdict};
use crate::session::{Format, Store};
use crate::template::{Arguments, Runner, Template};

/// The bytes are a file's frontmatter.
pub fn frontmatter(bytes: &[u8]) {
    let file = format!("---\n{}\n---\nBody", text::decode(bytes));
    let Ok((front, body)) = Frontmatter::split(&file) else { return };
    assert!(file.ends_with(body));
    for field in front.fields() {
        drop((front.text(&field.key), front.flag(&field.key), front.list(&field.key)));
    }
}

/// The first line is the arguments, and the rest a command's file.
pub fn template(bytes: &[u8]) {
    let input = text::decode(bytes);
    let (arguments, file) = input.split_once('\n').unwrap_or(("", &input));
    let entry = Entry::given(Kind::Command, "c", Scope::User, Frontmatter::default(), "");
    let Ok(document) = Document::parse(entry, file) else { return };
    let (arguments, variables) = (Arguments::from_text(arguments), Vec::new());
    for template in [Template::parse(&document), Template::prompt(file)] {
        assert!(template.render(&arguments, &variables, &Echo).now_or_never().is_some());
    }
}

/// The first line is rules, and the rest a path and a command that they may be about.
pub fn rules(bytes: &[u8]) {
    let input = String::from_utf8_lossy(bytes);
    let (rules, subject) = input.split_once('\n').unwrap_or((&input, "x"));
    for list in [List::Allow, List::Deny] {
        let mut policy = policy();
        policy.add_rules(list, &[rules.into()], "fuzz");
        let action = Action::Write(policy.folders()[0].join(subject));
        policy.judge(&Request { tool: "Edit", input: &Value::Null, action: &action });
        judge_line(&policy, subject);
    }
}

/// The bytes are a shell line, which is judged and never run.
pub fn shell(bytes: &[u8]) {
    let (line, mut policy) = (String::from_utf8_lossy(bytes), policy());
    let verdict = judge_line(&policy, &line);
    assert!(verdict.decision != Decision::Allow || verdict.read_only, "{verdict:?}");
    if !verdict.suggestions.is_empty() {
        assert_eq!(policy.add_rules(List::Allow, &verdict.suggestions, "fuzz"), [""; 0]);
        assert_eq!(judge_line(&policy, &line).decision, Decision::Allow, "{verdict:?}");
        // Nor may they allow a command that has nothing to do with it.
        let other = format!("{}-other", line.len());
        assert_eq!(judge_line(&policy, &other).decision, Decision::Ask, "{verdict:?}");
    }
}

/// The bytes are an event stream, which must read the same however it is cut.
pub fn sse(bytes: &[u8]) {
    let events = |size: usize| {
        let (mut decoder, mut events) = (decoder::Decoder::default(), Vec::new());
        for mut chunk in bytes.chunks(size) {
            events.extend(std::iter::from_fn(|| decoder.next(&mut chunk).ok()?));
        }
        events.extend(decoder.finish());
        events
    };
    assert_eq!(events(1 + bytes.len() % 7), events(usize::MAX));
}

/// The bytes are a stored conversation. Once it has been resumed, it must resume the same again.
pub fn transcript(bytes: &[u8]) {
    let state = tempfile::tempdir().expect("a scratch folder");
    fs::create_dir(state.path().join("sessions")).expect("a scratch folder");
    fs::write(state.path().join("sessions/a.jsonl"), bytes).expect("a scratch file");
    let store = Store::new(state.path());
    drop((store.list(None).map(Iterator::count), store.export("a", Format::Markdown)));
    let resume = || Some(store.resume("a").ok()?.messages().to_vec());
    if let Some(messages) = resume() {
        assert_eq!(resume(), Some(messages));
    }
}

/// No rules, in a project that is not on the disk.
fn policy() -> Policy {
    let env: Environment = [("HOME", "/nonexistent/home")].into_iter().collect();
    let paths = Paths::locate("/".as_ref(), &env).expect("the root folder");
    let project = paths.home.join("project");
    let paths = Paths { cwd: project.clone(), project, ..paths };
    let config = Config { env, paths, settings: Settings { layers: Vec::new() } };
    Policy::new(&config, &PolicyFlags::default()).expect("no settings").0
}

fn judge_line(policy: &Policy, line: &str) -> Verdict {
    let cwd = policy.folders()[0].clone();
    let action = Action::Shell { command: line.into(), cwd, sandboxed: false };
    policy.judge(&Request { tool: "Bash", input: &Value::Null, action: &action })
}

struct Echo;

impl Runner for Echo {
    type Attachment = ();
    type Error = Infallible;

    async fn shell(&self, command: &str) -> Result<String, Infallible> {
        Ok(command.into())
    }

    async fn attach(&self, _: &str) -> Result<Option<()>, Infallible> {
        Ok(Some(()))
    }
}
