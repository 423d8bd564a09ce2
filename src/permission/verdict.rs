//! The gate's answer, and the grounds for it part by part.

use std::fmt;

use serde::Serialize;

use super::rule::is_offerable;
use super::{List, Mode, Rule};

/// More rules than this are no longer a short answer to "always".
const SUGGESTION_LIMIT: usize = 5;

/// Ordered by strictness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Decision {
    Allow,
    Ask,
    Deny,
}

impl fmt::Display for Decision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Allow => "allow",
            Self::Ask => "ask",
            Self::Deny => "deny",
        })
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
    pub decision: Decision,
    /// The deciding parts in a line, for a person or the model.
    pub reason: String,
    /// The call is known to change nothing, so it may run beside others and in a dry run.
    pub read_only: bool,
    /// Only an approval is missing, so a hook may give it. False for an ask or deny rule,
    /// a protected or critical path and a limit; true for what `dontAsk` refused.
    #[serde(skip)]
    pub waivable: bool,
    /// Allow rules that together would let the call through; none if rules cannot.
    pub suggestions: Vec<String>,
    pub parts: Vec<Part>,
}

/// One command, path or other thing that a call involves.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Part {
    pub subject: String,
    pub decision: Decision,
    pub reason: String,
    pub rule: Option<Citation>,
    #[serde(skip)]
    pub(super) remedy: Remedy,
}

/// The rule that decided a part.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Citation {
    pub text: String,
    pub list: List,
    /// Its file or flag.
    pub source: String,
}

/// What, short of a person's yes, would let a part through.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Remedy {
    Nothing,
    Hook,
    Rule(String),
}

impl Part {
    pub(super) fn allow(subject: &str, reason: impl Into<String>) -> Self {
        Self::new(subject, Decision::Allow, reason)
    }

    pub(super) fn deny(subject: &str, reason: impl Into<String>) -> Self {
        Self::new(subject, Decision::Deny, reason)
    }

    /// A question that only a person can settle.
    pub(super) fn insist(subject: &str, reason: impl Into<String>) -> Self {
        Self::new(subject, Decision::Ask, reason)
    }

    /// A question that a hook, or the allow rule given, would settle.
    pub(super) fn ask(subject: &str, reason: impl Into<String>, rule: Option<String>) -> Self {
        let remedy = rule.filter(|rule| is_offerable(rule)).map_or(Remedy::Hook, Remedy::Rule);
        Self { remedy, ..Self::insist(subject, reason) }
    }

    pub(super) fn by_mode(subject: &str, mode: Mode) -> Self {
        Self::allow(subject, format!("{mode} mode"))
    }

    pub(super) fn by_rule(subject: &str, rule: &Rule) -> Self {
        let decision = match rule.list {
            List::Allow => Decision::Allow,
            List::Ask => Decision::Ask,
            List::Deny => Decision::Deny,
        };
        let (text, list, source) = (rule.text.clone(), rule.list, rule.source.name.clone());
        let reason = format!("{list} rule {text} from {source}");
        Self { rule: Some(Citation { text, list, source }), ..Self::new(subject, decision, reason) }
    }

    /// A question because a deny or ask rule can be neither confirmed nor ruled out.
    pub(super) fn by_doubt(subject: &str, doubt: &str, rule: &Rule) -> Self {
        let cited = Self::by_rule(subject, rule);
        let reason = format!("{doubt}, so {} may apply", cited.reason);
        Self { decision: Decision::Ask, reason, ..cited }
    }

    fn new(subject: &str, decision: Decision, reason: impl Into<String>) -> Self {
        let (subject, reason) = (subject.to_owned(), reason.into());
        Self { subject, decision, reason, rule: None, remedy: Remedy::Nothing }
    }
}

impl Verdict {
    /// The strictest part decides.
    pub(super) fn of(all: Vec<Part>, read_only: bool) -> Self {
        let parts = distinct(all);
        let decision = parts.iter().map(|part| part.decision).max().unwrap_or(Decision::Allow);
        let open = || parts.iter().filter(|part| part.decision != Decision::Allow);
        let rules: Option<Vec<String>> = open()
            .map(|part| match &part.remedy {
                Remedy::Rule(rule) => Some(rule.clone()),
                Remedy::Nothing | Remedy::Hook => None,
            })
            .collect();
        let suggestions = rules.map(distinct).filter(|rules| rules.len() <= SUGGESTION_LIMIT);
        Self {
            decision,
            reason: summary(&parts, decision),
            read_only,
            waivable: open().all(|part| part.remedy != Remedy::Nothing),
            suggestions: suggestions.unwrap_or_default(),
            parts,
        }
    }
}

fn distinct<T: PartialEq>(all: Vec<T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in all {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

fn summary(parts: &[Part], decision: Decision) -> String {
    let deciding = parts.iter().filter(|part| part.decision == decision);
    let lines = distinct(
        deciding
            .map(|part| match decision {
                Decision::Allow => part.reason.clone(),
                _ => format!("{}: {}", abridged(&part.subject), part.reason),
            })
            .collect(),
    );
    match lines.split_at_checked(3) {
        Some((first, rest @ [_, ..])) => format!("{}; and {} more", first.join("; "), rest.len()),
        _ => lines.join("; "),
    }
}

fn abridged(subject: &str) -> String {
    let start: String = subject.chars().take_while(|c| *c != '\n').take(80).collect();
    if start.len() < subject.len() { format!("{start}…") } else { start }
}
