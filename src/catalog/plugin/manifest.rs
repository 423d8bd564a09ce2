//! The JSON files that describe a plugin and a marketplace of plugins.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::config::text;

pub const MANIFEST: &str = ".claude-plugin/plugin.json";
pub const MARKETPLACE: &str = ".claude-plugin/marketplace.json";

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Manifest {
    pub name: Option<String>,
    pub description: Value,
    pub default_enabled: Option<bool>,
    pub skills: Value,
    pub commands: Value,
    pub agents: Value,
    pub hooks: Value,
    pub mcp_servers: Value,
    /// Whether `skills` replaces the usual folder, which it otherwise adds to.
    #[serde(skip)]
    pub lists_every_skill: bool,
}

impl Manifest {
    /// `None` if the plugin has no manifest, which it need not.
    pub fn read(root: &Path) -> Result<Option<Self>> {
        let file = root.join(MANIFEST);
        file.exists().then(|| read_json(&file).context(MANIFEST)).transpose()
    }

    pub fn name_or_folder(&self, root: &Path) -> String {
        let folder = || root.file_name().unwrap_or_default().to_string_lossy().into_owned();
        self.name.clone().filter(|name| !name.is_empty()).unwrap_or_else(folder)
    }
}

#[derive(Deserialize)]
pub struct Marketplace {
    pub plugins: Vec<Listing>,
    #[serde(default)]
    pub metadata: Value,
}

/// One plugin of a marketplace.
#[derive(Clone, Deserialize)]
pub struct Listing {
    pub name: String,
    #[serde(default)]
    pub source: Value,
    /// Any field of a manifest.
    #[serde(flatten)]
    pub fields: Map<String, Value>,
}

impl Marketplace {
    pub fn read(folder: &Path) -> Result<Self> {
        read_json(&folder.join(MARKETPLACE)).context(MARKETPLACE)
    }
}

impl Listing {
    /// Whether the plugin shares its folder with the rest of the marketplace.
    pub fn is_at_root(&self) -> bool {
        matches!(self.source.as_str(), Some("." | "./"))
    }

    /// The manifest of a plugin that has none of its own.
    pub fn manifest(&self) -> Result<Manifest> {
        let manifest = Manifest::deserialize(&self.fields)?;
        let lists_every_skill = self.is_at_root() && !manifest.skills.is_null();
        Ok(Manifest { name: Some(self.name.clone()), lists_every_skill, ..manifest })
    }

    /// The plugin's own manifest with the parts that only this listing names. Unless the listing is
    /// `strict`, as by default, it is the whole definition.
    pub fn complete(&self, own: Option<Map<String, Value>>) -> Map<String, Value> {
        let is_strict = self.fields.get("strict") != Some(&Value::Bool(false));
        let mut whole = own.filter(|_| is_strict).unwrap_or_default();
        whole.entry("name").or_insert(self.name.clone().into());
        for part in ["skills", "commands", "agents", "hooks", "mcpServers"] {
            if let Some(value) = self.fields.get(part) {
                whole.entry(part).or_insert(value.clone());
            }
        }
        whole
    }
}

/// A manifest's field holds one item or a list of them.
pub fn items(field: &Value) -> &[Value] {
    match field {
        Value::Null => &[],
        Value::Array(items) => items,
        one => std::slice::from_ref(one),
    }
}

pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let json = text::read(path, text::INSTRUCTION_LIMIT)?;
    serde_json::from_str(&json).context("it is not the JSON that it should be")
}

/// A relative path joined to `root`, or `None` if its words lead out of `root`.
pub fn inside(root: &Path, written: &str) -> Option<PathBuf> {
    let stays = |part| matches!(part, Component::Normal(_) | Component::CurDir);
    Path::new(written).components().all(stays).then(|| root.join(written).components().collect())
}
