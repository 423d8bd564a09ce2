//! The one table of models: names, limits and prices.

mod model;

use std::sync::Arc;

use serde_json::{Map, Value};

use model::Entry;
pub use model::{Model, ThinkingKind};

/// It has the form of the `models` setting, and lists what differs from [`Model::current`].
const BUILT_IN: &str = include_str!("models.json");

/// Ids, without `claude-` and a date, that the service no longer takes. So is every `3-*`.
const RETIRED: [&str; 7] =
    ["sonnet-4-5", "sonnet-4-0", "sonnet-4", "opus-4-1", "opus-4-0", "opus-4", "mythos-preview"];

#[derive(Clone, Debug)]
pub struct Models {
    models: Vec<Arc<Model>>,
    /// Name and id. A later alias hides an earlier one.
    aliases: Vec<(String, String)>,
}

impl Default for Models {
    fn default() -> Self {
        let mut table = Self { models: Vec::new(), aliases: Vec::new() };
        let entries = serde_json::from_str(BUILT_IN).expect("the built-in table is JSON");
        table.merge(entries, Model::current).expect("the built-in table is valid");
        table
    }
}

impl Models {
    /// Adds models, or changes those fields of a known one that its entry names.
    pub fn extend(&mut self, entries: Map<String, Value>) -> Result<(), String> {
        self.merge(entries, Model::unknown)
    }

    pub fn alias(&mut self, name: &str, id: &str) {
        self.aliases.push((name.to_owned(), id.to_owned()));
    }

    /// The model that `name` stands for, with a notice if that is not the one it says.
    pub fn resolve(&self, name: &str) -> (Arc<Model>, Option<String>) {
        // The suffix asks for a long window, which every model that has one now gives unasked.
        let name = name.trim().trim_end_matches("[1m]");
        let alias = self.aliases.iter().rev().find(|(alias, _)| alias.eq_ignore_ascii_case(name));
        let id = alias.map_or(name, |(_, id)| id);
        if let Some(model) = self.find(id) {
            return (model.clone(), None);
        }
        if let Some(model) = self.find(undated(id)) {
            return (Arc::new(Model { id: id.to_owned(), ..Model::clone(model) }), None);
        }
        // An alias that the user pointed at such an id means a server that still has it.
        if let Some(family) = retired_family(id).filter(|_| alias.is_none()) {
            let (model, _) = self.resolve(family);
            let notice = format!("{id} is retired; using {}", model.id);
            return (model, Some(notice));
        }
        (Arc::new(Model::unknown(id)), None)
    }

    fn find(&self, id: &str) -> Option<&Arc<Model>> {
        self.models.iter().find(|model| model.id.eq_ignore_ascii_case(id))
    }

    fn merge(&mut self, entries: Map<String, Value>, new: fn(&str) -> Model) -> Result<(), String> {
        for (id, entry) in entries {
            let entry: Entry =
                serde_json::from_value(entry).map_err(|error| format!("`{id}`: {error}"))?;
            entry.aliases.iter().for_each(|name| self.alias(name, &id));
            let old = match &entry.like {
                Some(like) => self.resolve(like).0,
                None => self.find(&id).cloned().unwrap_or_else(|| Arc::new(new(&id))),
            };
            let model = entry.apply(&id, &old).map_err(|error| format!("`{id}`: {error}"))?;
            self.models.retain(|known| known.id != id);
            self.models.push(Arc::new(model));
        }
        Ok(())
    }
}

/// `claude-haiku-4-5` for `claude-haiku-4-5-20251001`.
fn undated(id: &str) -> &str {
    let is_date = |end: &str| end.len() == 8 && end.bytes().all(|byte| byte.is_ascii_digit());
    id.rsplit_once('-').filter(|(_, end)| is_date(end) || *end == "latest").map_or(id, |(id, _)| id)
}

fn retired_family(id: &str) -> Option<&'static str> {
    let id = undated(id).to_ascii_lowercase().replace('.', "-");
    let name = id.strip_prefix("claude-")?;
    let family = ["opus", "sonnet", "haiku"].into_iter().find(|family| name.contains(family));
    (name.starts_with("3-") || RETIRED.contains(&name)).then(|| family.unwrap_or("fable"))
}

#[cfg(test)]
mod tests;
