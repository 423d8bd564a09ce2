//! The run's private temporary folder, which exists only once something needs it.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::lock;

pub struct Scratch {
    path: PathBuf,
    /// How many entries have been handed out; the folder is ours if there are any.
    entries: Mutex<u32>,
}

impl Scratch {
    pub fn within(parent: &Path) -> Self {
        let parent = parent.canonicalize().unwrap_or_else(|_| parent.to_owned());
        let (_, random) = uuid::Uuid::new_v4().as_u64_pair();
        Self { path: parent.join(format!("claude-cli-{random:x}")), entries: Mutex::new(0) }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn new_file(&self) -> io::Result<(PathBuf, File)> {
        let path = self.path.join(format!("output-{}.txt", self.next_entry()?));
        File::create_new(&path).map(|file| (path, file))
    }

    /// Makes the folder if it is not there.
    pub fn folder(&self, name: &str) -> io::Result<PathBuf> {
        self.next_entry()?;
        let path = self.path.join(name);
        fs::create_dir_all(&path).map(|()| path)
    }

    pub fn remove(&self) {
        if std::mem::take(&mut *lock(&self.entries)) > 0 {
            fs::remove_dir_all(&self.path).ok();
        }
    }

    fn next_entry(&self) -> io::Result<u32> {
        let mut entries = lock(&self.entries);
        if *entries == 0 {
            // This fails if the name is taken, so we never use a folder of someone else's making.
            DirBuilder::new().mode(0o700).create(&self.path)?;
        }
        *entries += 1;
        Ok(*entries)
    }
}
