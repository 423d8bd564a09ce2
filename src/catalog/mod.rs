//! Finding skills, commands, subagents and memory files.

mod briefing;
mod bundled;
mod cache;
mod document;
mod entry;
pub mod frontmatter;
mod globs;
mod hash;
mod index;
pub mod install;
mod memory;
mod names;
mod nested;
mod parallel;
mod plugin;
mod roots;
mod scan;
mod search;
mod summary;
mod walk;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use briefing::{Addition, Briefing, Told};
pub use document::Document;
pub use entry::{Entry, Kind, Scope, Standing};
pub use frontmatter::Frontmatter;
pub use memory::Access;
use memory::Memory;
use names::Shelf;
pub use plugin::Plugin;
pub use roots::Discovery;
use scan::Scan;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::config::{Config, Settings};

/// A file that could not be used. It costs nothing but itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub path: PathBuf,
    pub cause: String,
}

impl Problem {
    fn new(path: impl AsRef<Path>, cause: impl fmt::Display) -> Self {
        Self { path: path.as_ref().to_owned(), cause: format!("{cause:#}") }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "skipped {}: {}", self.path.display(), self.cause)
    }
}

/// Every skill, command, subagent and plugin that a run can see.
#[derive(Clone)]
pub struct Catalog {
    config: Config,
    discovery: Discovery,
    memory: Memory,
    /// Skills and commands share their names; subagents have their own.
    invocable: Shelf,
    agents: Shelf,
    overrides: names::Overrides,
    plugins: Vec<Arc<Plugin>>,
    problems: Vec<Problem>,
}

impl Catalog {
    pub fn discover(config: &Config, discovery: &Discovery) -> Self {
        let mut scan = Scan::new(config);
        scan.roots(roots::of_run(&config.paths, discovery));
        scan.plugins(discovery);
        let overrides = names::Overrides::read(&config.settings, &mut scan.problems);
        let entries = scan.read();
        let mut catalog = Self {
            config: config.clone(),
            discovery: discovery.clone(),
            memory: Memory::new(config, discovery, &mut scan.problems),
            invocable: Shelf::default(),
            agents: Shelf::default(),
            overrides,
            plugins: scan.plugins,
            problems: scan.problems,
        };
        catalog.add(entries.into_iter().chain(bundled::entries(&config.paths)));
        catalog
    }

    /// Adds entries, each of which takes its name from any of a weaker scope.
    pub fn add(&mut self, entries: impl IntoIterator<Item = Entry>) {
        let (agents, mut invocable): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|entry| entry.kind == Kind::Agent);
        invocable.iter_mut().for_each(|entry| self.overrides.apply(entry));
        self.agents.add(agents);
        self.invocable.add(invocable);
    }

    /// The skill or command that answers to a name, with or without its slash.
    pub fn find(&self, name: &str) -> Option<&Entry> {
        self.invocable.find(name.strip_prefix('/').unwrap_or(name))
    }

    pub fn agent(&self, name: &str) -> Option<&Entry> {
        self.agents.find(name)
    }

    /// The skill or command that a mistyped name most likely meant.
    pub fn nearest(&self, name: &str) -> Option<&Entry> {
        self.invocable.nearest(name.strip_prefix('/').unwrap_or(name))
    }

    pub fn nearest_agent(&self, name: &str) -> Option<&Entry> {
        self.agents.nearest(name)
    }

    /// The entries that can be used, strongest scope first.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.all_entries().filter(|entry| entry.is_active())
    }

    /// Shadowed and switched-off entries too.
    pub fn all_entries(&self) -> impl Iterator<Item = &Entry> {
        self.invocable.entries().iter().chain(self.agents.entries())
    }

    pub fn plugins(&self) -> &[Arc<Plugin>] {
        &self.plugins
    }

    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// The usable entries that best match the query, best first.
    pub fn search(&self, query: &str, limit: usize) -> Vec<&Entry> {
        let hits = search::rank(&self.entries().collect::<Vec<_>>(), query);
        hits.into_iter().take(limit).collect()
    }
}

/// A setting that maps names to choices, where a stronger layer wins name by name.
fn merged_setting<T: DeserializeOwned>(
    settings: &Settings,
    key: &str,
    problems: &mut Vec<Problem>,
) -> BTreeMap<String, T> {
    let mut merged = BTreeMap::new();
    for layer in &settings.layers {
        for (name, value) in layer.values.get(key).and_then(Value::as_object).into_iter().flatten()
        {
            match T::deserialize(value) {
                Ok(choice) => drop(merged.insert(name.clone(), choice)),
                Err(error) => problems.push(Problem::new(
                    format!("`{key}.{name}` in {}", layer.path.display()),
                    error,
                )),
            }
        }
    }
    merged
}
