//! The rules of the Agent Skills specification, and the fields that a subagent must have.

use std::path::Path;

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::{Finding, Level, Subject};
use crate::catalog::Kind;
use crate::catalog::frontmatter::Field;
use crate::config::text;

const KEYS: [&str; 6] =
    ["name", "description", "license", "compatibility", "metadata", "allowed-tools"];
const NAME_LIMIT: usize = 64;
const LENGTH_LIMITS: [(&str, usize); 2] = [("description", 1024), ("compatibility", 500)];
const ADVISED_LINES: usize = 500;

pub(super) fn check(subject: &Subject) -> Vec<Finding> {
    let mut findings = Vec::from_iter(description(subject));
    match subject.kind() {
        Kind::Command => {}
        Kind::Agent => findings.extend(missing_name(subject, Level::Warning)),
        Kind::Skill => {
            // What claude-cli and Claude Code forgive fails only a strict check.
            let forgiven = if subject.linter.strict { Level::Error } else { Level::Warning };
            findings.extend(missing_name(subject, forgiven).or_else(|| name(subject, forgiven)));
            findings.extend(lengths(subject));
            if subject.linter.strict {
                findings.extend(file_form(&subject.document.entry.path));
                findings.extend(subject.document.front.fields().iter().filter_map(field_form));
            }
        }
    }
    findings
}

/// Why a text cannot be a skill's name.
pub fn name_flaw(name: &str) -> Option<String> {
    let name: String = name.nfkc().collect();
    if !(1..=NAME_LIMIT).contains(&name.chars().count()) {
        Some(format!("must have 1 to {NAME_LIMIT} characters"))
    } else if name != name.to_lowercase()
        || name.contains(|c: char| !c.is_alphanumeric() && c != '-')
    {
        Some("may hold only lowercase letters, digits and hyphens".into())
    } else {
        name.split('-').any(str::is_empty).then(|| "may have hyphens only between words".into())
    }
}

fn description(subject: &Subject) -> Option<Finding> {
    let front = &subject.document.front;
    let level = if subject.kind() == Kind::Command { Level::Warning } else { Level::Error };
    let message = match front.value("description") {
        Some(Value::Array(_) | Value::Object(_)) => "YAML does not read the description as text",
        _ if front.text("description").is_some() => return None,
        _ => "there is no description",
    };
    let finding =
        Finding::new(level, "description", subject.line_of("description"), message.into());
    Some(finding.help("write `description: \"What it does. Use when ...\"`; it is chosen by that"))
}

fn missing_name(subject: &Subject, level: Level) -> Option<Finding> {
    let (front, name) = (&subject.document.front, own_name(subject));
    if front.text("name").is_some() {
        return None;
    }
    let finding = Finding::new(level, "name", 1, "there is no name, which other tools need".into())
        .help(format!("add `name: {name}`"));
    let is_simple = name_flaw(&name).is_none() && name.starts_with(char::is_alphabetic);
    Some(match front.fields().first().filter(|_| is_simple && front.field("name").is_none()) {
        Some(first) => finding.fix(first.line..first.line, format!("name: {name}\n")),
        None => finding,
    })
}

/// The name of the skill's folder, or of the subagent's file.
fn own_name(subject: &Subject) -> String {
    let path = &subject.document.entry.path;
    let name = match subject.kind() {
        Kind::Skill => path.parent().and_then(Path::file_name),
        Kind::Command | Kind::Agent => path.file_stem(),
    };
    name.unwrap_or_default().to_string_lossy().into_owned()
}

fn name(subject: &Subject, forgiven: Level) -> Option<Finding> {
    let (name, folder) = (subject.document.front.text("name")?, own_name(subject));
    let line = subject.line_of("name");
    if let Some(flaw) = name_flaw(&name) {
        let finding = Finding::error("name", line, format!("the name `{name}` {flaw}"));
        return Some(finding.help("give the skill and its folder one name such as `pdf-forms`"));
    }
    name.nfkc().ne(folder.nfkc()).then(|| {
        let message = format!("the name `{name}` differs from the folder's, `{folder}`");
        Finding::new(forgiven, "name", line, message).help("rename one of them")
    })
}

fn lengths(subject: &Subject) -> Vec<Finding> {
    let too_long = LENGTH_LIMITS.into_iter().filter_map(|(key, limit)| {
        let length = subject.document.front.value(key)?.as_str()?.chars().count();
        let message = format!("`{key}` has {length} characters, and the limit is {limit}");
        let finding = Finding::error("too-long", subject.line_of(key), message);
        (length > limit).then(|| finding.help("move the detail to the body"))
    });
    let lines = subject.line_ends.len();
    let long_body = (lines > ADVISED_LINES).then(|| {
        let message = format!("the body has {lines} lines, and {ADVISED_LINES} are advised");
        Finding::warning("too-long", subject.document.body_line + ADVISED_LINES, message)
            .help("move what is seldom needed to files beside it, which are read on demand")
    });
    too_long.chain(long_body).collect()
}

fn file_form(path: &Path) -> Option<Finding> {
    let bytes = text::read_bytes(path, text::INSTRUCTION_LIMIT).ok()?;
    let (message, help) = if !path.ends_with("SKILL.md") && !path.ends_with("skill.md") {
        ("the file is not named SKILL.md", "rename it")
    } else if bytes.starts_with("\u{feff}".as_bytes())
        || bytes.contains(&0)
        || str::from_utf8(&bytes).is_err()
    {
        ("the file is not plain UTF-8", "save it as UTF-8 with no byte-order mark")
    } else {
        return None;
    };
    Some(Finding::error("not-portable", 1, message).help(help))
}

/// The reference validator reads a subset of YAML.
fn field_form(field: &Field) -> Option<Finding> {
    let key = &field.key;
    let is_nested = field.value.is_array() || field.value.is_object();
    let (message, help) = if !KEYS.contains(&&**key) {
        (format!("the specification has no key `{key}`"), "move it under `metadata`, or remove it")
    } else if key == "compatibility" && is_nested {
        (format!("`{key}` is not text"), "write it as one sentence")
    } else if field.written.starts_with(['&', '*', '!'])
        && field.value.as_str().is_none_or(|text| text != field.written)
        || is_nested && field.written.lines().any(opens_flow)
    {
        let message = format!("`{key}` uses YAML's brackets, anchors or tags");
        (message, "write one item on each line, and quote text that starts with a bracket")
    } else {
        return None;
    };
    Some(Finding::error("not-portable", field.line, message).help(help))
}

fn opens_flow(line: &str) -> bool {
    let item = line.trim_start_matches([' ', '-']);
    let value = item.split_once(": ").filter(|_| !item.starts_with(['"', '\'']));
    [item, value.map_or("", |(_, value)| value.trim_start())]
        .iter()
        .any(|text| text.starts_with(['[', '{', '&', '*', '!']))
}
