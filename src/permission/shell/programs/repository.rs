//! Whether git can look at a repository without running a program that the repository names.
//!
//! A clone brings no configuration, but an archive does, and so does a bare repository committed
//! inside another.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::lists;
use crate::config::text;
use crate::permission::places::resolve;

/// Keys, of any section, that name a program, bring in more keys, or fetch missing objects.
const ACTIVE_KEYS: &str = "alternaterefscommand clean command driver external fsmonitor \
    partialclone path process program promisor smudge textconv";
/// The only hook that looking can start: `git status` may refresh the index.
const HOOK: &str = "post-index-change";
const FILE_LIMIT: u64 = 128 << 20;
const REPOSITORY_LIMIT: usize = 200;

/// True outside of any repository, too.
pub fn is_inert(cwd: &Path) -> bool {
    let mut budget = 0..REPOSITORY_LIMIT;
    for folder in resolve(cwd).ancestors() {
        if folder.join("HEAD").symlink_metadata().is_ok()
            && inspect(folder, folder, &mut budget).is_none()
        {
            return false;
        }
        let Some(store) = store_of(folder) else { continue };
        if inspect(&store, folder, &mut budget).is_none() {
            return false;
        }
        // Git passes over a `.git` that is not a repository.
        let head = text::read(&store.join("HEAD"), 4096).unwrap_or_default();
        if head.starts_with("ref: refs/")
            && store.join("objects").is_dir()
            && store.join("refs").is_dir()
        {
            break;
        }
    }
    true
}

/// The `.git` folder of a work tree, or the folder that its `.git` file names.
fn store_of(tree: &Path) -> Option<PathBuf> {
    let entry = tree.join(".git");
    if entry.is_dir() {
        return Some(entry);
    }
    Some(tree.join(path_in(read(&entry)?.strip_prefix(b"gitdir: ")?)))
}

/// `Some` if nothing active is found in the repository or its submodules.
fn inspect(store: &Path, tree: &Path, budget: &mut impl Iterator) -> Option<()> {
    budget.next()?;
    let shared = store.join(path_in(&read(&store.join("commondir"))?));
    let (mut hooks, mut trees) = (vec![shared.join("hooks")], vec![tree.to_owned()]);
    for file in [shared.join("config"), store.join("config.worktree")] {
        for (key, value) in entries(&String::from_utf8_lossy(&read(&file)?))? {
            let is_plain = !value.contains(['"', '\\', '#', ';', '~', '%', '\u{fffd}']);
            match &*key {
                "hookspath" if is_plain => hooks.extend([tree.join(value), store.join(value)]),
                "worktree" if is_plain => trees.push(store.join(value)),
                "hookspath" | "worktree" => return None,
                "fsmonitor" if lists("true false", value) => {}
                key if lists(ACTIVE_KEYS, key) => return None,
                _ => {}
            }
        }
    }
    let is_elsewhere = |other: &PathBuf| resolve(other) != resolve(tree);
    if trees[1..].iter().any(is_elsewhere) || hooks.iter().any(|folder| folder.join(HOOK).exists())
    {
        return None;
    }
    for module in submodules(store)?.iter().map(|path| tree.join(path)) {
        if let Some(store) = store_of(&module) {
            inspect(&store, &module, budget)?;
        }
    }
    Some(())
}

/// Keys in lower case, with their values. `None` if a key may share a line with a section's name.
fn entries(config: &str) -> Option<Vec<(String, &str)>> {
    let mut entries = Vec::new();
    for line in config.trim_start_matches('\u{feff}').lines().map(str::trim) {
        if !line.starts_with('[') {
            let (key, value) = line.split_once('=').unwrap_or((line, "true"));
            let key = key.split(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default();
            entries.push((key.to_lowercase(), value.trim()));
        } else if line.find(']') != Some(line.len() - 1) {
            return None;
        }
    }
    Some(entries)
}

/// The paths that the index gives a submodule's mode, and perhaps some that are no paths at all.
fn submodules(store: &Path) -> Option<Vec<PathBuf>> {
    const MODE: [u8; 4] = 0o160_000_u32.to_be_bytes();
    // From the mode to the name, for either length of hash, with and without extended flags.
    const OFFSETS: [usize; 4] = [38, 40, 50, 52];
    let index = read(&store.join("index"))?;
    let files = store.read_dir().into_iter().flatten().flatten();
    let is_split = { files }.any(|file| file.file_name().as_bytes().starts_with(b"sharedindex."));
    let mut paths = Vec::new();
    for at in memchr::memmem::find_iter(&index, &MODE) {
        // Version 4 stores each name as a difference from the one before.
        if index.get(7) == Some(&4) {
            return None;
        }
        let names = OFFSETS
            .iter()
            .filter_map(|offset| index.get(at + offset..)?.split(|byte| *byte == 0).next());
        paths.extend(
            names.filter(|name| !name.is_empty()).map(|name| OsStr::from_bytes(name).into()),
        );
    }
    (!is_split).then_some(paths)
}

fn path_in(content: &[u8]) -> &Path {
    let length =
        content.iter().rposition(|byte| !b"\r\n".contains(byte)).map_or(0, |last| last + 1);
    Path::new(OsStr::from_bytes(&content[..length]))
}

/// A missing file is empty; `None` is a file that cannot be read.
fn read(path: &Path) -> Option<Vec<u8>> {
    match text::read_bytes(path, FILE_LIMIT) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Some(Vec::new())
        }
        result => result.ok(),
    }
}
