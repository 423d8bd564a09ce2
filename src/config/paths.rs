//! The folders that a run reads from and stores in.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::Environment;

const MANAGED: &str = if cfg!(target_os = "macos") {
    "/Library/Application Support/ClaudeCode"
} else {
    "/etc/claude-code"
};

#[derive(Clone, Debug)]
pub struct Paths {
    /// Where the run started, with links resolved.
    pub cwd: PathBuf,
    /// The root of the git work tree around `cwd`, or `cwd` outside of one.
    pub project: PathBuf,
    pub home: PathBuf,
    /// `~/.claude`, or `CLAUDE_CONFIG_DIR`.
    pub personal: PathBuf,
    /// Where an administrator's files live.
    pub managed: PathBuf,
    /// What must be kept: conversations, usage, trust, input history.
    pub state: PathBuf,
    /// What can be built again.
    pub cache: PathBuf,
}

impl Paths {
    pub fn locate(cwd: &Path, env: &Environment) -> Result<Self> {
        let cwd = cwd
            .canonicalize()
            .with_context(|| format!("cannot open the working folder {}", cwd.display()))?;
        let home = env
            .path("HOME")
            .or_else(std::env::home_dir)
            .context("cannot find your home folder; set HOME")?;
        let home = home.canonicalize().unwrap_or(home);
        // The XDG specification says to ignore a relative value.
        let xdg = |name, default| {
            let base = env.path(name).filter(|path| path.is_absolute());
            base.unwrap_or_else(|| home.join(default)).join("claude-cli")
        };
        let repository = cwd.ancestors().find(|folder| folder.join(".git").exists());
        Ok(Self {
            project: repository.unwrap_or(&cwd).to_owned(),
            personal: env
                .path("CLAUDE_CONFIG_DIR")
                .map_or_else(|| home.join(".claude"), |folder| cwd.join(folder)),
            managed: MANAGED.into(),
            state: xdg("XDG_STATE_HOME", ".local/state"),
            cache: xdg("XDG_CACHE_HOME", ".cache"),
            cwd,
            home,
        })
    }

    /// A path as someone wrote it, made absolute: `~` is home, and the rest starts at `base`.
    pub fn expand(&self, written: impl AsRef<Path>, base: &Path) -> PathBuf {
        let written = written.as_ref();
        let joined = match written.strip_prefix("~") {
            Ok(rest) => self.home.join(rest),
            Err(_) => base.join(written),
        };
        joined.components().collect()
    }

    /// A path as short as it can be shown: from the working folder, else from `~`.
    pub fn short(&self, path: &Path) -> String {
        match (path.strip_prefix(&self.cwd), path.strip_prefix(&self.home)) {
            (Ok(rest), _) if rest.as_os_str().is_empty() => ".".into(),
            (Ok(rest), _) => rest.display().to_string(),
            (_, Ok(rest)) => Path::new("~").join(rest).display().to_string(),
            _ => path.display().to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_project_is_the_repository_around_the_working_folder() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().canonicalize().unwrap();
        std::fs::create_dir_all(root.join(".git")).unwrap();
        std::fs::create_dir_all(root.join("a/b")).unwrap();
        let env = [("HOME", "/home/u"), ("XDG_STATE_HOME", "relative")].into_iter().collect();

        let paths = Paths::locate(&root.join("a/b"), &env).unwrap();

        assert_eq!(paths.project, root);
        assert_eq!(paths.state, Path::new("/home/u/.local/state/claude-cli"));
        assert_eq!(paths.expand("~/x/./y", &root), Path::new("/home/u/x/y"));
        assert_eq!(paths.short(&root.join("a/b/c.txt")), "c.txt");
        assert_eq!(paths.short(Path::new("/home/u/x")), "~/x");
    }
}
