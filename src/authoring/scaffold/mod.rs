//! The starting files of a new skill, command or subagent.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::eval::case_file_of;
use super::lint::name_flaw;
use crate::catalog::Kind;

/// Files that do not exist yet, with their texts.
pub struct Scaffold(Vec<(PathBuf, String)>);

impl Scaffold {
    /// `home` is a `.claude` folder.
    pub fn plan(kind: Kind, name: &str, description: Option<&str>, home: &Path) -> Result<Self> {
        let route: Vec<_> = name.split(|c| c == ':' && kind == Kind::Command).collect();
        if let Some(flaw) = route.iter().find_map(|part| name_flaw(part)) {
            bail!("the name `{name}` {flaw}, as in `release-notes`");
        }
        let stem = home.join(kind.folder_name()).join(route.join("/"));
        let (path, text) = match kind {
            Kind::Skill => (stem.join("SKILL.md"), include_str!("skill.md")),
            Kind::Command => (stem.with_extension("md"), include_str!("command.md")),
            Kind::Agent => (stem.with_extension("md"), include_str!("agent.md")),
        };
        let words = name.replace(['-', ':'], " ");
        let stock = format!("Handles {words}. Use when the user asks about {words}.");
        let description = description.map(str::trim).filter(|text| !text.is_empty());
        let description = Value::from(description.unwrap_or(&stock)).to_string();
        // YAML would take a bare `2048` for a number.
        let yaml_name =
            if name.starts_with(char::is_alphabetic) { name.into() } else { format!("\"{name}\"") };
        let fill = |text: &str| {
            let text = text.replace("{name}", &yaml_name).replace("{words}", &words);
            text.replace("{description}", &description)
        };
        let mut files = vec![(path.clone(), fill(text))];
        if kind != Kind::Agent {
            files.push((case_file_of(&path), fill(include_str!("cases.yaml"))));
        }
        let taken =
            files.iter().map(|(path, _)| path).chain((kind == Kind::Skill).then_some(&stem));
        for path in taken {
            let is_free = path.symlink_metadata().is_err();
            ensure!(is_free, "{} exists already; edit it, or choose another name", path.display());
        }
        Ok(Self(files))
    }

    pub fn write(self) -> Result<Vec<PathBuf>> {
        let write = |(path, text): (PathBuf, String)| {
            let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
            let written = folder.and_then(|()| File::create_new(&path)?.write_all(text.as_bytes()));
            written.with_context(|| format!("cannot write {}", path.display()))?;
            Ok(path)
        };
        self.0.into_iter().map(write).collect()
    }
}
