//! A fingerprint of the code that a power may run.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use ring::digest::{Context, Digest, SHA256};
use walkdir::{DirEntry, WalkDir};

/// Running a script, or opening its folder, leaves these behind.
const LITTER: [&str; 3] = [".DS_Store", ".git", "__pycache__"];
const PROSE: [&str; 3] = ["log", "markdown", "md"];
/// A link may lead to the whole disk.
const ENTRY_LIMIT: usize = 50_000;

/// Hashes the names and content of a file, or of all in a folder that is not prose.
pub fn digest(root: &Path) -> String {
    let mut hash = Context::new(&SHA256);
    let walk = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
    let entries = walk.filter_entry(|entry| !LITTER.iter().any(|name| entry.file_name() == *name));
    for (count, entry) in entries.flatten().enumerate() {
        if count == ENTRY_LIMIT {
            // What cannot be compared is never the same.
            hash.update(uuid::Uuid::new_v4().as_bytes());
            break;
        }
        if entry.file_type().is_file() && !is_prose(&entry) {
            let name = entry.path().strip_prefix(root).unwrap_or(entry.path());
            hash.update(name.as_os_str().as_bytes());
            hash.update(b"\0");
            hash.update(content(entry.path()).as_ref().map_or(&[0; 32], Digest::as_ref));
        }
    }
    hex(hash.finish())
}

pub fn hex(digest: Digest) -> String {
    digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

fn is_prose(entry: &DirEntry) -> bool {
    let extension = entry.path().extension().unwrap_or_default();
    let is_executable =
        entry.path().metadata().is_ok_and(|data| data.permissions().mode() & 0o111 != 0);
    // Some file systems mark every file as executable.
    entry.file_name().eq_ignore_ascii_case("SKILL.md")
        || (PROSE.iter().any(|prose| extension.eq_ignore_ascii_case(prose)) && !is_executable)
}

fn content(path: &Path) -> io::Result<Digest> {
    let mut hash = Context::new(&SHA256);
    let file = File::open(path)?;
    // Files under /proc claim to be empty and may never end.
    let length = file.metadata()?.len();
    let mut reader = BufReader::new(io::Read::take(file, length));
    while let chunk @ [_, ..] = reader.fill_buf()? {
        hash.update(chunk);
        let taken = chunk.len();
        reader.consume(taken);
    }
    Ok(hash.finish())
}
