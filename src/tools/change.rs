//! One write to a file, which can be shown before it is made and taken back afterwards.

use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use crate::config::{atomic, text};

/// A file's bytes on both sides of a write.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub path: PathBuf,
    /// `None` for a new file.
    pub before: Option<Vec<u8>>,
    pub after: Vec<u8>,
}

impl Change {
    pub(super) fn apply(&self) -> Result<()> {
        atomic::write(&self.path, &self.after)
            .with_context(|| format!("cannot write {}", self.path.display()))
    }

    /// Puts back what was there, unless someone has changed the file since.
    pub fn undo(&self) -> Result<()> {
        let name = self.path.display();
        let changed = || format!("{name} has changed since, so it is left as it is");
        let longest = self.after.len().max(self.before.as_ref().map_or(0, Vec::len));
        let present = match text::read_bytes(&self.path, longest as u64) {
            Ok(bytes) => Some(bytes),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) if error.kind() == ErrorKind::FileTooLarge => bail!(changed()),
            Err(error) => bail!("cannot read {name}: {error}"),
        };
        if present == self.before {
            return Ok(());
        }
        ensure!(present.as_ref() == Some(&self.after), changed());
        match &self.before {
            Some(before) => atomic::write(&self.path, before),
            None => std::fs::remove_file(&self.path),
        }
        .with_context(|| format!("cannot restore {name}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undo_restores_a_file_only_while_it_holds_what_we_wrote() {
        // What was there before our write of "ours", what is there now, and what undo leaves.
        let cases = [
            (Some("old"), Some("ours"), Ok(Some("old"))),
            (None, Some("ours"), Ok(None)),
            (Some("old"), Some("old"), Ok(Some("old"))),
            (None, None, Ok(None)),
            (Some("old"), Some("mine"), Err(Some("mine"))),
            (None, Some("ours and mine"), Err(Some("ours and mine"))),
            (Some("old"), None, Err(None)),
        ];
        for (before, now, expected) in cases {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("file");
            now.inspect(|text| std::fs::write(&path, text).unwrap());
            let change = Change { path, before: before.map(Vec::from), after: "ours".into() };

            let undone = change.undo();

            let left = std::fs::read_to_string(&change.path).ok();
            assert_eq!(undone.map(|()| left.as_deref()).map_err(|_| left.as_deref()), expected);
        }
    }
}
