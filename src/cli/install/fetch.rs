//! Getting a source's files onto the disk, without running any of them.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::catalog::install::{Place, Source};
use crate::config::Environment;

const TIME_LIMIT: Duration = Duration::from_secs(600);

/// No hook or monitor runs, and no transport that is a command.
const SETTINGS: [&str; 4] = [
    "core.hooksPath=/dev/null",
    "core.fsmonitor=false",
    "core.symlinks=true",
    "protocol.ext.allow=never",
];
/// A repository's own attributes could start a filter, or make the files differ between computers.
const ATTRIBUTES: &str = "* -filter -text -ident -working-tree-encoding\n";
/// Git has no use for our keys, and inside a git hook the rest would point it at the user's work.
const WITHHELD: [&str; 7] = [
    "ANTHROPIC_",
    "OPENAI_",
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_COMMON_DIR",
];

#[derive(Clone)]
pub struct Fetched {
    /// A real path, good for as long as the fetcher lives.
    pub root: PathBuf,
    pub commit: Option<String>,
}

pub struct Fetcher<'a> {
    env: &'a Environment,
    /// Where relative folders start.
    base: &'a Path,
    clones: HashMap<(String, String), (Fetched, TempDir)>,
}

impl<'a> Fetcher<'a> {
    pub fn new(env: &'a Environment, base: &'a Path) -> Self {
        Self { env, base, clones: HashMap::new() }
    }

    /// At `commit`, or else at the source's own revision.
    pub async fn fetch(&mut self, source: &Source, commit: Option<&str>) -> Result<Fetched> {
        let fetched = match &source.place {
            Place::Folder(folder) => self
                .base
                .join(folder)
                .canonicalize()
                .map(|root| Fetched { root, commit: None })
                .map_err(Into::into),
            Place::Git(url) => {
                self.clone_once(url, commit.or(source.revision.as_deref()).unwrap_or("HEAD")).await
            }
        };
        fetched.with_context(|| format!("cannot fetch {}", source.place))
    }

    async fn clone_once(&mut self, url: &str, revision: &str) -> Result<Fetched> {
        let key = (url.to_owned(), revision.to_owned());
        if let Some((fetched, _)) = self.clones.get(&key) {
            return Ok(fetched.clone());
        }
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let root = folder.path().canonicalize()?;
        let commit = self.check_out(&root, url, revision).await?;
        let fetched = Fetched { root, commit: Some(commit) };
        self.clones.insert(key, (fetched.clone(), folder));
        Ok(fetched)
    }

    async fn check_out(&self, root: &Path, url: &str, revision: &str) -> Result<String> {
        let is_name = !revision.is_empty()
            && !revision.starts_with(['-', '+'])
            && !revision.contains([':', '*']);
        ensure!(is_name, "{revision:?} is not a branch, tag or commit");
        let git = async |args: &[&str]| self.git(root, args).await;
        git(&["init", "--quiet", "--template="]).await?;
        fs::create_dir_all(root.join(".git/info"))?;
        fs::write(root.join(".git/info/attributes"), ATTRIBUTES)?;
        let wanted =
            match git(&["fetch", "--quiet", "--no-tags", "--depth=1", "--", url, revision]).await {
                Ok(_) => "FETCH_HEAD",
                // A commit cannot be asked for by a short name, nor at all from some servers.
                Err(_) if revision.chars().all(|c| c.is_ascii_hexdigit()) => {
                    git(&[
                        "fetch",
                        "--quiet",
                        "--tags",
                        "--",
                        url,
                        "refs/heads/*:refs/remotes/source/*",
                    ])
                    .await?;
                    revision
                }
                Err(error) => return Err(error),
            };
        let commit = git(&["rev-parse", "--verify", &format!("{wanted}^{{commit}}")]).await;
        let commit = commit.ok().with_context(|| format!("it has no commit {revision}"))?;
        git(&["checkout", "--quiet", "--detach", &commit]).await?;
        Ok(commit)
    }

    /// Not through the launcher, as git may need the terminal to ask for a password.
    async fn git(&self, root: &Path, args: &[&str]) -> Result<String> {
        let passed = self.env.iter().filter(|(name, _)| {
            !WITHHELD.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes()))
        });
        let mut git = tokio::process::Command::new("git");
        git.args(SETTINGS.iter().flat_map(|setting| ["-c", setting])).args(args);
        git.current_dir(root).env_clear().envs(passed).stdin(Stdio::null()).kill_on_drop(true);
        let output = tokio::time::timeout(TIME_LIMIT, git.output()).await;
        let output =
            output.with_context(|| format!("git took more than {} s", TIME_LIMIT.as_secs()))?;
        let output = output.context("cannot run git; install it, or give a folder")?;
        ensure!(
            output.status.success(),
            "git says: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );
        Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }
}
