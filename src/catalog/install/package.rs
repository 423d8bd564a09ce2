//! A skill or plugin that has been copied aside, so that what is shown is what gets installed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use tempfile::TempDir;

use super::{Pin, lock, tree};
use crate::catalog::plugin::manifest::{self, MANIFEST, Manifest};
use crate::catalog::roots::Root;
use crate::catalog::walk::Walk;
use crate::catalog::{Entry, Kind, Plugin, Problem, Scope};
use crate::config::{Power, atomic};

pub struct Package {
    pub name: String,
    pub pin: Pin,
    pub is_plugin: bool,
    /// The kind of each entry that it brings.
    pub entries: Vec<Kind>,
    /// With paths from the package's name on.
    pub powers: Vec<Power>,
    pub problems: Vec<Problem>,
    stage: TempDir,
}

impl Package {
    /// Makes the package that `pin` describes from the files at `root`, and sets the pin's hash.
    pub fn stage(name: &str, mut pin: Pin, root: &Path) -> Result<Self> {
        lock::check_name(name)?;
        let stage = tempfile::tempdir().context("cannot make a temporary folder")?;
        let (from, to) = (pin.source.folder_in(root)?, stage.path().join(name));
        tree::copy(&from, &to, root, &left_out(&pin, &from)?)?;
        if let Some(manifest) = &pin.manifest {
            atomic::write(&to.join(MANIFEST), &serde_json::to_vec_pretty(manifest)?)?;
        }
        pin.sha256 = tree::sha256(&to)?;
        let is_plugin = to.join(MANIFEST).exists();
        let (entries, powers, problems) = Default::default();
        let mut package =
            Self { name: name.into(), pin, is_plugin, entries, powers, problems, stage };
        package.inspect()?;
        Ok(package)
    }

    pub(super) fn folder(&self) -> PathBuf {
        self.stage.path().join(&self.name)
    }

    fn inspect(&mut self) -> Result<()> {
        let folder = self.folder();
        let roots = match Manifest::read(&folder)? {
            Some(manifest) => {
                let plugin = Arc::new(Plugin::new(&folder, &manifest, &mut self.problems)?);
                self.powers = plugin.powers();
                plugin.roots()
            }
            None => vec![Root::new(folder, Kind::Skill, Scope::Plugin)],
        };
        let mut files = Vec::new();
        for root in roots {
            let walk = root.walk();
            ensure!(walk.plugins.is_empty(), "it holds another plugin among its skills");
            files.extend(walk.files.into_iter().map(|file| (root.kind, file.path)));
            self.problems.extend(walk.problems);
        }
        files.sort();
        files.dedup();
        for (kind, file) in files {
            match Entry::at(&file, kind).and_then(|entry| entry.load()) {
                Ok(document) => {
                    self.entries.push(kind);
                    self.powers.extend(document.powers());
                }
                Err(error) => self.problems.push(Problem::new(file, error.root_cause())),
            }
        }
        ensure!(
            !self.entries.is_empty() || !self.powers.is_empty(),
            "it holds nothing that claude-cli can use"
        );
        let problems = self.problems.iter_mut().map(|problem| &mut problem.path);
        for path in self.powers.iter_mut().map(|power| &mut power.source).chain(problems) {
            *path = path.strip_prefix(self.stage.path()).unwrap_or(path).to_owned();
        }
        Ok(())
    }
}

/// The set-up for working on the source itself, unless the manifest draws on it, and the skills of
/// a marketplace's other plugins.
fn left_out(pin: &Pin, from: &Path) -> Result<Vec<PathBuf>> {
    let manifest = pin.manifest.clone().or_else(|| manifest::read_json(&from.join(MANIFEST)).ok());
    let needs_set_up = serde_json::to_string(&manifest)?.contains(".claude/");
    let mut folders = Vec::from_iter((!needs_set_up).then(|| from.join(".claude")));
    if let Some(manifest) = pin.manifest.as_ref().filter(|_| pin.only_listed_skills) {
        let skills = Manifest::deserialize(manifest)?.skills;
        let listed = manifest::items(&skills)
            .iter()
            .filter_map(|path| manifest::inside(from, path.as_str()?));
        let listed: Vec<_> = listed.collect();
        let all = Walk::skills(from).files;
        let others = all.iter().filter_map(|file| file.path.parent());
        folders.extend(
            others
                .filter(|skill| !listed.iter().any(|own| skill.starts_with(own)))
                .map(Path::to_owned),
        );
    }
    Ok(folders)
}
