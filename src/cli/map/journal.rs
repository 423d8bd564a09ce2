//! The `--out` file: the results so far, and so also the memory of what is left to do.

use std::collections::HashSet;
use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::item::Key;
use super::record::{Record, Status, Task, VERSION};

/// How every record starts, by which a torn one is told from the end of some other file.
const OPENING: &[u8] = b"{\"id\":\"";

pub struct Journal {
    path: PathBuf,
    /// Locked, and at its end.
    file: File,
    fingerprint: String,
}

/// Where a record is in the file.
struct Line {
    key: Key,
    is_done: bool,
    index: u64,
    start: u64,
    length: usize,
}

impl Journal {
    /// Also gives the ids that are done. It changes nothing in the file.
    pub fn open(path: &Path, task: &Task) -> Result<(Self, HashSet<Key>)> {
        let open = || {
            let file = lock(path)?;
            let done = done(scan(&file, &task.fingerprint)?);
            let fingerprint = task.fingerprint.clone();
            anyhow::Ok((Self { path: path.canonicalize()?, file, fingerprint }, done))
        };
        open().with_context(|| unusable(path))
    }

    /// Drops failures and a torn last line, as those items are about to get a new result.
    pub fn prune(&mut self) -> Result<()> {
        self.rewrite(|lines| lines.retain(|line| line.is_done))
    }

    pub fn sort(&mut self) -> Result<()> {
        self.rewrite(|lines| lines.sort_by_key(|line| line.index))
    }

    pub fn append(&mut self, record: &Record) -> Result<()> {
        let line = serde_json::to_string(record)? + "\n";
        self.file.write_all(line.as_bytes()).with_context(|| self.unwritable())
    }

    fn rewrite(&mut self, change: impl FnOnce(&mut Vec<Line>)) -> Result<()> {
        let mut lines = scan(&self.file, &self.fingerprint)?;
        change(&mut lines);
        let length: u64 = lines.iter().map(|line| line.length as u64 + 1).sum();
        if lines.is_sorted_by_key(|line| line.start) && length == self.file.metadata()?.len() {
            return Ok(());
        }
        self.file = self.replace(&lines).with_context(|| self.unwritable())?;
        Ok(())
    }

    /// The copy is locked before it takes the name, so that no second run can slip in.
    fn replace(&self, lines: &[Line]) -> io::Result<File> {
        let draft = tempfile::NamedTempFile::new_in(self.path.parent().unwrap_or(&self.path))?;
        let mut writer = BufWriter::new(draft.as_file());
        for line in lines {
            let mut bytes = vec![b'\n'; line.length + 1];
            self.file.read_exact_at(&mut bytes[..line.length], line.start)?;
            writer.write_all(&bytes)?;
        }
        let copy = writer.into_inner()?;
        copy.set_permissions(self.file.metadata()?.permissions())?;
        copy.sync_data()?;
        copy.lock()?;
        Ok(draft.persist(&self.path)?)
    }

    fn unwritable(&self) -> String {
        format!("cannot write {}", self.path.display())
    }
}

/// The ids that are done, without taking the file over.
pub fn peek(path: &Path, task: &Task) -> Result<HashSet<Key>> {
    let read = || scan(&File::open(path)?, &task.fingerprint);
    let lines = if path.is_file() { read().with_context(|| unusable(path))? } else { Vec::new() };
    Ok(done(lines))
}

fn done(lines: Vec<Line>) -> HashSet<Key> {
    lines.iter().filter(|line| line.is_done).map(|line| line.key).collect()
}

fn unusable(path: &Path) -> String {
    format!("cannot use --out {}", path.display())
}

fn lock(path: &Path) -> Result<File> {
    ensure!(
        path.is_file() || !path.exists(),
        "it is not a regular file; leave --out off for stdout"
    );
    let file = File::options().read(true).append(true).create(true).open(path)?;
    match file.try_lock() {
        Ok(()) if file.metadata()?.ino() == path.metadata()?.ino() => Ok(file),
        Ok(()) | Err(TryLockError::WouldBlock) => {
            bail!("another run is writing to it; give each shard a file of its own")
        }
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

/// Reads to the end, and refuses a file that holds anything but results of this task.
fn scan(mut file: &File, fingerprint: &str) -> Result<Vec<Line>> {
    #[derive(Deserialize)]
    struct Stored {
        id: String,
        status: Status,
        index: u64,
        task: String,
        version: u32,
    }
    file.rewind()?;
    let (size, mut lines, mut next) = (file.metadata()?.len(), Vec::new(), 0);
    for (bytes, number) in BufReader::new(file).split(b'\n').zip(1..) {
        let (bytes, start) = (bytes?, next);
        next += bytes.len() as u64 + 1;
        let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii();
        let is_torn = next > size && json.iter().zip(OPENING).all(|(ours, theirs)| ours == theirs);
        let stored: Stored = match serde_json::from_slice(json) {
            Ok(stored) => stored,
            Err(error) if json.is_empty() || (is_torn && error.is_eof()) => continue,
            Err(_) => {
                bail!("line {number} is not a result of `map`; mend it, or name another file")
            }
        };
        ensure!(stored.version == VERSION, "line {number} is of another version of claude-cli");
        ensure!(stored.task == fingerprint, "it holds the results of another command or prompt");
        let (key, is_done) = (Key::of(&stored.id), stored.status == Status::Done);
        lines.push(Line { key, is_done, index: stored.index, start, length: bytes.len() });
    }
    Ok(lines)
}
