//! The files that a search may show.

use std::path::Path;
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
    let mut walker = WalkBuilder::new(root);
    walker.hidden(false).require_git(false).sort_by_file_name(Ord::cmp).filter_entry(
        move |entry| {
            let path = entry.path();
            let real = match path.strip_prefix(&written_root) {
                _ if entry.path_is_symlink() => path.canonicalize().ok(),
                Ok(rest) if real_root != written_root => Some(real_root.join(rest)),
                _ => None,
            };
            !VERSION_CONTROL.iter().any(|name| entry.file_name() == *name)
                && !policy.denies_read(path)
                && !real.is_some_and(|real| policy.denies_read(&real))
        },
    );
    Ok(walker)
}

/// The entries of a walk, until the call is cancelled. A folder that cannot be opened is passed over.
pub fn entries(walker: &WalkBuilder, context: &Context) -> impl Iterator<Item = DirEntry> {
    walker.build().take_while(|_| !context.cancel.is_cancelled()).flatten()
}
