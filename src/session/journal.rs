//! A private file of JSON lines that only grows, and never by part of a write.
//!
//! Lines go straight to the kernel, so they outlive the process however it ends. They are not
//! synced: that would cost more than the rest of a turn, and guards only against a power cut.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use serde::Serialize;

use crate::config::atomic::create_private_folder;

/// The file is locked for as long as this lives.
pub struct Journal(File);

impl Journal {
    /// Opens or creates the file. The error is `WouldBlock` if another writer keeps it for longer
    /// than `patience`.
    pub fn open(path: &Path, patience: Duration) -> io::Result<Self> {
        const PAUSE: Duration = Duration::from_millis(2);
        let open = || File::options().read(true).append(true).create(true).mode(0o600).open(path);
        let file = open().or_else(|error| {
            create_private_folder(path.parent().ok_or(error)?)?;
            open()
        })?;
        for _ in 0..=patience.as_millis() / PAUSE.as_millis() {
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
                // A file system without locks is no reason to keep no record at all.
                Ok(()) | Err(TryLockError::Error(_)) => return Ok(Self(file)),
            }
        }
        Err(io::ErrorKind::WouldBlock.into())
    }

    /// Adds all of `entries` or, if the disk fills up, none.
    pub fn append(&mut self, entries: impl IntoIterator<Item = impl Serialize>) -> io::Result<()> {
        let length = self.0.metadata()?.len();
        let mut bytes = if self.ends_a_line(length)? { Vec::new() } else { vec![b'\n'] };
        for entry in entries {
            serde_json::to_writer(&mut bytes, &entry)?;
            bytes.push(b'\n');
        }
        self.0.write_all(&bytes).inspect_err(|_| drop(self.0.set_len(length)))
    }

    /// Drops what a killed writer left unfinished.
    pub fn truncate(&mut self, length: u64) -> io::Result<()> {
        if self.0.metadata()?.len() > length { self.0.set_len(length) } else { Ok(()) }
    }

    fn ends_a_line(&self, length: u64) -> io::Result<bool> {
        let mut last = [b'\n'];
        if length > 0 {
            self.0.read_exact_at(&mut last, length - 1)?;
        }
        Ok(last == *b"\n")
    }
}

/// A line without its end, or the byte-order mark that an editor may have put before it.
pub fn without_padding(line: &[u8]) -> &[u8] {
    line.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(line).trim_ascii()
}
