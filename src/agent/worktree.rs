//! A git worktree for work that must not touch the user's checkout.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use tokio::process::Command;
use tokio::sync::Mutex;

use crate::config::{Config, atomic};

/// Makes and removes the worktrees of one run, one at a time, since git's own locks fail rather than wait.
#[derive(Default)]
pub struct Worktrees(Mutex<()>);

#[derive(Clone, Debug)]
pub struct Worktree {
    pub root: PathBuf,
    /// The counterpart of the run's working folder.
    pub cwd: PathBuf,
    pub branch: String,
    base: String,
}

impl Worktrees {
    /// Checks `HEAD` out under `.claude/worktrees`, on a new branch.
    pub async fn add(&self, config: &Config, label: &str) -> Result<Worktree> {
        let _turn = self.0.lock().await;
        let project = &config.paths.project;
        let base = git(config, project, &["rev-parse", "--verify", "HEAD"])
            .await
            .context("a worktree needs a git repository with at least one commit")?;
        let label: String = label.chars().filter(char::is_ascii_alphanumeric).take(32).collect();
        let name = format!("{label}-{:08x}", fastrand::u32(..));
        let (branch, place) = (format!("claude-cli/{name}"), format!(".claude/worktrees/{name}"));
        let ignore = project.join(".claude/worktrees/.gitignore");
        if !ignore.exists() {
            atomic::write(&ignore, b"*\n")
                .with_context(|| format!("cannot write {}", ignore.display()))?;
        }
        git(config, project, &["worktree", "add", "--quiet", "-b", &branch, &place, &base]).await?;
        let root = project.join(place);
        let same_folder = config.paths.cwd.strip_prefix(project).map(|below| root.join(below));
        let cwd = same_folder.ok().filter(|folder| folder.is_dir()).unwrap_or_else(|| root.clone());
        Ok(Worktree { cwd: cwd.components().collect(), root, branch, base })
    }

    /// Removes a worktree that holds no work, and gives back one that does.
    pub async fn release(&self, config: &Config, tree: Worktree) -> Result<Option<Worktree>> {
        let _turn = self.0.lock().await;
        let status = ["status", "--porcelain", "--untracked-files=normal", "--ignore-submodules"];
        let is_clean = git(config, &tree.root, &status).await?.is_empty();
        if !is_clean || git(config, &tree.root, &["rev-parse", "HEAD"]).await? != tree.base {
            return Ok(Some(tree));
        }
        let project = &config.paths.project;
        git(config, project, &["worktree", "remove", &tree.root.to_string_lossy()]).await?;
        // `-d` spares a branch that holds commits of its own, and that refusal is what we want.
        git(config, project, &["branch", "-d", &tree.branch]).await.ok();
        Ok(None)
    }
}

/// Runs git without the hooks, monitor and filters that the repository's configuration may name.
async fn git(config: &Config, folder: &Path, arguments: &[&str]) -> Result<String> {
    let keys =
        run(config, folder, &[], &["config", "--list", "--name-only", "--show-scope"]).await?;
    let filters = keys
        .lines()
        .filter_map(|line| line.strip_prefix("local\t").or_else(|| line.strip_prefix("worktree\t")))
        .filter(|key| key.starts_with("filter."));
    let mut overrides = vec![("core.hooksPath", "/dev/null"), ("core.fsmonitor", "false")];
    overrides.extend(filters.map(|key| (key, "")));
    run(config, folder, &overrides, arguments).await
}

async fn run(
    config: &Config,
    folder: &Path,
    overrides: &[(&str, &str)],
    arguments: &[&str],
) -> Result<String> {
    let mut command = Command::new("git");
    command.args(arguments).current_dir(folder).stdin(Stdio::null()).kill_on_drop(true).env_clear();
    for name in ["PATH", "HOME", "XDG_CONFIG_HOME"] {
        command.envs(config.env.path(name).map(|value| (name, value)));
    }
    command.env("GIT_NO_LAZY_FETCH", "1").env("GIT_CONFIG_COUNT", overrides.len().to_string());
    for (index, (key, value)) in overrides.iter().enumerate() {
        command.env(format!("GIT_CONFIG_KEY_{index}"), key);
        command.env(format!("GIT_CONFIG_VALUE_{index}"), value);
    }
    let output = command.output().await.context("cannot run git")?;
    ensure!(output.status.success(), "git: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
