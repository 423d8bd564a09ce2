//! Plugins: folders that bring entries under a namespace, and hooks, MCP servers and programs.

mod enabled;
pub mod manifest;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
pub use enabled::{among_skills, installed, named};
pub use manifest::MANIFEST;
use manifest::{Manifest, items};
use serde_json::{Map, Value};

use super::names::is_presentable;
use super::roots::Root;
use super::walk::skill_file_in;
use super::{Kind, Problem, Scope};
use crate::config::{Power, atomic};

/// A JSON object that a plugin brings, with the file that it stands in.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub source: PathBuf,
    pub values: Map<String, Value>,
}

#[derive(Debug)]
pub struct Plugin {
    pub name: String,
    pub root: PathBuf,
    /// Whether it came with the project, so that its [`powers`](Self::powers) need trust.
    pub in_project: bool,
    /// Each maps events to matchers, as the `hooks` setting does. Variables are not yet expanded.
    pub hooks: Vec<Definition>,
    /// Each maps names to servers, as `mcpServers` does. Variables are not yet expanded.
    pub mcp_servers: Vec<Definition>,
    /// A folder of programs for the `PATH` of shell commands.
    pub bin: Option<PathBuf>,
    /// Where it may keep files from one version to the next.
    data: PathBuf,
    sources: Vec<(Kind, PathBuf)>,
}

impl Plugin {
    /// A part that cannot be read is left out as a problem; the rest loads.
    pub(super) fn new(
        root: &Path,
        manifest: &Manifest,
        problems: &mut Vec<Problem>,
    ) -> Result<Self> {
        let name = manifest.name_or_folder(root);
        ensure!(
            is_presentable(&name) && !name.contains([':', '/', ' ']) && !name.starts_with('.'),
            "{name:?} cannot be a plugin's name; use letters, digits and hyphens"
        );
        let mut parts = Parts { root, problems };
        let mut sources = Vec::new();
        for (kind, listed) in [
            (Kind::Skill, &manifest.skills),
            (Kind::Command, &manifest.commands),
            (Kind::Agent, &manifest.agents),
        ] {
            let adds = kind == Kind::Skill && !manifest.lists_every_skill;
            if listed.is_null() || adds {
                sources.push((kind, default_source(root, kind)));
            }
            let listed = items(listed).iter().filter_map(|path| parts.path(path));
            sources.extend(listed.map(|path| (kind, path)));
        }
        Ok(Self {
            hooks: parts.definitions("hooks", "hooks/hooks.json", &manifest.hooks),
            mcp_servers: parts.definitions("mcpServers", ".mcp.json", &manifest.mcp_servers),
            bin: Some(root.join("bin")).filter(|bin| bin.is_dir()),
            root: root.to_owned(),
            in_project: false,
            data: PathBuf::new(),
            sources,
            name,
        })
    }

    /// `CLAUDE_PLUGIN_ROOT` and `CLAUDE_PLUGIN_DATA`, for its texts, hooks and servers.
    pub fn variables(&self) -> [(&'static str, String); 2] {
        // Whatever writes there reports the failure, and most plugins never do.
        atomic::create_private_folder(&self.data).ok();
        [("CLAUDE_PLUGIN_ROOT", &self.root), ("CLAUDE_PLUGIN_DATA", &self.data)]
            .map(|(name, path)| (name, path.to_string_lossy().into_owned()))
    }

    /// What takes effect merely because the plugin is loaded.
    pub fn powers(&self) -> Vec<Power> {
        let mut powers = Vec::new();
        for (noun, definitions) in [("hook", &self.hooks), ("MCP server", &self.mcp_servers)] {
            for Definition { source, values } in definitions {
                let asks = values.iter().map(|(name, value)| format!("{noun} {name} {value}"));
                powers.extend(asks.map(|what| Power::new(source, what)));
            }
        }
        powers.extend(self.bin.iter().map(|bin| Power::new(bin, "put its programs on PATH")));
        powers
            .into_iter()
            .map(|power| Power { scripts: Some(self.root.clone()), ..power })
            .collect()
    }

    pub(super) fn roots(self: &Arc<Self>) -> Vec<Root> {
        let root = |(kind, path): &(Kind, PathBuf)| Root {
            plugin: Some(self.clone()),
            ..Root::new(path.clone(), *kind, Scope::Plugin)
        };
        self.sources.iter().map(root).collect()
    }
}

fn default_source(root: &Path, kind: Kind) -> PathBuf {
    let folder = root.join(kind.folder_name());
    let is_one_skill = kind == Kind::Skill && !folder.exists() && skill_file_in(root).is_some();
    if is_one_skill { root.to_owned() } else { folder }
}

/// Finds what a manifest refers to.
struct Parts<'a> {
    root: &'a Path,
    problems: &'a mut Vec<Problem>,
}

impl Parts<'_> {
    fn path(&mut self, written: &Value) -> Option<PathBuf> {
        let path = written.as_str().and_then(|path| manifest::inside(self.root, path));
        let path = path.filter(|path| path.exists());
        if path.is_none() {
            let cause = format!("its part {written} is not a path that exists inside the plugin");
            self.problems.push(Problem::new(self.root.join(MANIFEST), cause));
        }
        path
    }

    /// The usual file, then what the manifest holds or names. Each may be wrapped in `key`.
    fn definitions(&mut self, key: &str, usual: &str, listed: &Value) -> Vec<Definition> {
        let mut files = Vec::from_iter(Some(self.root.join(usual)).filter(|file| file.exists()));
        let mut found = Vec::new();
        for item in items(listed) {
            match item {
                Value::Object(values) => found.push((self.root.join(MANIFEST), values.clone())),
                path => files.extend(self.path(path)),
            }
        }
        files.sort();
        files.dedup();
        for file in files {
            match manifest::read_json(&file) {
                Ok(values) => found.push((file, values)),
                Err(error) => self.problems.push(Problem::new(file, error)),
            }
        }
        let unwrapped = found.into_iter().map(|(source, mut values)| match values.remove(key) {
            Some(Value::Object(inner)) => Definition { source, values: inner },
            _ => Definition { source, values },
        });
        unwrapped.collect()
    }
}
