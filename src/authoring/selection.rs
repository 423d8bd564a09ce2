//! The files that a user means by some paths, or by none.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use walkdir::{DirEntry, WalkDir};

use crate::catalog::{Catalog, Discovery, Entry, Kind, Problem, Scope};
use crate::config::Config;

const SETTINGS: [&str; 4] =
    [".claude/settings.json", ".claude/settings.local.json", ".mcp.json", "hooks/hooks.json"];
const MANIFEST: &str = ".claude-plugin/plugin.json";
const DEPTH_LIMIT: usize = 12;

pub struct Selection {
    /// What a run here would see, and the plugins that hold chosen files.
    pub catalog: Catalog,
    pub entries: Vec<Entry>,
    /// Settings, hooks and MCP servers.
    pub json_files: Vec<PathBuf>,
    pub problems: Vec<Problem>,
}

impl Selection {
    /// With no path: the project's own files or, if it has none, what is under the working folder.
    pub fn of(paths: &[PathBuf], config: &Config) -> Result<Self> {
        if !paths.is_empty() {
            return Self::under(paths, config);
        }
        let project = Self::of_project(config);
        let is_empty = project.entries.is_empty() && project.problems.is_empty();
        if is_empty && config.paths.cwd != config.paths.home {
            let mut found = Self::under(std::slice::from_ref(&config.paths.cwd), config)?;
            found.json_files.retain(|file| !project.json_files.contains(file));
            found.json_files.extend(project.json_files);
            return Ok(found);
        }
        Ok(project)
    }

    fn of_project(config: &Config) -> Self {
        let catalog = Catalog::discover(config, &Discovery::default());
        let root = &config.paths.project;
        let own = |entry: &&Entry| entry.scope == Scope::Project || entry.needs_trust();
        let folders = config.paths.cwd.ancestors().filter(|folder| folder.starts_with(root));
        let json_files = folders.flat_map(|folder| SETTINGS.map(|name| folder.join(name)));
        Self {
            entries: catalog.all_entries().filter(own).cloned().collect(),
            json_files: json_files.filter(|file| file.exists()).collect(),
            problems: problems_under(&catalog, std::slice::from_ref(root)),
            catalog,
        }
    }

    fn under(paths: &[PathBuf], config: &Config) -> Result<Self> {
        let roots = paths.iter().map(|path| locate(path)).collect::<Result<Vec<_>>>()?;
        let mut seen = HashSet::new();
        let mut files: Vec<_> = roots.iter().flat_map(|root| walk(root)).collect();
        files.retain(|(path, _)| seen.insert(path.clone()));
        let plugins = files.iter().filter_map(|(path, _)| {
            path.ancestors().find(|folder| folder.join(MANIFEST).exists()).map(Path::to_owned)
        });
        let mut plugin_dirs: Vec<_> = plugins.collect();
        plugin_dirs.dedup();
        let catalog = Catalog::discover(config, &Discovery { plugin_dirs, ..Discovery::default() });
        let mut problems = problems_under(&catalog, &roots);
        let known: HashMap<_, _> =
            catalog.all_entries().map(|entry| (&entry.path, entry)).collect();
        let (mut entries, mut json_files) = (Vec::new(), Vec::new());
        for (path, kind) in files {
            match (kind, known.get(&path)) {
                _ if problems.iter().any(|problem| problem.path == path) => {}
                (None, _) => json_files.push(path),
                (_, Some(&entry)) => entries.push(entry.clone()),
                (Some(kind), None) => match Entry::at(&path, kind) {
                    Ok(entry) => entries.push(entry),
                    Err(error) => {
                        problems.push(Problem { path, cause: error.root_cause().to_string() });
                    }
                },
            }
        }
        Ok(Self { catalog, entries, json_files, problems })
    }

    /// The catalog with the chosen entries in it, wherever they lie.
    pub fn whole_catalog(&self) -> Catalog {
        let known: HashSet<_> = self.catalog.all_entries().map(|entry| &entry.path).collect();
        let mut catalog = self.catalog.clone();
        catalog.add(self.entries.iter().filter(|entry| !known.contains(&entry.path)).cloned());
        catalog
    }

    pub fn file_count(&self) -> usize {
        self.entries.len() + self.json_files.len() + self.problems.len()
    }
}

/// The path without `..` and linked folders. A linked file keeps its own name, which may matter.
fn locate(path: &Path) -> Result<PathBuf> {
    let real = path.canonicalize().with_context(|| format!("cannot open {}", path.display()))?;
    let path = std::path::absolute(path)?;
    Ok(match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) => folder.canonicalize()?.join(name),
        _ => real,
    })
}

fn problems_under(catalog: &Catalog, roots: &[PathBuf]) -> Vec<Problem> {
    let inside = |problem: &&Problem| roots.iter().any(|root| problem.path.starts_with(root));
    catalog.problems().iter().filter(inside).cloned().collect()
}

/// Each file with its kind, which is `None` for JSON.
fn walk(root: &Path) -> Vec<(PathBuf, Option<Kind>)> {
    if !root.is_dir() {
        let is_json = root.extension().is_some_and(|extension| extension == "json");
        let kind = (!is_json).then(|| kind_of(root, root).unwrap_or(Kind::Command));
        return vec![(root.to_owned(), kind)];
    }
    let tree = WalkDir::new(root).follow_links(true).max_depth(DEPTH_LIMIT);
    // A skill's own file comes first, so that the rest of its folder can be passed over.
    let tree = tree.sort_by_key(|item| (!is_skill_file(item.path()), item.file_name().to_owned()));
    let mut tree = tree.into_iter().filter_entry(|item| item.depth() == 0 || !is_ignored(item));
    let mut files = Vec::new();
    while let Some(item) = tree.next() {
        let Some(item) = item.ok().filter(|item| item.file_type().is_file()) else { continue };
        let path = item.into_path();
        let kind = kind_of(&path, root);
        if kind == Some(Kind::Skill) {
            tree.skip_current_dir();
        }
        if kind.is_some() || SETTINGS.iter().any(|name| path.ends_with(name)) {
            files.push((path, kind));
        }
    }
    files
}

fn kind_of(file: &Path, root: &Path) -> Option<Kind> {
    if is_skill_file(file) {
        return Some(Kind::Skill);
    }
    file.extension().filter(|extension| extension.eq_ignore_ascii_case("md"))?;
    file.ancestors().find_map(|folder| {
        let kinds = [Kind::Command, Kind::Agent];
        let kind = kinds.into_iter().find(|kind| folder.ends_with(kind.folder_name()))?;
        // A program's own `src/commands` holds no slash commands.
        let holder = folder.parent()?;
        let meant = holder.ends_with(".claude") || holder.join(MANIFEST).exists();
        (meant || root.starts_with(holder)).then_some(kind)
    })
}

fn is_skill_file(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.eq_ignore_ascii_case("SKILL.md"))
}

fn is_ignored(item: &DirEntry) -> bool {
    match &*item.file_name().to_string_lossy() {
        ".claude" | ".agents" | ".mcp.json" => false,
        "node_modules" | "__MACOSX" => true,
        name => name.starts_with('.') || item.path().join("CACHEDIR.TAG").exists(),
    }
}
