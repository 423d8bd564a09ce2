//! The memory files that one folder holds, itself or in its `.claude`.

use std::path::{Path, PathBuf};

use crate::catalog::walk::in_any_case;
use crate::config::Paths;

pub const CLAUDE: &str = "CLAUDE.md";
const LOCAL: &str = "CLAUDE.local.md";
const AGENTS: &str = "AGENTS.md";

pub struct Folder<'a> {
    pub path: &'a Path,
    /// Its `.claude`, unless that is the user's own, which is no project's.
    pub claude: Option<PathBuf>,
    pub claude_md: Vec<PathBuf>,
    pub local_md: Vec<PathBuf>,
    /// Only at the project's root: further down, an `agents.md` is more likely a page of some manual.
    any_case: bool,
}

impl<'a> Folder<'a> {
    pub fn at(path: &'a Path, paths: &Paths) -> Self {
        let claude = path.join(".claude");
        let is_personal = path == paths.home || claude == paths.personal;
        let claude = (!is_personal && claude.is_dir()).then_some(claude);
        let any_case = path == paths.project;
        let folder = Self { path, claude, claude_md: Vec::new(), local_md: Vec::new(), any_case };
        Self { claude_md: folder.named(CLAUDE), local_md: folder.named(LOCAL), ..folder }
    }

    pub fn has_claude_md(&self) -> bool {
        !self.claude_md.is_empty() || !self.local_md.is_empty()
    }

    pub fn agents_md(&self) -> Vec<PathBuf> {
        self.named(AGENTS)
    }

    fn named(&self, name: &str) -> Vec<PathBuf> {
        let find = |folder: &Path| {
            let usual = Some(folder.join(name)).filter(|path| path.symlink_metadata().is_ok());
            usual.or_else(|| self.any_case.then(|| in_any_case(folder, name))?)
        };
        [Some(self.path), self.claude.as_deref()].into_iter().flatten().filter_map(find).collect()
    }
}
