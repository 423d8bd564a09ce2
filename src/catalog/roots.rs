//! The folders that are searched for entries.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::walk::Walk;
use super::{Kind, Plugin, Scope};
use crate::config::{self, Paths};

/// What the command line says about where to look.
#[derive(Clone, Debug)]
pub struct Discovery {
    /// Folders whose `.claude` counts like the project's (`--add-dir`).
    pub extra_roots: Vec<PathBuf>,
    pub plugin_dirs: Vec<PathBuf>,
    /// Whose files to load (`--setting-sources`). Managed ones always load.
    pub scopes: Vec<config::Scope>,
    /// Load only what is bundled or named on the command line, and no memory files.
    pub bare: bool,
}

impl Default for Discovery {
    fn default() -> Self {
        let scopes = config::SettingsSources::default().scopes;
        Self { extra_roots: Vec::new(), plugin_dirs: Vec::new(), scopes, bare: false }
    }
}

impl Discovery {
    pub(super) fn includes(&self, scope: config::Scope) -> bool {
        !self.bare && (scope == config::Scope::Managed || self.scopes.contains(&scope))
    }
}

/// A folder of entries of one kind. A plugin may also name a single entry.
#[derive(Clone, Debug)]
pub struct Root {
    pub path: PathBuf,
    pub kind: Kind,
    pub scope: Scope,
    pub plugin: Option<Arc<Plugin>>,
    /// For a root below the working folder, the way there.
    pub nested_in: Option<String>,
}

impl Root {
    pub fn new(path: PathBuf, kind: Kind, scope: Scope) -> Self {
        Self { path, kind, scope, plugin: None, nested_in: None }
    }

    pub fn walk(&self) -> Walk {
        match (self.kind, self.scope) {
            (Kind::Skill, Scope::Plugin) => Walk::skill_or_skills(&self.path),
            (Kind::Skill, _) => Walk::skills(&self.path),
            (Kind::Command | Kind::Agent, _) => Walk::markdown(&self.path),
        }
    }
}

/// Within one scope, an earlier root wins a name.
pub fn of_run(paths: &Paths, discovery: &Discovery) -> Vec<Root> {
    let mut roots = Vec::new();
    if discovery.includes(config::Scope::Managed) {
        roots.extend(in_claude_folder(&paths.managed.join(".claude"), Scope::Managed));
    }
    if discovery.includes(config::Scope::User) {
        roots.extend(in_claude_folder(&paths.personal, Scope::User));
        roots.push(shared_skills(&paths.home, Scope::User));
    }
    if discovery.includes(config::Scope::Project) {
        let up_to_the_root = paths.cwd.ancestors().filter(|up| up.starts_with(&paths.project));
        roots.extend(up_to_the_root.flat_map(in_project_folder));
    }
    for folder in &discovery.extra_roots {
        roots.extend(in_project_folder(&paths.expand(folder, &paths.cwd)));
    }
    roots
}

pub fn in_project_folder(folder: &Path) -> impl Iterator<Item = Root> + use<> {
    let own = in_claude_folder(&folder.join(".claude"), Scope::Project);
    own.into_iter().chain([shared_skills(folder, Scope::Project)])
}

fn in_claude_folder(folder: &Path, scope: Scope) -> [Root; 3] {
    Kind::ALL.map(|kind| Root::new(folder.join(kind.folder_name()), kind, scope))
}

/// Where agents of every make look for skills.
fn shared_skills(folder: &Path, scope: Scope) -> Root {
    Root::new(folder.join(".agents/skills"), Kind::Skill, scope)
}
