//! Settings files as ordered layers. Each module reads its own keys from them.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Paths, text};

/// Whose a layer is, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    User,
    Project,
    Local,
    Flag,
    Managed,
}

impl Scope {
    /// Whether the file may have come with the repository, from someone other than the user.
    pub fn is_project(self) -> bool {
        matches!(self, Self::Project | Self::Local)
    }
}

/// One settings file.
#[derive(Clone, Debug)]
pub struct Layer {
    pub scope: Scope,
    /// The file, or `--settings` for JSON on the command line.
    pub path: PathBuf,
    /// Where its `/path` rules and relative folders start.
    pub anchor: PathBuf,
    /// Always an object.
    pub values: Value,
}

impl Layer {
    /// The value at a dotted `key`, such as `permissions.allow`.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let found = key.split('.').try_fold(&self.values, |value, name| value.get(name));
        found
            .filter(|value| !value.is_null())
            .map(T::deserialize)
            .transpose()
            .with_context(|| format!("{}: `{key}` has the wrong form", self.path.display()))
    }

    /// `None` if there is no such file. One that cannot be read is an error, as it may hold denies.
    pub fn read(scope: Scope, path: PathBuf, anchor: &Path) -> Result<Option<Self>> {
        match text::read(&path, text::INSTRUCTION_LIMIT) {
            Ok(json) => Self::parse(scope, path, anchor, &json).map(Some),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            Err(error) => Err(error).context(format!("cannot read {}", path.display())),
        }
    }

    fn parse(scope: Scope, path: PathBuf, anchor: &Path, json: &str) -> Result<Self> {
        let json = if json.trim().is_empty() { "{}" } else { json };
        let values = serde_json::from_str(json).map(Value::Object).map_err(|error| {
            anyhow!(
                "{} is not a JSON object: {error}\n\
                 Settings may hold deny rules, so nothing runs until the file is mended or removed.",
                path.display()
            )
        })?;
        Ok(Self { scope, path, anchor: anchor.to_owned(), values })
    }

    fn from_flag(argument: &str, paths: &Paths) -> Result<Self> {
        if argument.trim_start().starts_with('{') {
            return Self::parse(Scope::Flag, "--settings".into(), &paths.cwd, argument);
        }
        let path = paths.expand(argument, &paths.cwd);
        let json = text::read_argument(&path, text::INSTRUCTION_LIMIT)
            .with_context(|| format!("cannot read --settings {argument}"))?;
        let anchor = path.parent().unwrap_or(&paths.cwd).to_owned();
        Self::parse(Scope::Flag, path, &anchor, &json)
    }
}

/// Which layers to load. Managed settings always load.
#[derive(Clone, Debug)]
pub struct SettingsSources {
    pub scopes: Vec<Scope>,
    /// Each is a file name, or JSON text.
    pub flags: Vec<String>,
}

impl Default for SettingsSources {
    fn default() -> Self {
        Self { scopes: vec![Scope::User, Scope::Project, Scope::Local], flags: Vec::new() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// From the weakest to the strongest.
    pub layers: Vec<Layer>,
}

impl Settings {
    /// Loads every layer whole, the project's powers included.
    pub fn load(paths: &Paths, sources: &SettingsSources) -> Result<Self> {
        let mut layers = Vec::new();
        for (scope, path, anchor) in files(paths) {
            if scope == Scope::Managed || sources.scopes.contains(&scope) {
                layers.extend(Layer::read(scope, path, anchor)?);
            }
        }
        for argument in &sources.flags {
            layers.push(Layer::from_flag(argument, paths)?);
        }
        layers.sort_by_key(|layer| layer.scope);
        Ok(Self { layers })
    }

    /// The strongest layer's value.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        self.layers.iter().rev().find_map(|layer| layer.get(key).transpose()).transpose()
    }

    /// Every layer's items, weakest first.
    pub fn list<T: DeserializeOwned>(&self, key: &str) -> Result<Vec<T>> {
        let mut items = Vec::new();
        for layer in &self.layers {
            items.extend(layer.get::<Vec<T>>(key)?.unwrap_or_default());
        }
        Ok(items)
    }

    /// The layers that no project wrote: the only ones that may set endpoint, key, prices or trust.
    pub fn personal(&self) -> Self {
        let own = self.layers.iter().filter(|layer| !layer.scope.is_project());
        Self { layers: own.cloned().collect() }
    }

    /// The `env` entries of every layer, weakest first.
    pub fn variables(&self) -> Result<Vec<(String, String)>> {
        let mut variables = Vec::new();
        for layer in &self.layers {
            let entries = layer.get::<serde_json::Map<String, Value>>("env")?.unwrap_or_default();
            variables.extend(entries.into_iter().map(|(name, value)| match value {
                Value::String(text) => (name, text),
                other => (name, other.to_string()),
            }));
        }
        Ok(variables)
    }
}

fn files(paths: &Paths) -> Vec<(Scope, PathBuf, &Path)> {
    let personal = paths.personal.join("settings.json");
    let mut files = vec![(Scope::User, personal.clone(), &*paths.personal)];
    // The root's files count in a subfolder too, or a `cd` would switch its deny rules off.
    let mut folders = vec![&*paths.project, &*paths.cwd];
    folders.dedup();
    for folder in folders {
        let shared = folder.join(".claude/settings.json");
        if shared != personal {
            files.push((Scope::Project, shared, folder));
        }
        files.push((Scope::Local, folder.join(".claude/settings.local.json"), folder));
    }
    let mut managed: Vec<PathBuf> = std::fs::read_dir(paths.managed.join("managed-settings.d"))
        .into_iter()
        .flatten()
        .filter_map(|entry| Some(entry.ok()?.path()))
        .filter(|path| path.extension().is_some_and(|extension| extension == "json"))
        .collect();
    managed.sort();
    managed.insert(0, paths.managed.join("managed-settings.json"));
    files.extend(managed.into_iter().map(|path| (Scope::Managed, path, &*paths.cwd)));
    files
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(layers: &[(Scope, &str)]) -> Settings {
        let parse = |&(scope, json)| Layer::parse(scope, "s.json".into(), Path::new("/"), json);
        Settings { layers: layers.iter().map(|layer| parse(layer).unwrap()).collect() }
    }

    #[test]
    fn the_strongest_scalar_wins_and_lists_merge() {
        let all = settings(&[
            (Scope::User, r#"{"model": "opus", "permissions": {"deny": ["A"]}}"#),
            (Scope::Project, r#"{"model": "haiku", "permissions": {"deny": ["B"]}}"#),
            (Scope::Local, ""),
        ]);
        assert_eq!(all.get::<String>("model").unwrap().unwrap(), "haiku");
        assert_eq!(all.personal().get::<String>("model").unwrap().unwrap(), "opus");
        assert_eq!(all.list::<String>("permissions.deny").unwrap(), ["A", "B"]);
    }

    #[test]
    fn a_wrong_type_names_its_file_and_key() {
        let all = settings(&[(Scope::User, r#"{"permissions": {"deny": "Bash"}}"#)]);
        let error = all.list::<String>("permissions.deny").unwrap_err();
        assert_eq!(error.to_string(), "s.json: `permissions.deny` has the wrong form");
    }
}
