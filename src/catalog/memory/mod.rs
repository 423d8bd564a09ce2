//! Memory files: `CLAUDE.md`, `AGENTS.md` and rules. This module finds them; [`Reader`] reads them.

mod folder;
mod markdown;
mod reader;

use std::path::{Path, PathBuf};

use anyhow::Result;
use folder::{CLAUDE, Folder};
pub use reader::{Access, Reader};
use serde::Deserialize;

use super::globs::Globs;
use super::summary::read_markdown;
use super::walk::Walk;
use super::{Discovery, Frontmatter, Problem};
use crate::config::{Config, Paths, Scope};

/// The `instructionFiles` setting.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Choice {
    #[default]
    ClaudeMdOrAgentsMd,
    ClaudeMdAndAgentsMd,
    ClaudeMd,
    ManagedOnly,
}

#[derive(Clone, Debug)]
pub struct MemoryFile {
    pub path: PathBuf,
    /// A rule's `paths`: it applies once a file that matches has been touched.
    pub only_for: Option<Globs>,
    /// For a file that others may have written, the folder that it may draw on without trust.
    bounds: Option<PathBuf>,
    is_rule: bool,
}

impl MemoryFile {
    fn at(path: PathBuf) -> Self {
        Self { path, only_for: None, bounds: None, is_rule: false }
    }
}

#[derive(Clone)]
pub struct Memory {
    paths: Paths,
    discovery: Discovery,
    choice: Choice,
    excludes: Option<Globs>,
}

impl Memory {
    pub fn new(config: &Config, discovery: &Discovery, problems: &mut Vec<Problem>) -> Self {
        let choice = config.settings.get("instructionFiles");
        let choice = choice.map_err(|error| problems.push(Problem::new("a setting", error)));
        let excludes = excludes(config);
        let excludes =
            excludes.map_err(|error| problems.push(Problem::new("`claudeMdExcludes`", error)));
        Self {
            paths: config.paths.clone(),
            discovery: discovery.clone(),
            choice: choice.ok().flatten().unwrap_or_default(),
            excludes: excludes.unwrap_or_default(),
        }
    }

    /// From the most general file to the most specific.
    pub fn at_start(&self, problems: &mut Vec<Problem>) -> Vec<MemoryFile> {
        let Paths { managed, personal, project, cwd, .. } = &self.paths;
        let own = |path: PathBuf| path.exists().then(|| MemoryFile::at(path));
        let mut files = Vec::new();
        if self.includes(Scope::User) {
            files.extend(own(personal.join(CLAUDE)));
            files.extend(rules(&personal.join("rules"), project, problems));
        }
        let folders: Vec<_> = cwd.ancestors().map(|path| Folder::at(path, &self.paths)).collect();
        let has_claude_md = folders.iter().any(Folder::has_claude_md);
        for folder in folders.iter().rev() {
            files.extend(self.collect(folder, has_claude_md, problems));
        }
        files.retain(|file| !self.is_excluded(&file.path));
        if self.discovery.includes(Scope::Managed) {
            files.splice(..0, own(managed.join(CLAUDE)));
        }
        files
    }

    /// Those of a folder that work has reached since the start.
    pub fn in_folder(&self, folder: &Path, problems: &mut Vec<Problem>) -> Vec<MemoryFile> {
        let folder = Folder::at(folder, &self.paths);
        let mut files = self.collect(&folder, folder.has_claude_md(), problems);
        files.retain(|file| !self.is_excluded(&file.path));
        files
    }

    fn collect(
        &self,
        folder: &Folder<'_>,
        has_claude_md: bool,
        problems: &mut Vec<Problem>,
    ) -> Vec<MemoryFile> {
        let in_project = folder.path.starts_with(&self.paths.project);
        let bounds = Some(if in_project { &self.paths.project } else { folder.path }.to_owned());
        let reads_agents_md = match self.choice {
            Choice::ClaudeMdAndAgentsMd => true,
            Choice::ClaudeMdOrAgentsMd => !has_claude_md,
            Choice::ClaudeMd | Choice::ManagedOnly => false,
        };
        let plain = |paths: &[PathBuf]| Vec::from_iter(paths.iter().cloned().map(MemoryFile::at));
        let mut files = Vec::new();
        if self.includes(Scope::Project) {
            if reads_agents_md {
                files.extend(plain(&folder.agents_md()));
            }
            files.extend(plain(&folder.claude_md));
            if let Some(claude) = folder.claude.as_ref().filter(|_| in_project) {
                files.extend(rules(&claude.join("rules"), folder.path, problems));
            }
        }
        if self.includes(Scope::Local) {
            files.extend(plain(&folder.local_md));
        }
        files.into_iter().map(|file| MemoryFile { bounds: bounds.clone(), ..file }).collect()
    }

    fn includes(&self, scope: Scope) -> bool {
        self.choice != Choice::ManagedOnly && self.discovery.includes(scope)
    }

    fn is_excluded(&self, path: &Path) -> bool {
        self.excludes
            .iter()
            .any(|globs| globs.matches(path) || globs.matches_from("/".as_ref(), path))
    }
}

fn excludes(config: &Config) -> Result<Option<Globs>> {
    Globs::new(&config.paths.project, &config.settings.list::<String>("claudeMdExcludes")?)
}

fn rules(folder: &Path, base: &Path, problems: &mut Vec<Problem>) -> Vec<MemoryFile> {
    let walk = Walk::markdown(folder);
    problems.extend(walk.problems);
    let globs = |path: &Path| {
        let (front, _) = Frontmatter::split(&read_markdown(path)?)?;
        Globs::new(base, &front.list("paths"))
    };
    let mut files = Vec::new();
    for path in walk.files.into_iter().map(|file| file.path) {
        match globs(&path) {
            Ok(only_for) => {
                files.push(MemoryFile { only_for, is_rule: true, ..MemoryFile::at(path) })
            }
            Err(error) => problems.push(Problem::new(path, error)),
        }
    }
    files
}
