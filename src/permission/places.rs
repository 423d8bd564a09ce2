//! Where a path really leads, and the places that no allow rule opens.

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

use crate::config::Paths;

/// Folders whose content other programs execute or obey.
const PROTECTED_FOLDERS: &[&str] = &[
    ".agents",
    ".cargo",
    ".claude",
    ".config/git",
    ".devcontainer",
    ".git",
    ".husky",
    ".idea",
    ".mvn",
    ".vscode",
    ".yarn",
];

/// Files that other programs execute or obey.
#[rustfmt::skip]
const PROTECTED_FILES: &[&str] = &[
    ".bash_aliases", ".bash_login", ".bash_logout", ".bash_profile", ".bashrc", ".profile",
    ".zlogin", ".zlogout", ".zprofile", ".zshenv", ".zshrc", ".envrc",
    ".gitconfig", ".gitmodules", ".pre-commit-config.yaml",
    ".lefthook.yaml", ".lefthook.yml", "lefthook.yaml", "lefthook.yml",
    ".npmrc", ".pnp.cjs", ".pnp.loader.mjs", ".pnpmfile.cjs", ".yarnrc", ".yarnrc.yml",
    ".bunfig.toml", "bunfig.toml", ".bazeliskrc", ".bazelrc", ".bazelversion",
    "gradle-wrapper.properties", "maven-wrapper.properties",
    ".devcontainer.json", ".ripgreprc", "pyrightconfig.json", ".claude.json", ".mcp.json",
];

/// As many links as the kernel follows in one path.
const LINK_LIMIT: usize = 40;

/// An absolute path, both as it was written and as the kernel will take it.
#[derive(Clone, Debug)]
pub struct Place {
    pub written: PathBuf,
    pub real: PathBuf,
}

impl Place {
    pub fn new(path: &Path) -> Self {
        Self { written: normalize(path), real: resolve(path) }
    }

    pub fn both(&self) -> impl Iterator<Item = &Path> {
        let real = (self.real != self.written).then_some(&*self.real);
        std::iter::once(&*self.written).chain(real)
    }

    pub fn is_protected(&self, paths: &Paths) -> bool {
        let ours = [&paths.personal, &paths.managed, &paths.state, &paths.cache];
        // A worktree of ours may lie in the state folder, and is there to be edited.
        let is_work = self.real.starts_with(&paths.project)
            && paths.project.starts_with(resolve(&paths.state));
        self.both().any(has_protected_name)
            || (!is_work && ours.iter().any(|folder| self.real.starts_with(resolve(folder))))
    }

    /// Whether removing it would take the system, the home folder or the work with it.
    pub fn is_critical(&self, paths: &Paths) -> bool {
        self.both().any(|path| {
            path.components().count() <= 2
                || paths.home.starts_with(path)
                || paths.cwd.starts_with(path)
        })
    }
}

/// Letter case is ignored, as it is by the usual file systems of macOS.
pub fn has_protected_name(path: &Path) -> bool {
    let text = format!("{}/", path.to_string_lossy().to_lowercase());
    let text = text.replace("/.claude/worktrees/", "/");
    let name = path.file_name().unwrap_or(OsStr::new(""));
    let is_folder = |rest: &str| {
        let names = |folder| rest.strip_prefix(folder).is_some_and(|rest| rest.starts_with('/'));
        PROTECTED_FOLDERS.iter().any(names)
    };
    PROTECTED_FILES.iter().any(|file| name.eq_ignore_ascii_case(file))
        || text.match_indices("/.").any(|(at, _)| is_folder(&text[at + 1..]))
}

/// Removes `.` and `..` without looking at the disk.
pub fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => drop(normal.pop()),
            Component::CurDir => {}
            other => normal.push(other),
        }
    }
    normal
}

/// Follows links. Unlike `canonicalize`, it also says where a missing file would be created.
pub fn resolve(path: &Path) -> PathBuf {
    fn follow(real: &mut PathBuf, path: &Path, links_left: &mut usize) {
        for component in path.components() {
            match component {
                Component::ParentDir => drop(real.pop()),
                Component::CurDir => {}
                other => {
                    real.push(other);
                    // What /proc/self means here is not what it will mean to a command.
                    if *links_left > 0
                        && !real.starts_with("/proc")
                        && let Ok(target) = real.read_link()
                    {
                        *links_left -= 1;
                        real.pop();
                        follow(real, &target, links_left);
                    }
                }
            }
        }
    }
    let mut real = PathBuf::new();
    follow(&mut real, path, &mut { LINK_LIMIT });
    real
}
