//! Choosing which entries to name to the model, within a budget.

use crate::catalog::search::rank;
use crate::catalog::{Entry, Kind, Scope};

const SHORTLIST_LENGTH: usize = 15;

/// One of the two lists that the model is given.
pub struct List {
    pub kinds: &'static [Kind],
    pub tag: &'static str,
    pub purpose: &'static str,
    /// In bytes.
    pub budget: usize,
}

pub const SKILLS: List = List {
    kinds: &[Kind::Skill, Kind::Command],
    tag: "skills",
    purpose: "When one fits the task, load a skill with Skill, or run a /command with SlashCommand.",
    budget: 8_000,
};

pub const AGENTS: List = List {
    kinds: &[Kind::Agent],
    tag: "subagents",
    purpose: "Types of subagent for the Agent tool.",
    budget: 4_000,
};

#[derive(Default)]
pub struct Offer {
    /// One for each entry that is described.
    pub lines: Vec<String>,
    /// What is said of the entries that are not.
    pub rest: Option<String>,
}

impl List {
    /// Everything if that fits, or else the best matches for the request.
    pub fn offer(&self, entries: &[&Entry], request: &str) -> Offer {
        if let Some(lines) = self.all(entries.iter().copied()) {
            return Offer { lines, rest: None };
        }
        // Whatever the request says, the model must know of the subagents that suit any task.
        let always = |entry: &&Entry| {
            entry.kind == Kind::Agent && matches!(entry.scope, Scope::Bundled | Scope::Flag)
        };
        let matches = rank(entries, request).into_iter();
        let matches = matches.filter(|entry| !always(entry)).take(SHORTLIST_LENGTH);
        let wanted: Vec<&Entry> = entries.iter().copied().filter(always).chain(matches).collect();

        // Names alone still let the model choose by meaning, where no word matched.
        let names = all_within(entries.iter().map(|entry| label(entry)), self.budget / 2);
        let names = names.map(|names| names.join(", "));
        let lines = lines_within(&wanted, self.budget - names.as_ref().map_or(0, String::len));
        let rest = format!(
            "There are {} in all; those that match a request are listed with it, and SkillSearch finds any.{}",
            entries.len(),
            names.map_or_else(String::new, |names| format!(" Their names: {names}"))
        );
        Offer { lines, rest: Some(rest) }
    }

    /// `None` if they do not fit.
    pub fn all<'a>(&self, entries: impl Iterator<Item = &'a Entry>) -> Option<Vec<String>> {
        all_within(entries.map(line), self.budget)
    }

    pub fn wrap(&self, lines: &[String]) -> String {
        match lines {
            [] => String::new(),
            _ => format!("<{0}>\n{1}\n{2}\n</{0}>\n", self.tag, self.purpose, lines.join("\n")),
        }
    }
}

/// The lines that fit, whole. Only the first is cut short, if it would not fit even alone.
pub fn lines_within(entries: &[&Entry], budget: usize) -> Vec<String> {
    let mut left = budget;
    let mut lines = Vec::new();
    for mut line in entries.iter().map(|entry| line(entry)) {
        if lines.is_empty() && line.len() > left {
            line.truncate(line.floor_char_boundary(left / 2));
            line.push('…');
        }
        if let Some(after) = left.checked_sub(line.len() + 1) {
            left = after;
            lines.push(line);
        }
    }
    lines
}

fn all_within(texts: impl Iterator<Item = String>, budget: usize) -> Option<Vec<String>> {
    let mut left = budget;
    let pay = |text: String| {
        left = left.checked_sub(text.len() + 2)?;
        Some(text)
    };
    texts.map(pay).collect()
}

fn label(entry: &Entry) -> String {
    format!("{}{}", if entry.kind == Kind::Command { "/" } else { "" }, entry.name)
}

/// An entry on one line, so that no description can pose as another entry.
fn line(entry: &Entry) -> String {
    let mut line = format!("- {}", label(entry));
    if entry.shows_description {
        line.extend(entry.argument_hint.iter().flat_map(|hint| [" ", hint]));
        line.extend([": ", &entry.description]);
        line.extend(entry.when_to_use.iter().flat_map(|when| [" ", when]));
    }
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}
