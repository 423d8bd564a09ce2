//! Turns rules, which may be patterns, into the paths that they name at this moment.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use ignore::WalkBuilder;
use walkdir::WalkDir;

use super::settings::Settings;
use crate::permission::{List, Policy};
use crate::process::{Access, Layout};
use crate::tools::Context;

/// How many levels below a working folder are searched for protected names.
const PROTECTED_DEPTH: usize = 3;
const ENTRY_LIMIT: usize = 1_000_000;

pub fn layout(settings: &Settings, temp: PathBuf, context: &Context) -> Result<Layout> {
    let mut policy = Policy::clone(&context.policy);
    let skipped = policy.add_rules(List::Deny, &settings.deny_rules, "sandbox.filesystem");
    ensure!(skipped.is_empty(), "{}", skipped.join("; "));
    let (unreadable, mut unwritable) = named_by_rules(&policy)?;
    unwritable.extend_from_slice(&settings.deny_write);

    let paths = &context.config.paths;
    let mut protected = real([&paths.personal, &paths.managed, &paths.state, &paths.cache]);
    protected.extend(policy.folders().iter().flat_map(|folder| protected_in(folder, &policy)));
    let writable = real(policy.folders().iter().chain(&settings.allow_write).chain([&temp]));

    // Deny rules hold all the way down. In the other two pairs the nearer entry counts.
    let access = |path: &Path| {
        let depth = |list: &[PathBuf]| {
            list.iter()
                .filter(|above| path.starts_with(above))
                .map(|above| above.iter().count())
                .max()
        };
        let denied = depth(&settings.deny_read);
        if depth(&unreadable).is_some() || denied.is_some() && denied >= depth(&settings.allow_read)
        {
            Access::Hidden
        } else if depth(&unwritable).is_none() && depth(&writable) > depth(&protected) {
            Access::Write
        } else {
            Access::Read
        }
    };
    let lists = [
        &writable,
        &protected,
        &unwritable,
        &unreadable,
        &settings.deny_read,
        &settings.allow_read,
    ];
    let mut layout: Layout =
        real(lists.into_iter().flatten()).iter().map(|path| (path, access(path))).collect();
    layout.set(temp, Access::Write);
    Ok(layout)
}

/// The paths that exist, with their links resolved.
fn real(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Vec<PathBuf> {
    paths.into_iter().filter_map(|path| path.as_ref().canonicalize().ok()).collect()
}

/// What the deny and ask rules keep from being read, and from being written.
fn named_by_rules(policy: &Policy) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let (mut unreadable, mut unwritable) = (Vec::new(), Vec::new());
    let mut roots = real(policy.restricted_roots());
    if !roots.is_empty() {
        // A pattern such as `.env` holds in the added folders too.
        roots.extend_from_slice(policy.folders());
    }
    roots.sort();
    roots.dedup_by(|inner, outer| inner.starts_with(outer));
    for root in roots {
        let mut is_open = |path: &Path| {
            if policy.bars_read(path) {
                unreadable.push(path.to_owned());
                return false;
            }
            if policy.bars_write(path) {
                unwritable.push(path.to_owned());
            }
            path != "/proc"
        };
        // A rule may name a folder above a root.
        if root.ancestors().skip(1).all(&mut is_open) {
            let mut entries =
                WalkDir::new(&root).into_iter().filter_entry(|entry| is_open(entry.path()));
            ensure!(
                entries.nth(ENTRY_LIMIT).is_none(),
                "a deny rule's pattern makes the sandbox search more than {ENTRY_LIMIT} files in {}; \
                 start the pattern at a smaller folder",
                root.display()
            );
        }
    }
    Ok((real(unreadable), real(unwritable)))
}

/// Protected names in `root` and the folders below it. Ignored folders are passed over, as
/// `node_modules` holds thousands of such names that nothing obeys.
fn protected_in(root: &Path, policy: &Policy) -> Vec<PathBuf> {
    // The names above a working folder are not its business.
    let is_protected = |path: &Path| {
        path.strip_prefix(root).is_ok_and(|rest| policy.is_protected(&Path::new("/").join(rest)))
    };
    let mut walker = WalkBuilder::new(root);
    walker.hidden(false).require_git(false).max_depth(Some(PROTECTED_DEPTH)).filter_entry(
        |entry| entry.file_type().is_some_and(|kind| kind.is_dir()) && entry.file_name() != ".git",
    );
    let folders = walker.build().flatten().filter(|folder| !is_protected(folder.path()));
    let entries = folders.flat_map(|folder| folder.path().read_dir()).flatten().flatten();
    real(entries.map(|entry| entry.path()).filter(|path| is_protected(path)))
}
