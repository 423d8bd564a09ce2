//! Which plugins a run has: those named by a flag, installed by Claude Code, or kept among skills.

use std::collections::BTreeMap;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::Plugin;
use super::manifest::{Manifest, Marketplace, read_json};
use crate::catalog::{Problem, hash, merged_setting};
use crate::config::{Config, Paths};

const SETTING: &str = "enabledPlugins";

#[derive(Default, Deserialize)]
struct Registry {
    plugins: BTreeMap<String, Installations>,
}

/// The registry's first version had one installation a plugin.
#[derive(Deserialize)]
#[serde(untagged)]
enum Installations {
    Many(Vec<Installation>),
    One(Installation),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Installation {
    install_path: PathBuf,
    project_path: Option<PathBuf>,
}

pub fn named(config: &Config, folders: &[PathBuf], problems: &mut Vec<Problem>) -> Vec<Plugin> {
    let mut plugins = Vec::new();
    for folder in folders {
        let root = config.paths.expand(folder, &config.paths.cwd);
        let plugin = open(&root).and_then(|root| {
            let plugin = Plugin::new(&root, &Manifest::read(&root)?.unwrap_or_default(), problems)?;
            Ok(Plugin {
                data: data_folder(&config.paths, &format!("{}@inline", plugin.name)),
                ..plugin
            })
        });
        plugins.extend(plugin.map_err(|error| problems.push(Problem::new(root, error))));
    }
    plugins
}

pub fn installed(config: &Config, problems: &mut Vec<Problem>) -> Vec<Plugin> {
    let mut enabled: BTreeMap<_, bool> = merged_setting(&config.settings, SETTING, problems);
    enabled.retain(|id, on| *on && !id.ends_with("@skills-dir"));
    if enabled.is_empty() {
        return Vec::new();
    }
    let file = config.paths.personal.join("plugins/installed_plugins.json");
    let registry = match file.exists().then(|| read_json::<Registry>(&file)).transpose() {
        Ok(registry) => registry.unwrap_or_default(),
        Err(error) => {
            problems.push(Problem::new(file, error));
            return Vec::new();
        }
    };
    let mut plugins = Vec::new();
    for id in enabled.keys() {
        let plugin = registry.load(id, &config.paths, problems);
        plugins.extend(plugin.map_err(|error| problems.push(Problem::new(id, error))));
    }
    plugins
}

/// `None` if the plugin is switched off or broken.
pub fn among_skills(
    config: &Config,
    root: &Path,
    in_project: bool,
    problems: &mut Vec<Problem>,
) -> Option<Plugin> {
    let mut load = || -> Result<Option<Plugin>> {
        let manifest = Manifest::read(root)?.unwrap_or_default();
        let mut id = format!("{}@skills-dir", manifest.name_or_folder(root));
        // `installed` reports what is wrong with the setting.
        let chosen = merged_setting(&config.settings, SETTING, &mut Vec::new()).remove(&id);
        if chosen.or(manifest.default_enabled) == Some(false) {
            return Ok(None);
        }
        if in_project {
            // A project's plugin must not be handed the data of another that has its name.
            id = format!("{id}-{:016x}", hash::of(root.as_os_str().as_bytes()));
        }
        let plugin = Plugin::new(root, &manifest, problems)?;
        Ok(Some(Plugin { in_project, data: data_folder(&config.paths, &id), ..plugin }))
    };
    load().map_err(|error| problems.push(Problem::new(root, error))).ok()?
}

impl Registry {
    fn load(&self, id: &str, paths: &Paths, problems: &mut Vec<Problem>) -> Result<Plugin> {
        let installations = match self.plugins.get(id) {
            Some(Installations::Many(many)) => &many[..],
            Some(Installations::One(one)) => std::slice::from_ref(one),
            None => &[],
        };
        let applies = |one: &&Installation| {
            one.project_path.as_ref().is_none_or(|project| paths.cwd.starts_with(project))
        };
        let nearest = installations.iter().filter(applies).max_by_key(|one| &one.project_path);
        let installation = nearest.context("the plugin is enabled, but not installed here")?;
        let root = open(&paths.expand(&installation.install_path, &paths.personal))?;
        let manifest = match Manifest::read(&root)? {
            Some(manifest) => manifest,
            None => listed_manifest(id, &root, paths)?,
        };
        Ok(Plugin { data: data_folder(paths, id), ..Plugin::new(&root, &manifest, problems)? })
    }
}

/// What its marketplace says of a plugin. Its folder is named for its version, so that is no name.
fn listed_manifest(id: &str, root: &Path, paths: &Paths) -> Result<Manifest> {
    let (name, marketplace) = id.split_once('@').unwrap_or((id, ""));
    let copies = [root.to_owned(), paths.personal.join("plugins/marketplaces").join(marketplace)];
    let marketplaces = copies.iter().filter_map(|folder| Marketplace::read(folder).ok());
    match marketplaces.flat_map(|found| found.plugins).find(|listing| listing.name == name) {
        Some(listing) => listing.manifest(),
        None => Ok(Manifest { name: Some(name.to_owned()), ..Manifest::default() }),
    }
}

fn open(folder: &Path) -> Result<PathBuf> {
    let root = folder.canonicalize().context("cannot open the plugin's folder")?;
    ensure!(root.is_dir(), "a plugin must be a folder");
    Ok(root)
}

/// Claude Code's folder where there is one, so that both see the same data; else one of ours.
fn data_folder(paths: &Paths, id: &str) -> PathBuf {
    let name = id.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    let shared = paths.personal.join("plugins/data").join(&name);
    if shared.is_dir() { shared } else { paths.state.join("plugin-data").join(name) }
}
