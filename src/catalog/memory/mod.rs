//! Memory files: `CLAUDE.md`, `AGENTS.md` and rules. This module finds them; [`Reader`] reads them.

mod markdown;
mod reader;

use std::path::{Path, PathBuf};

use anyhow::Result;
pub use reader::{Access, Reader};
use serde::Deserialize;

use super::globs::Globs;
use super::summary::read_markdown;
use super::walk::{Walk, in_any_case};
use super::{Discovery, Frontmatter, Problem};
use crate::config::{Config, Paths, Scope};

const CLAUDE: &str = "CLAUDE.md";
const LOCAL: &str = "CLAUDE.local.md";
const AGENTS: &str = "AGENTS.md";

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
        let folders: Vec<&Path> = cwd.ancestors().collect();
        let has_claude_md = folders.iter().any(|folder| self.has_claude_md(folder));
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
        let mut files = self.collect(folder, self.has_claude_md(folder), problems);
        files.retain(|file| !self.is_excluded(&file.path));
        files
    }

    fn collect(
        &self,
        folder: &Path,
        has_claude_md: bool,
        problems: &mut Vec<Problem>,
    ) -> Vec<MemoryFile> {
        let in_project = folder.starts_with(&self.paths.project);
        let bounds = Some(if in_project { self.paths.project.clone() } else { folder.to_owned() });
        let reads_agents_md = match self.choice {
            Choice::ClaudeMdAndAgentsMd => true,
            Choice::ClaudeMdOrAgentsMd => !has_claude_md,
            Choice::ClaudeMd | Choice::ManagedOnly => false,
        };
        let named = |name| self.named(folder, name).into_iter().map(MemoryFile::at);
        let mut files = Vec::new();
        if self.includes(Scope::Project) {
            files.extend(reads_agents_md.then(|| named(AGENTS)).into_iter().flatten());
            files.extend(named(CLAUDE));
            if let Some(claude) = self.claude_folder(folder).filter(|_| in_project) {
                files.extend(rules(&claude.join("rules"), folder, problems));
            }
        }
        if self.includes(Scope::Local) {
            files.extend(named(LOCAL));
        }
        files.into_iter().map(|file| MemoryFile { bounds: bounds.clone(), ..file }).collect()
    }

    fn has_claude_md(&self, folder: &Path) -> bool {
        [CLAUDE, LOCAL].iter().any(|name| !self.named(folder, name).is_empty())
    }

    /// The files of this name in a folder and in its `.claude`.
    fn named(&self, folder: &Path, name: &str) -> Vec<PathBuf> {
        // Further down, an `agents.md` is more likely a page of some manual.
        let any_case = folder == self.paths.project;
        let find = |folder: &Path| {
            let usual = Some(folder.join(name)).filter(|path| path.symlink_metadata().is_ok());
            usual.or_else(|| any_case.then(|| in_any_case(folder, name))?)
        };
        let claude = self.claude_folder(folder);
        [Some(folder), claude.as_deref()].into_iter().flatten().filter_map(find).collect()
    }

    /// The one in the home folder is the user's own, and no project's.
    fn claude_folder(&self, folder: &Path) -> Option<PathBuf> {
        let claude = folder.join(".claude");
        let is_personal = folder == self.paths.home || claude == self.paths.personal;
        (!is_personal && claude.is_dir()).then_some(claude)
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
