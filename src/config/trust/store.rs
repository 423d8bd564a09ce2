//! Trust on disk: one private file for each project.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::scripts::hex;
use crate::config::{Paths, atomic, text};

const VERSION: u32 = 1;
const SIZE_LIMIT: u64 = 32 << 20;

#[derive(Clone)]
pub struct Store {
    folder: PathBuf,
}

/// What the user agreed to in one project.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    version: u32,
    /// Its real path.
    pub project: PathBuf,
    pub grants: Vec<Grant>,
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grant {
    /// The file that asked, from the project's root.
    pub source: String,
    pub what: String,
    /// The SHA-256 of the scripts that came with it.
    pub scripts: Option<String>,
}

impl Store {
    pub fn new(paths: &Paths) -> Self {
        Self { folder: paths.state.join("trust") }
    }

    /// Every trusted project, by path.
    pub fn list(&self) -> Vec<Record> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut records: Vec<Record> = files.filter_map(|file| parse(&file.path())).collect();
        records.sort_by(|a, b| a.project.cmp(&b.project));
        records
    }

    /// Forgets a project, and says whether it was trusted.
    pub fn revoke(&self, project: &Path) -> Result<bool> {
        let file = self.file(project);
        match fs::remove_file(&file) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            Err(error) => Err(error).context(format!("cannot remove {}", file.display())),
        }
    }

    /// A damaged file, or one of another version, grants nothing.
    pub(super) fn read(&self, project: &Path) -> Record {
        let empty = || Record { version: VERSION, project: project.to_owned(), grants: Vec::new() };
        parse(&self.file(project)).filter(|record| record.project == project).unwrap_or_else(empty)
    }

    pub(super) fn write(&self, record: &Record) -> Result<()> {
        let file = self.file(&record.project);
        let save =
            || anyhow::Ok(atomic::write_private(&file, &serde_json::to_vec_pretty(record)?)?);
        save().with_context(|| format!("cannot store trust in {}", file.display()))
    }

    fn file(&self, project: &Path) -> PathBuf {
        let name = hex(digest(&SHA256, project.as_os_str().as_bytes()));
        self.folder.join(name).with_extension("json")
    }
}

fn parse(file: &Path) -> Option<Record> {
    let record: Record = serde_json::from_str(&text::read(file, SIZE_LIMIT).ok()?).ok()?;
    (record.version == VERSION).then_some(record)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST_FORMAT: &str = r#"{"version": 1, "project": "/p", "grants": [
        {"source": ".claude/settings.json", "what": "allow Bash(make *)", "scripts": null}]}"#;

    #[test]
    fn the_first_format_is_read_and_no_other_grants_anything() {
        let scratch = tempfile::tempdir().unwrap();
        let store = Store { folder: scratch.path().to_owned() };
        let grants_in = |content: &str| {
            fs::write(store.file(Path::new("/p")), content).unwrap();
            store.read(Path::new("/p")).grants
        };
        assert_eq!(grants_in(FIRST_FORMAT)[0].what, "allow Bash(make *)");
        assert_eq!(grants_in(&FIRST_FORMAT.replace(": 1", ": 2")), []);
        assert_eq!(grants_in(&FIRST_FORMAT.replace("/p", "/other")), []);
        assert_eq!(grants_in(&FIRST_FORMAT[..40]), []);
    }
}
