//! References to files that are not there.

use std::collections::HashSet;
use std::path::Path;

use pulldown_cmark::{Event, Parser, Tag};

use super::{Finding, Subject};
use crate::catalog::Kind;
use crate::template::substitute_variables;

const RULE: &str = "dead-reference";
const USUAL_FOLDERS: [&str; 3] = ["scripts/", "references/", "assets/"];

pub(super) fn check(subject: &Subject) -> Vec<Finding> {
    let mut seen = HashSet::new();
    let mut findings = [anchored(subject), relative(subject), attached(subject)].concat();
    findings.retain(|finding| seen.insert(finding.message.clone()));
    findings
}

/// Paths that start at the skill's or the plugin's folder, and so can mean only one file.
fn anchored(subject: &Subject) -> Vec<Finding> {
    let body = &subject.document.body;
    let anchors = ["${CLAUDE_SKILL_DIR}/", "${CLAUDE_PLUGIN_ROOT}/"];
    let dead = |(offset, anchor): (usize, &str)| {
        let rest = &body[offset + anchor.len()..];
        let end = rest.find(|c: char| c.is_whitespace() || "`'\"),;:|".contains(c));
        let inner = rest[..end.unwrap_or(rest.len())].trim_end_matches('.');
        let folder = substitute_variables(anchor, &subject.variables);
        let line = subject.line_at(offset);
        if folder == anchor {
            let message = format!("`{}` is set only in a plugin", anchor.trim_end_matches('/'));
            return Some(Finding::warning(RULE, line, message).help("write `${CLAUDE_SKILL_DIR}`"));
        }
        (is_literal(inner) && !Path::new(&folder).join(inner).exists()).then(|| {
            let finding = Finding::error(RULE, line, format!("there is no {anchor}{inner}"));
            finding.help("add the file, or correct the path")
        })
    };
    anchors.into_iter().flat_map(|anchor| body.match_indices(anchor)).filter_map(dead).collect()
}

/// A skill's links, and its code spans that name a file in one of the usual folders.
fn relative(subject: &Subject) -> Vec<Finding> {
    let is_usual = |path: &str| {
        USUAL_FOLDERS.iter().any(|folder| path.trim_start_matches("./").starts_with(folder))
    };
    let dead = |(event, range): (Event, std::ops::Range<usize>)| {
        let (target, is_link) = match &event {
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                (dest_url, true)
            }
            Event::Code(code) if is_usual(code) && !code.contains(' ') => (code, false),
            _ => return None,
        };
        let path = target.split(['#', '?']).next()?.replace("%20", " ");
        let is_file = Path::new(&path).extension().is_some() && !path.contains([':', '@']);
        let level = if is_link && is_usual(&path) { Finding::error } else { Finding::warning };
        (is_file && is_literal(&path) && !path.starts_with('/') && !exists(subject, &path)).then(
            || {
                level(RULE, subject.line_at(range.start), format!("the skill has no {path}"))
                    .help("add the file, or correct the path; it starts at the skill's folder")
            },
        )
    };
    let body = if subject.kind() == Kind::Skill { &*subject.document.body } else { "" };
    Parser::new(body).into_offset_iter().filter_map(dead).collect()
}

fn attached(subject: &Subject) -> Vec<Finding> {
    let dead = |(offset, spellings): (usize, Vec<String>)| {
        let path = spellings.last()?;
        // `@someone` and `@scope/package` are prose.
        let extension = Path::new(path).extension()?.to_str()?;
        let is_file = extension.len() <= 4 && extension.chars().all(|c| c.is_ascii_lowercase());
        (is_file && is_literal(path) && !spellings.iter().any(|path| exists(subject, path))).then(
            || {
                Finding::warning(
                    RULE,
                    subject.line_at(offset),
                    format!("@{path} names no file here"),
                )
                .help("correct the path; a mention of a missing file stays as text")
            },
        )
    };
    let mentions = subject.template.mentions().filter(|_| subject.kind() != Kind::Agent);
    mentions.filter_map(dead).collect()
}

/// In the file's own folder or any above it, one of which is where a run would start.
fn exists(subject: &Subject, path: &str) -> bool {
    let paths = &subject.linter.config.paths;
    let mut bases = subject.document.entry.path.ancestors().skip(1).chain([&*paths.cwd]);
    bases.any(|base| paths.expand(path, base).exists())
}

/// Not a pattern, and not a blank to be filled in.
fn is_literal(path: &str) -> bool {
    !path.contains(['$', '*', '<', '{', '[', '…']) && !path.contains("...")
}
