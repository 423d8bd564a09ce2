//! The files that a search may show.

use std::path::{Component, Path};
use std::sync::Arc;

use anyhow::{Result, bail};
use ignore::{DirEntry, WalkBuilder};

use super::read;
use crate::tools::Context;

const VERSION_CONTROL: [&str; 4] = [".git", ".hg", ".svn", ".jj"];

/// Walks `root` in the order of names. Dotfiles count, denied files do not, and no link is followed,
/// since one could lead out of the folder that the gate approved.
pub fn walker(root: &Path, context: &Context) -> Result<WalkBuilder> {
    let Ok(real_root) = root.canonicalize() else { bail!(read::missing(root, context)) };
    let (policy, written_root) = (Arc::clone(&context.policy), root.to_owned());
    let is_plain = !root.components().any(|part| part == Component::ParentDir);
    let mut walker = WalkBuilder::new(root);
    walker.hidden(false).require_git(false).sort_by_file_name(Ord::cmp).filter_entry(
        move |entry| {
            let path = entry.path();
            // The folders above an entry have passed already, so only a link or `..` needs more.
            let is_denied = match path.strip_prefix(&written_root) {
                Ok(rest) if is_plain && !entry.path_is_symlink() => {
                    policy.bars_read(path)
                        || real_root != written_root && policy.bars_read(&real_root.join(rest))
                }
                _ => policy.denies_read(path),
            };
            !is_denied && !VERSION_CONTROL.iter().any(|name| entry.file_name() == *name)
        },
    );
    Ok(walker)
}

/// The entries of a walk, until the call is cancelled. A folder that cannot be opened is passed over.
pub fn entries(walker: &WalkBuilder, context: &Context) -> impl Iterator<Item = DirEntry> {
    walker.build().take_while(|_| !context.cancel.is_cancelled()).flatten()
}
