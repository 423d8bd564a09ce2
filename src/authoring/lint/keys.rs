//! Keys that were meant to be one of ours. Other unknown keys are the author's own business.

use super::{Finding, Level, Subject};
use crate::catalog::Kind;
use crate::catalog::frontmatter::Field;

const COMMON: [&str; 6] = ["name", "description", "model", "effort", "hooks", "background"];
const INVOCABLE: [&str; 22] = [
    "agent",
    "allowed-tools",
    "argument-base",
    "argument-hint",
    "arguments",
    "check",
    "check-retries",
    "compatibility",
    "context",
    "disable-model-invocation",
    "disallowed-tools",
    "license",
    "metadata",
    "output-schema",
    "paths",
    "required-arguments",
    "requires",
    "shell",
    "user-invocable",
    "verdict",
    "version",
    "when_to_use",
];
const AGENT: [&str; 11] = [
    "color",
    "disallowedTools",
    "initialPrompt",
    "isolation",
    "maxTurns",
    "mcpServers",
    "memory",
    "omitClaudeMd",
    "permissionMode",
    "skills",
    "tools",
];
/// Bringing one of these to life lets the file do more, which is for its author to decide.
const POWERS: [&str; 5] = ["allowed-tools", "check", "hooks", "mcpServers", "permissionMode"];

pub(super) fn check(subject: &Subject) -> Vec<Finding> {
    let own: &[&str] = if subject.kind() == Kind::Agent { &AGENT } else { &INVOCABLE };
    let known = [&COMMON, own].concat();
    let fields = subject.document.front.fields();
    let unknown = fields.iter().filter(|field| !known.contains(&&*field.key));
    let finding =
        |field| of_other_kind(field, subject.kind()).or_else(|| misspelt(field, &known, fields));
    unknown.filter_map(finding).collect()
}

fn of_other_kind(field: &Field, kind: Kind) -> Option<Finding> {
    let help = match (&*field.key, kind) {
        ("allowed-tools", Kind::Agent) => "write `tools`, which lists all that a subagent may use",
        ("tools", Kind::Skill | Kind::Command) => {
            "write `allowed-tools` to approve tools, or `disallowed-tools` to take them away"
        }
        _ => return None,
    };
    let message = format!("`{}` has no effect in this {kind}", field.key);
    Some(Finding::warning("misspelt-key", field.line, message).help(help))
}

fn misspelt(field: &Field, known: &[&'static str], fields: &[Field]) -> Option<Finding> {
    let (meant, distance) = nearest(&field.key, known)?;
    // A short key one letter off, such as `path`, may well be the author's own.
    let level = if distance == 0 || meant.len() > 8 { Level::Error } else { Level::Warning };
    let message = format!("`{}` is not a known key", field.key);
    let finding =
        Finding::new(level, "misspelt-key", field.line, message).help(format!("write `{meant}`"));
    let is_safe = distance == 0 && !POWERS.contains(&meant) && field.lines == 1;
    Some(
        if is_safe
            && fields.iter().filter(|other| letters(&other.key) == letters(meant)).count() == 1
        {
            finding.fix_field(field, &format!("{meant}: {}", field.written))
        } else {
            finding
        },
    )
}

/// The known key that `key` is a slip of, and by how many letters.
pub fn nearest<'a>(key: &str, known: &[&'a str]) -> Option<(&'a str, usize)> {
    let key = letters(key);
    let candidates = known.iter().filter(|known| known.len().abs_diff(key.len()) < 6);
    let distances = candidates.map(|&known| (known, strsim::osa_distance(&key, &letters(known))));
    let close = distances.filter(|(known, distance)| *distance <= 1 + usize::from(known.len() > 8));
    close.min_by_key(|(_, distance)| *distance)
}

fn letters(key: &str) -> String {
    key.replace(['-', '_', ' '], "").to_lowercase()
}
