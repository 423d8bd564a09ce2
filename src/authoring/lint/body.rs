//! Placeholders and shell blocks that will not do what they seem to.

use serde_json::json;

use super::{Finding, Subject};
use crate::catalog::Kind;
use crate::permission::{Action, Decision, List, Request};
use crate::template::{Arguments, Meaning, Numbered, Place, substitute_variables};

pub(super) fn check(subject: &Subject) -> Vec<Finding> {
    let mut findings = Vec::from_iter(empty(subject));
    // A subagent's body is not a template.
    if subject.kind() != Kind::Agent {
        findings.extend(doubtful_numbers(subject));
        findings.extend(counted_from_one(subject));
        findings.extend(inert_blocks(subject));
        findings.extend(ungranted_blocks(subject));
    }
    findings
}

fn empty(subject: &Subject) -> Option<Finding> {
    subject.document.body.trim().is_empty().then(|| {
        Finding::warning("empty-body", 1, "there are no instructions")
            .help("write them below the frontmatter")
    })
}

/// One finding for each number.
fn doubtful_numbers(subject: &Subject) -> Vec<Finding> {
    let mut doubtful: Vec<_> = subject.template.numbered().iter().filter(|n| n.doubtful).collect();
    doubtful.sort_by_key(|found| found.number);
    doubtful.dedup_by_key(|found| found.number);
    let finding = |found: &Numbered| {
        let number = found.number;
        let reading = match found.meaning {
            Meaning::Argument => "is replaced by an argument, but may be the sample's own",
            Meaning::Amount => "is left as an amount, but may be meant as an argument",
            _ => "is left as it is, since nothing shows that the file takes this argument",
        };
        let line = subject.line_at(found.range.start);
        Finding::warning("doubtful-number", line, format!("`${number}` {reading}")).help(format!(
            "for an argument, name it in `arguments` and write `$name`; for text, write `\\${number}`"
        ))
    };
    doubtful.into_iter().map(finding).collect()
}

fn counted_from_one(subject: &Subject) -> Option<Finding> {
    let is_argument = |n: &&Numbered| n.meaning == Meaning::Argument && n.place != Place::Fence;
    let first = subject.template.numbered().iter().find(is_argument)?;
    let is_settled = subject.document.front.value("argument-base").is_some();
    (subject.template.base() == 1 && !is_settled).then(|| {
        let message = "`$1` is the first argument here, and the second in Claude Code";
        Finding::warning("doubtful-number", subject.line_at(first.range.start), message)
            .help("name the arguments in `arguments` and write `$name`, or add `argument-base: 1`")
    })
}

fn inert_blocks(subject: &Subject) -> impl Iterator<Item = Finding> {
    subject.template.inert_blocks().into_iter().map(|(offset, place)| {
        let (message, help) = match place {
            Place::Fence => (
                "a shell block in a code fence does not run",
                "move it out of the fence; Claude Code runs it even there",
            ),
            _ => (
                "this looks like a shell block, and does not run",
                "write !`command`, after a space or at the start of a line",
            ),
        };
        Finding::warning("inert-block", subject.line_at(offset), message).help(help)
    })
}

fn ungranted_blocks(subject: &Subject) -> Vec<Finding> {
    let Subject { linter, document, template, variables, .. } = subject;
    let mut policy = linter.policy.clone();
    for (key, list) in [("allowed-tools", List::Allow), ("disallowed-tools", List::Deny)] {
        let rules = document.front.list(key);
        let rules: Vec<_> =
            rules.iter().map(|rule| substitute_variables(rule, variables)).collect();
        policy.add_rules(list, &rules, key);
    }
    document.entry.path.parent().inspect(|folder| policy.add_readable(folder));
    let ungranted = |(offset, command): (usize, String)| {
        let input = json!({"command": command});
        let action =
            Action::Shell { command, cwd: linter.config.paths.cwd.clone(), sandboxed: false };
        let verdict = policy.judge(&Request { tool: "Bash", input: &input, action: &action });
        let help = match &*verdict.suggestions {
            [] => "no rule can allow it as it stands; simplify it, or move it to a script".into(),
            rules => {
                let rules: Vec<_> = rules.iter().map(|rule| for_any_argument(rule)).collect();
                format!("add {} to `allowed-tools`", rules.join(" "))
            }
        };
        let message = format!("the file's own grants do not cover this block: {}", verdict.reason);
        (verdict.decision != Decision::Allow).then(|| {
            Finding::warning("ungranted-block", subject.line_at(offset), message).help(help)
        })
    };
    let sample = Arguments::from_text("ARG1 ARG2 ARG3");
    template.commands(&sample, variables).into_iter().filter_map(ungranted).collect()
}

/// A rule that was suggested for the sample arguments.
fn for_any_argument(rule: &str) -> String {
    match rule.split_once("ARG1") {
        Some((start, _)) => format!("{}*)", start.trim_end_matches(['"', '\''])),
        None => rule.to_owned(),
    }
}
