//! Building the policy from settings and flags.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value};

use super::places::resolve;
use super::policy::Fixed;
use super::rule::Source;
use super::{List, Mode, Policy};
use crate::config::{Config, Layer, Scope};

const KEYS: [&str; 10] = [
    "additionalDirectories",
    "allow",
    "ask",
    "blockReadsOutsideWorkingDirectories",
    "blockWritesOutsideWorkingDirectories",
    "defaultMode",
    "deny",
    "denyInsteadOfPrompting",
    // There is no classifier to turn off: `auto` always acts as `default`.
    "disableAutoMode",
    "disableBypassPermissionsMode",
];

/// What the command line adds to the settings.
#[derive(Clone, Debug, Default)]
pub struct PolicyFlags {
    pub mode: Option<Mode>,
    /// Each item may hold several rules.
    pub allow: Vec<String>,
    pub deny: Vec<String>,
    pub extra_folders: Vec<PathBuf>,
}

impl Policy {
    /// The policy, and a notice for each rule or key left out. It believes `config.settings`, so
    /// untrusted powers must be gone from them.
    pub fn new(config: &Config, flags: &PolicyFlags) -> Result<(Self, Vec<String>)> {
        let paths = &config.paths;
        let mut policy = Self {
            fixed: Arc::new(fixed(config)?),
            mode: Mode::Default,
            rules: Vec::new(),
            folders: vec![paths.cwd.clone()],
            readable: Vec::new(),
        };
        let mut notices = Vec::new();
        for layer in &config.settings.layers {
            notices.extend(policy.add_layer(layer)?);
        }
        notices.extend(policy.add_rules(List::Allow, &flags.allow, "--allowedTools"));
        notices.extend(policy.add_rules(List::Deny, &flags.deny, "--disallowedTools"));
        for written in &flags.extra_folders {
            let folder = resolve(&paths.expand(written, &paths.cwd));
            ensure!(folder.is_dir(), "--add-dir {}: there is no such folder", written.display());
            policy.folders.push(folder);
        }
        if let Some(mode) = flags.mode {
            policy.set_mode(mode)?;
        }
        Ok((policy, notices))
    }

    fn add_layer(&mut self, layer: &Layer) -> Result<Vec<String>> {
        let Some(keys) = layer.get::<Map<String, Value>>("permissions")? else {
            return Ok(Vec::new());
        };
        let fixed = Arc::clone(&self.fixed);
        let name = fixed.paths.short(&layer.path);
        let unknown = keys.keys().filter(|key| !KEYS.contains(&key.as_str()));
        let mut notices: Vec<String> = unknown
            .map(|key| format!("{name}: permissions.{key} is not supported and has no effect"))
            .collect();
        for list in [List::Deny, List::Ask, List::Allow] {
            let rules: Vec<String> = layer.get(&format!("permissions.{list}"))?.unwrap_or_default();
            let source = Source { name: name.clone(), anchor: layer.anchor.clone() };
            notices.extend(self.extend(list, &rules, source, layer.scope == Scope::Managed));
        }
        let base = if layer.scope.is_project() { &layer.anchor } else { &fixed.paths.cwd };
        let folders: Option<Vec<String>> = layer.get("permissions.additionalDirectories")?;
        let folders = folders.iter().flatten();
        self.folders.extend(folders.map(|folder| resolve(&fixed.paths.expand(folder, base))));
        if let Some(mode) = layer.get::<String>("permissions.defaultMode")? {
            let mode = mode.parse().with_context(|| format!("{name}: permissions.defaultMode"))?;
            if mode == Mode::Bypass && layer.scope.is_project() {
                notices.push(format!("{name}: a project cannot choose {mode} mode"));
            } else if let Err(error) = self.set_mode(mode) {
                notices.push(format!("{name}: {error}"));
            }
        }
        Ok(notices)
    }
}

fn fixed(config: &Config) -> Result<Fixed> {
    let layers = &config.settings.layers;
    // A restriction holds if any layer sets it, as a deny rule does.
    let is_on = |key: &str, weakest: Scope| {
        layers.iter().filter(|layer| layer.scope >= weakest).try_fold(false, |on, layer| {
            anyhow::Ok(on | layer.get::<bool>(key)?.unwrap_or_default())
        })
    };
    let mut bypass_disabled = false;
    for layer in layers {
        let value = layer.get::<Value>("permissions.disableBypassPermissionsMode")?;
        bypass_disabled |= value.is_some_and(|value| value != false);
    }
    let inherited = config.env.iter().map(|(name, _)| name.to_string_lossy().into_owned());
    let added = config.settings.variables()?.into_iter().map(|(name, _)| name);
    Ok(Fixed {
        paths: config.paths.clone(),
        local_settings: config.paths.project.join(".claude/settings.local.json"),
        exported: inherited.chain(added).collect(),
        bypass_disabled,
        reads_confined: is_on("permissions.blockReadsOutsideWorkingDirectories", Scope::User)?,
        writes_confined: is_on("permissions.blockWritesOutsideWorkingDirectories", Scope::User)?,
        never_asks: is_on("permissions.denyInsteadOfPrompting", Scope::User)?,
        managed_rules_only: is_on("allowManagedPermissionRulesOnly", Scope::Managed)?,
    })
}
