//! Copying and hashing a package's folder.

use std::ffi::OsStr;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ring::digest::{self, SHA256};
use walkdir::WalkDir;

use crate::config::text;

const FILE_LIMIT: usize = 20_000;
const SIZE_LIMIT: u64 = 256 << 20;

/// Running a script or opening a folder leaves these behind, so they are no edit.
fn is_litter(name: &OsStr) -> bool {
    name == "__pycache__" || name == ".DS_Store"
}

/// Copies the files under `from`, less the folders in `without`. A link becomes a copy of what it
/// leads to, which must lie within `bounds`.
pub fn copy(from: &Path, to: &Path, bounds: &Path, without: &[PathBuf]) -> Result<()> {
    let is_git = |name: &OsStr| name.eq_ignore_ascii_case(".git");
    let items = WalkDir::new(from).follow_links(true).into_iter().filter_entry(|item| {
        !is_git(item.file_name())
            && !is_litter(item.file_name())
            && !without.iter().any(|left| left == item.path())
    });
    let mut size = 0;
    for (count, item) in items.enumerate() {
        let item = item.context("it has a file or link that cannot be followed")?;
        let inside = item.path().strip_prefix(from)?;
        let real = item.path().canonicalize()?;
        let stays = real.strip_prefix(bounds).is_ok_and(|way| !way.iter().any(is_git));
        ensure!(stays, "{} links to a place outside the source", inside.display());
        ensure!(count < FILE_LIMIT, "it has more files than the limit of {FILE_LIMIT}");
        let metadata = real.metadata()?;
        size += metadata.len();
        ensure!(size <= SIZE_LIMIT, "it is larger than the limit of {} MB", SIZE_LIMIT >> 20);
        if metadata.is_dir() {
            fs::create_dir_all(to.join(inside))?;
        } else {
            ensure!(metadata.is_file(), "{} is not a regular file", inside.display());
            // As in git, the only mode that carries over is whether it can be run.
            let mode = if metadata.permissions().mode() & 0o100 == 0 { 0o666 } else { 0o777 };
            let mut copy =
                OpenOptions::new().write(true).create_new(true).mode(mode).open(to.join(inside))?;
            io::copy(&mut File::open(real)?, &mut copy)?;
        }
    }
    Ok(())
}

/// Of the names and content of all files, in order.
pub fn sha256(folder: &Path) -> Result<String> {
    let mut hash = digest::Context::new(&SHA256);
    let items = WalkDir::new(folder).sort_by_file_name().into_iter();
    for item in items.filter_entry(|item| !is_litter(item.file_name())) {
        let item = item?;
        if item.file_type().is_dir() {
            continue;
        }
        hash.update(item.path().strip_prefix(folder)?.as_os_str().as_bytes());
        // No package has a link, so one only has to make the hash differ.
        hash.update(&[0, u8::from(item.file_type().is_file())]);
        if item.file_type().is_file() {
            let content = text::read_bytes(item.path(), SIZE_LIMIT);
            let content =
                content.with_context(|| format!("cannot read {}", item.path().display()))?;
            hash.update(digest::digest(&SHA256, &content).as_ref());
        }
    }
    Ok(hash.finish().as_ref().iter().map(|byte| format!("{byte:02x}")).collect())
}
