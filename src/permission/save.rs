//! What "always" does: it keeps rules for this run, and for later ones.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};

use super::rule::Source;
use super::{List, Policy};
use crate::config::trust::{self, Trust};
use crate::config::{Layer, Scope, atomic};

impl Policy {
    /// Allows `rules` from now on, and saves them in `.claude/settings.local.json`, whose path is
    /// returned if it was written. If saving fails they last for the run.
    pub fn allow_always(&mut self, rules: &[String], trust: &Trust) -> Result<Option<PathBuf>> {
        let paths = self.fixed.paths.clone();
        let source = Source { name: "your answer".into(), anchor: paths.cwd.clone() };
        if let Some(notice) = self.extend(List::Allow, rules, source, false).pop() {
            bail!(notice);
        }
        let lasting: Vec<&String> = rules.iter().filter(|rule| is_saved(rule)).collect();
        if lasting.is_empty() {
            return Ok(None);
        }
        let path = self.fixed.local_settings.clone();
        // Through a link, a repository could have the rules land in the user's own settings.
        if super::places::resolve(&path) != path {
            bail!("{} is behind a link, so the rule lasts only for this run", paths.short(&path));
        }
        let layer = Layer::read(Scope::Local, path.clone(), &paths.project)?;
        let mut values = layer.map_or_else(|| json!({}), |layer| layer.values);
        let allowed = allow_list(&mut values)
            .with_context(|| format!("{}: `permissions.allow` is not a list", path.display()))?;
        for rule in &lasting {
            if !allowed.iter().any(|known| known == *rule) {
                allowed.push(rule.as_str().into());
            }
        }
        atomic::write(&path, format!("{values:#}\n").as_bytes())
            .with_context(|| format!("cannot save the rule in {}", path.display()))?;
        let powers: Vec<_> = lasting.iter().map(|rule| trust::allow_power(&path, rule)).collect();
        trust.grant(&powers)?;
        Ok(Some(path))
    }
}

/// Leave to edit a file is given for the work in hand, so it lasts only for the run.
pub fn is_saved(rule: &str) -> bool {
    !rule.starts_with("Edit")
}

fn allow_list(values: &mut Value) -> Option<&mut Vec<Value>> {
    let permissions = values.as_object_mut()?.entry("permissions").or_insert_with(|| json!({}));
    permissions.as_object_mut()?.entry("allow").or_insert_with(|| json!([])).as_array_mut()
}
