//! Shell lines. Only a line of plain words is understood; any other asks.

use std::path::Path;

use anyhow::{Result, bail};

use super::rule::Target;
use super::verdict::Part;
use super::wildcard::Wildcard;
use super::{List, Policy, Rule};

pub(super) fn judge(policy: &Policy, line: &str, _: &Path, sandboxed: bool) -> (Vec<Part>, bool) {
    let plain = !line.contains(|c| ";&|<>()$`\n".contains(c));
    let names = |rule: &&Rule| match &rule.target {
        Target::Command(pattern) => plain && pattern.matches_command(line),
        _ => rule.covers_tool("Bash"),
    };
    let part = match policy.restrictions().chain(policy.listed(List::Allow)).find(names) {
        Some(rule) => Part::by_rule(line, rule),
        None if sandboxed => Part::allow(line, "it runs in the sandbox"),
        None => {
            policy.unruled(line, "no rule allows it", format!("Bash({})", Wildcard::escape(line)))
        }
    };
    (vec![part], false)
}

pub(super) fn may_run(_: &Policy, pattern: &Wildcard, line: &str, _: &Path) -> bool {
    pattern.may_match(line)
}

/// The `Bash(...)` rules of a `verdict:` field.
#[derive(Clone, Debug)]
pub struct Rules(Vec<Wildcard>);

impl Rules {
    /// Each item may hold several rules.
    pub fn parse(items: &[String]) -> Result<Self> {
        let pattern = |text: String| match Rule::parse(&text, List::Allow)?.target {
            Target::Command(pattern) => Ok(pattern),
            _ => bail!("`{text}` names no command; write a rule such as `Bash(make test *)`"),
        };
        let texts = items.iter().flat_map(|item| super::split_rules(item));
        texts.map(pattern).collect::<Result<_>>().map(Self)
    }

    /// The first words of the commands in `line` that match.
    pub fn programs_in(&self, line: &str) -> Vec<String> {
        let commands = line.split([';', '&', '|']).filter_map(shlex::split);
        commands
            .filter(|words| self.matches(words))
            .filter_map(|words| words.into_iter().next())
            .collect()
    }

    /// Whether every command in `line` matches, with nothing dynamic and no file redirection.
    pub fn covers(&self, line: &str) -> bool {
        let plain = !line.contains(|c| ";&|<>()$`\n".contains(c));
        plain && shlex::split(line).is_some_and(|words| self.matches(&words))
    }

    pub fn matches(&self, words: &[String]) -> bool {
        self.0.iter().any(|pattern| pattern.matches_command(&words.join(" ")))
    }
}
