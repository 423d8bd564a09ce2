//! Listing the entry files under a folder, without opening them.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

use super::plugin::MANIFEST;
use super::{Problem, parallel};

pub const DEPTH_LIMIT: usize = 8;
/// Of folders that are not skills. A link may lead to the whole disk.
const FOLDER_LIMIT: usize = 5_000;
const SKILL_FILE: &str = "SKILL.md";

/// Tells one file from another, whatever links lead to it.
pub type FileId = (u64, u64);

/// What changes whenever a file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    pub id: FileId,
    pub size: u64,
    /// Seconds and nanoseconds. Unlike the modification time, no program can set it back.
    pub changed: (i64, i64),
}

pub struct Found {
    pub path: PathBuf,
    /// The way from the root to a skill's folder, or to another file less its extension.
    pub route: String,
    pub stamp: Stamp,
}

#[derive(Default)]
pub struct Walk {
    /// Sorted by name within each folder.
    pub files: Vec<Found>,
    /// Folders among the skills that are whole plugins.
    pub plugins: Vec<PathBuf>,
    pub problems: Vec<Problem>,
    visited: HashSet<FileId>,
    went_too_deep: bool,
}

impl Walk {
    /// Every Markdown file under `root`, or `root` itself if it is one.
    pub fn markdown(root: &Path) -> Self {
        let mut walk = Self::default();
        let tree = WalkDir::new(root).follow_links(true).sort_by_file_name();
        let mut tree = tree.into_iter();
        while let Some(step) = tree.next() {
            match step {
                Ok(item) if item.file_type().is_dir() => {
                    let ignored = item.depth() > 0 && is_ignored(item.file_name());
                    if ignored || !walk.may_enter(item.path(), item.depth()) {
                        tree.skip_current_dir();
                    }
                }
                Ok(item) if is_markdown(item.path()) && !is_ignored(item.file_name()) => {
                    let inside = item.path().strip_prefix(root).ok().filter(|_| item.depth() > 0);
                    let route = inside.unwrap_or(item.file_name().as_ref()).with_extension("");
                    let stamp = stamp(item.path());
                    walk.record(item.into_path(), route.to_string_lossy().into_owned(), stamp);
                }
                Ok(_) => {}
                Err(error) => {
                    if let (Some(path), Some(cause)) = (error.path(), error.io_error()) {
                        walk.report(path, cause);
                    }
                }
            }
        }
        walk
    }

    /// Every skill under `root`, through folders that only group them.
    pub fn skills(root: &Path) -> Self {
        let mut walk = Self::default();
        walk.group(root, "", 0);
        walk
    }

    /// The skill that `folder` is, or else those under it.
    pub fn skill_or_skills(folder: &Path) -> Self {
        let Some(file) = skill_file_in(folder) else { return Self::skills(folder) };
        let mut walk = Self::default();
        let (name, stamp) = (folder.file_name().unwrap_or_default(), stamp(&file));
        walk.record(file, name.to_string_lossy().into_owned(), stamp);
        walk
    }

    fn group(&mut self, folder: &Path, prefix: &str, depth: usize) {
        if !self.may_enter(folder, depth) {
            return;
        }
        let items = match fs::read_dir(folder) {
            Ok(items) => items.flatten(),
            Err(error) => return self.report(folder, &error),
        };
        let folders = items.filter(|item| item.file_type().is_ok_and(|kind| !kind.is_file()));
        let mut names: Vec<_> = folders.map(|item| item.file_name()).collect();
        names.retain(|name| !is_ignored(name));
        names.sort_unstable();
        let probes = parallel::in_runs(&names, |run| {
            run.iter().map(|name| Probe::of(folder.join(name))).collect()
        });
        for (name, probe) in names.iter().zip(probes) {
            let route = format!("{prefix}{}", name.display());
            match probe {
                Probe::Plugin(root) => self.plugins.push(root),
                Probe::Skill(file, stamp) => self.record(file, route, stamp),
                Probe::Group(inner) => self.group(&inner, &format!("{route}/"), depth + 1),
            }
        }
    }

    /// Each folder is entered once, which also ends a loop of links.
    fn may_enter(&mut self, folder: &Path, depth: usize) -> bool {
        if self.visited.len() > FOLDER_LIMIT {
            return false;
        }
        let cause = match fs::metadata(folder) {
            Ok(metadata) if !self.visited.insert(id_of(&metadata)) => return false,
            Ok(_) if self.visited.len() > FOLDER_LIMIT => {
                format!("the search ends here, at the limit of {FOLDER_LIMIT} folders")
            }
            Ok(_) if depth < DEPTH_LIMIT => return true,
            // A tree that is too deep tends to be so in a thousand places.
            Ok(_) if std::mem::replace(&mut self.went_too_deep, true) => return false,
            Ok(_) => format!("it lies deeper than the limit of {DEPTH_LIMIT} folders"),
            Err(error) => {
                self.report(folder, &error);
                return false;
            }
        };
        self.problems.push(Problem::new(folder, cause));
        false
    }

    fn record(&mut self, path: PathBuf, route: String, stamp: io::Result<Stamp>) {
        match stamp {
            Ok(stamp) => self.files.push(Found { path, route, stamp }),
            Err(error) => self.report(&path, &error),
        }
    }

    fn report(&mut self, path: &Path, error: &io::Error) {
        match error.kind() {
            ErrorKind::NotFound if path.is_symlink() => {
                self.problems.push(Problem::new(path, "it links to nothing"));
            }
            ErrorKind::NotFound | ErrorKind::NotADirectory => {}
            _ => self.problems.push(Problem::new(path, error)),
        }
    }
}

/// What a folder among the skills turns out to be.
enum Probe {
    Plugin(PathBuf),
    Skill(PathBuf, io::Result<Stamp>),
    Group(PathBuf),
}

impl Probe {
    fn of(folder: PathBuf) -> Self {
        if folder.join(MANIFEST).exists() {
            return Self::Plugin(folder);
        }
        // Asking for the usual spelling first saves listing thousands of folders.
        let usual = folder.join(SKILL_FILE);
        if let Ok(stamp) = stamp(&usual) {
            return Self::Skill(usual, Ok(stamp));
        }
        match skill_file_in(&folder) {
            Some(file) => Self::Skill(file.clone(), stamp(&file)),
            None => Self::Group(folder),
        }
    }
}

pub fn skill_file_in(folder: &Path) -> Option<PathBuf> {
    in_any_case(folder, SKILL_FILE)
}

/// The file of this name in a folder, whatever its letter case.
pub fn in_any_case(folder: &Path, name: &str) -> Option<PathBuf> {
    let items = fs::read_dir(folder).ok()?.flatten();
    let files = items.filter(|item| item.file_name().eq_ignore_ascii_case(name));
    files.map(|item| item.path()).min()
}

fn stamp(path: &Path) -> io::Result<Stamp> {
    let mut metadata = fs::symlink_metadata(path)?;
    if metadata.is_symlink() {
        // Or a repository could have any file of the user's sent to the model as a description.
        if !is_markdown(&path.canonicalize()?) {
            return Err(io::Error::other("it links to a file that is not Markdown"));
        }
        metadata = fs::metadata(path)?;
    }
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let changed = (metadata.ctime(), metadata.ctime_nsec());
    Ok(Stamp { id: id_of(&metadata), size: metadata.len(), changed })
}

fn id_of(metadata: &Metadata) -> FileId {
    (metadata.dev(), metadata.ino())
}

pub fn is_markdown(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("md"))
}

pub fn is_ignored(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".") || name == "node_modules" || name == "__MACOSX"
}
