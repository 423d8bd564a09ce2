//! The built-ins that only show something.

use serde_json::{Value, json};

use super::builtin::BUILTINS;
use super::settings::meaning;
use super::talk::Talk;
use crate::catalog::{Entry, Kind};
use crate::permission::List;
use crate::ui::terminal::figures::{dollars, tokens};
use crate::ui::terminal::style::{ACCENT, FAINT, PLAIN, STRONG};
use crate::ui::terminal::{Line, two_columns};

const KEYS: [(&str, &str); 10] = [
    ("Tab", "Complete a /command or an @path"),
    ("!command", "Run a shell line; the model sees its output"),
    ("Alt-Enter", "Start a new line, as do Ctrl-J and \\ before Enter"),
    ("Ctrl-G", "Write the message in $EDITOR"),
    ("Up", "Go back through the history"),
    ("Ctrl-R", "Search the history"),
    ("Shift-Tab", "Go to the next mode"),
    ("Esc", "Stop the turn"),
    ("Ctrl-C", "Stop the turn, or clear the line"),
    ("Ctrl-D", "Leave"),
];

const GAUGE: usize = 30;

impl Talk {
    /// Nothing is printed for a table without rows.
    pub fn table(&self, title: &str, pairs: impl IntoIterator<Item = (Line, Line)>) {
        let width = self.screen.width();
        let rows = two_columns(&Vec::from_iter(pairs), width);
        if !rows.is_empty() {
            self.screen.print([Line::new(title, STRONG).wrap(width), rows].concat());
        }
    }

    pub fn help(&self) {
        let commands = BUILTINS.map(|(_, name, hint, text)| {
            let hint = if hint.is_empty() { String::new() } else { format!(" {hint}") };
            (Line::new(format!("/{name}"), ACCENT).and(hint, FAINT), Line::plain(text))
        });
        self.table("Commands", commands);
        self.table("Keys", KEYS.map(|(key, text)| (Line::new(key, ACCENT), Line::plain(text))));
    }

    /// The entries of these kinds whose name or description holds `text`, by where they come from.
    pub fn entries(&self, kinds: &[Kind], text: &str) {
        let (catalog, text) = (self.conversation.catalog(), text.to_lowercase());
        let holds = |entry: &Entry| {
            format!("{} {}", entry.name, entry.description).to_lowercase().contains(&text)
        };
        let found: Vec<_> =
            catalog.entries().filter(|entry| kinds.contains(&entry.kind) && holds(entry)).collect();
        if found.is_empty() {
            self.remark("Nothing matches.");
        }
        let mut scopes = Vec::new();
        for entry in &found {
            if !scopes.contains(&entry.scope) {
                scopes.push(entry.scope);
            }
        }
        for scope in scopes {
            let group = found.iter().filter(|entry| entry.scope == scope);
            self.table(
                &scope.to_string(),
                group.map(|entry| described(entry, self.screen.width())),
            );
        }
    }

    pub fn permissions(&self) {
        let policy = self.conversation.policy();
        let mode = Line::plain(format!("{}: {}", policy.mode(), meaning(policy.mode())));
        let folders =
            policy.folders().iter().map(|folder| ("folder", Line::plain(folder.to_string_lossy())));
        let mut rows: Vec<_> = std::iter::once(("mode", mode)).chain(folders).collect();
        for (wanted, label) in [(List::Deny, "deny"), (List::Ask, "ask"), (List::Allow, "allow")] {
            let rules = policy.rules().filter(|(list, ..)| *list == wanted);
            rows.extend(rules.map(|(_, rule, source)| {
                (label, Line::plain(rule).and(format!("  {source}"), FAINT))
            }));
        }
        let withheld = self.runtime.workspace.withheld.iter();
        rows.extend(withheld.map(|power| ("untrusted", Line::new(&power.what, FAINT))));
        self.table(
            "Permissions",
            rows.into_iter().map(|(label, text)| (Line::new(label, ACCENT), text)),
        );
    }

    pub fn cost(&self) {
        let spend = self.runtime.spend();
        let total = spend.cost().map_or("An unknown sum".into(), dollars);
        if spend.by_model.is_empty() {
            self.remark(&format!("{total}: no request has been made."));
        }
        let rows = spend.by_model.iter().map(|(id, spent)| {
            let usage = &spent.usage;
            let cost = spent.cost.map_or("price not known".into(), dollars);
            let (input, cached) =
                (tokens(usage.prompt_tokens()), tokens(usage.cache_read_input_tokens));
            let counts =
                format!(" · {input} in ({cached} cached) · {} out", tokens(usage.output_tokens));
            (Line::new(id, ACCENT), Line::plain(cost).and(counts, FAINT))
        });
        self.table(&format!("{total} since the start, at list prices"), rows);
    }

    /// Only the total is the API's own count. It is shared out by the size of each part.
    pub fn context(&self) {
        let (used, window) = self.conversation.context();
        let transcript = self.conversation.transcript();
        let mut parts = [
            ("System prompt", transcript.header().system.len()),
            ("Tools", json!(transcript.header().tools).to_string().len()),
            ("Messages", 0),
            ("Tool results", 0),
        ];
        for block in transcript.messages().iter().flat_map(|message| message.content()) {
            parts[if block.kind() == "tool_result" { 3 } else { 2 }].1 += text_size(&block.0);
        }
        let bytes = parts.iter().map(|(_, size)| *size as u64).sum::<u64>().max(1);
        let share = |size: usize| Line::plain(format!("{:>6}", tokens(used * size as u64 / bytes)));
        let filled = (used * GAUGE as u64).div_ceil(window.max(1)) as usize;
        let gauge = Line::new("█".repeat(filled), ACCENT)
            .and("░".repeat(GAUGE.saturating_sub(filled)), FAINT);
        let title = format!("About {} of {} tokens in use", tokens(used), tokens(window));
        let mut rows = vec![Line::new(title, STRONG), Line::blank(2).join(&gauge)];
        rows.extend(two_columns(
            &parts.map(|(name, size)| (Line::new(name, PLAIN), share(size))),
            self.screen.width(),
        ));
        self.screen.print(rows);
    }
}

/// The bytes of text in a block. The data of an image says nothing of its tokens.
fn text_size(value: &Value) -> usize {
    match value {
        Value::String(text) => text.len(),
        Value::Array(items) => items.iter().map(text_size).sum(),
        Value::Object(fields) if !fields.contains_key("media_type") => {
            fields.values().map(text_size).sum()
        }
        _ => 0,
    }
}

fn described(entry: &Entry, width: usize) -> (Line, Line) {
    let slash = if entry.kind != Kind::Agent && entry.user_invocable { "/" } else { "" };
    let first_sentence = entry.description.split_inclusive(". ").next().unwrap_or_default();
    let description = Line::plain(first_sentence.trim_end()).clip(2 * width);
    (Line::new(format!("{slash}{}", entry.name), ACCENT), description)
}
