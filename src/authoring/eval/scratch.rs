//! The throwaway project in which one run takes place.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempDir;
use walkdir::WalkDir;

use super::case::Case;
use super::{case_file_of, recordings_of};
use crate::catalog::{Entry, Kind};

/// Dropping it removes everything.
pub struct Scratch {
    folder: TempDir,
    pub root: PathBuf,
}

impl Scratch {
    /// Holds the case's fixture and files. `beside` is the folder of the case file.
    pub fn new(case: &Case, beside: &Path) -> Result<Self> {
        let folder =
            TempDir::with_prefix("claude-cli-eval-").context("cannot make a scratch folder")?;
        let root = folder.path().canonicalize()?.join("project");
        fs::create_dir(&root)?;
        if let Some(fixture) = &case.fixture {
            let source = beside.join(fixture);
            let copied = fs::read_dir(&source).and_then(|_| copy(&source, &root, &[]));
            copied.with_context(|| format!("cannot copy the fixture {}", fixture.display()))?;
        }
        for (name, text) in &case.files {
            let path = root.join(name);
            let written = make_parent(&path).and_then(|()| fs::write(&path, text));
            written.with_context(|| format!("cannot write {}", name.display()))?;
        }
        Ok(Self { folder, root })
    }

    /// A place outside the project, for what the run must not see.
    pub fn aside(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Copies the subject in, without the cases that hold the answers, and hides it from git.
    pub fn install(&self, entry: &Entry) -> Result<()> {
        let home = self.root.join(".claude");
        let target = home.join(entry.kind.folder_name());
        let copied = match entry.path.parent().filter(|_| entry.kind == Kind::Skill) {
            Some(folder) => {
                let left_out = [case_file_of(&entry.path), recordings_of(&entry.path)];
                copy(folder, &target.join(&entry.name), &left_out)
            }
            None => copy_file(&entry.path, &target.join(entry.name.replace(':', "/") + ".md")),
        };
        copied.with_context(|| format!("cannot copy {}", entry.path.display()))?;
        Ok(fs::write(home.join(".gitignore"), "*\n")?)
    }
}

/// Links are copied as what they lead to, so that no write can go through one to the original.
fn copy(source: &Path, target: &Path, left_out: &[PathBuf]) -> io::Result<()> {
    let tree = WalkDir::new(source).follow_links(true).into_iter();
    for item in tree.filter_entry(|item| left_out.iter().all(|path| path != item.path())) {
        let item = item?;
        let target = target.join(item.path().strip_prefix(source).map_err(io::Error::other)?);
        if item.file_type().is_dir() {
            fs::create_dir_all(target)?;
        } else if item.file_type().is_file() {
            fs::copy(item.path(), target)?;
        }
    }
    Ok(())
}

fn copy_file(source: &Path, target: &Path) -> io::Result<()> {
    make_parent(target)?;
    fs::copy(source, target).map(drop)
}

fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}
