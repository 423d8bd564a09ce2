//! What each file held when the model last saw it, so that nobody's later changes are overwritten.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::process::lock;

/// Content is compared, as a file's time can change without it and stay the same in spite of it.
#[derive(Default)]
pub struct Seen(Mutex<HashMap<PathBuf, u64>>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowledge {
    Unread,
    Current,
    Stale,
}

impl Seen {
    pub fn note(&self, path: &Path, content: &[u8]) {
        let (key, digest) = (real(path), digest(content));
        lock(&self.0).insert(key, digest);
    }

    pub fn compare(&self, path: &Path, content: &[u8]) -> Knowledge {
        match lock(&self.0).get(&real(path)) {
            None => Knowledge::Unread,
            Some(known) if *known == digest(content) => Knowledge::Current,
            Some(_) => Knowledge::Stale,
        }
    }
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn digest(content: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(content);
    hasher.finish()
}
