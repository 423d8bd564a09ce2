//! The facts that the model would otherwise spend its first calls on. No process is started for them.

use std::fmt::Write;
use std::path::Path;

use crate::config::{clock, text};
use crate::permission::Policy;

const SHOWN_NAMES: usize = 40;
/// A folder may hold millions of files, and start-up must not wait for them.
const READ_NAMES: usize = 1_000;

pub fn of(cwd: &Path, policy: &Policy) -> String {
    let today = clock::now().date();
    let mut facts = format!(
        "Date: {today}\nSystem: {}\nWorking folder: {}",
        std::env::consts::OS,
        cwd.display()
    );
    for folder in policy.folders().iter().skip(1) {
        write!(facts, "\nAlso open to you: {}", folder.display()).ok();
    }
    write!(facts, "\nGit: {}", git_position(cwd).as_deref().unwrap_or("no repository")).ok();
    write!(facts, "\nFiles: {}", listing(cwd, policy, SHOWN_NAMES)).ok();
    facts
}

/// The first names in a folder, with a slash after each that is a folder.
pub fn listing(folder: &Path, policy: &Policy, most: usize) -> String {
    let entries = folder.read_dir().into_iter().flatten().flatten().take(READ_NAMES);
    let mut entries: Vec<_> = entries.filter(|entry| entry.file_name() != ".git").collect();
    entries.sort_by_cached_key(|entry| entry.file_name());
    let mut readable = entries.iter().filter(|entry| !policy.denies_read(&entry.path()));
    let name = |entry: &std::fs::DirEntry| {
        let slash = if entry.file_type().is_ok_and(|kind| kind.is_dir()) { "/" } else { "" };
        format!("{}{slash}", entry.file_name().to_string_lossy().escape_debug())
    };
    let mut names: Vec<_> = readable.by_ref().take(most).map(name).collect();
    names.extend(readable.next().map(|_| "and more".into()));
    if names.is_empty() { "none".into() } else { names.join(", ") }
}

fn git_position(cwd: &Path) -> Option<String> {
    let root = cwd.ancestors().find(|folder| folder.join(".git").exists())?;
    let line = |path: &Path| text::read(path, 1024).ok().map(|text| text.trim().to_owned());
    let mut git = root.join(".git");
    if let Some(link) = line(&git) {
        git = root.join(link.strip_prefix("gitdir: ")?);
    }
    let head = line(&git.join("HEAD")).unwrap_or_default();
    Some(match head.strip_prefix("ref: refs/heads/") {
        Some(branch) => format!("on branch {}", branch.escape_debug()),
        None => "on no branch".into(),
    })
}
