//! The file system as a confined command sees it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Hidden,
    Read,
    Write,
}

/// Access by path, with links resolved. The nearest entry above a path counts; with none it is `Read`.
#[derive(Clone, Debug, Default)]
pub struct Layout(BTreeMap<PathBuf, Access>);

impl Layout {
    pub fn set(&mut self, path: PathBuf, access: Access) {
        self.0.insert(path, access);
    }

    pub fn access(&self, path: &Path) -> Access {
        path.ancestors().find_map(|path| self.0.get(path).copied()).unwrap_or(Access::Read)
    }

    /// The entries that differ from the folder around them, each before those inside it.
    pub fn changes(&self) -> impl Iterator<Item = (&Path, Access)> {
        let entries = self.0.iter().map(|(path, access)| (&**path, *access));
        entries.filter(|(path, access)| {
            path.parent().map_or(Access::Read, |parent| self.access(parent)) != *access
        })
    }

    pub fn paths(&self, wanted: Access) -> impl Iterator<Item = &Path> {
        self.changes().filter(move |(_, access)| *access == wanted).map(|(path, _)| path)
    }

    /// Writable folders that hold a hidden path. Renaming one would take that path out of its rule.
    pub(super) fn anchors(&self) -> impl Iterator<Item = &Path> {
        let above = self.paths(Access::Hidden).flat_map(Path::ancestors);
        above.filter(|folder| self.access(folder) == Access::Write)
    }
}

impl<P: Into<PathBuf>> FromIterator<(P, Access)> for Layout {
    fn from_iter<I: IntoIterator<Item = (P, Access)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(path, access)| (path.into(), access)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::Access::{Hidden, Read, Write};
    use super::*;

    #[test]
    fn the_nearest_entry_counts_and_repeats_are_dropped() {
        let layout = Layout::from_iter([
            ("/w/a/key", Hidden),
            ("/w/.git", Read),
            ("/w/a", Write),
            ("/w", Write),
            ("/usr", Read),
        ]);
        let access = ["/wx", "/w/x", "/w/.git/config"].map(|path| layout.access(path.as_ref()));
        assert_eq!(access, [Read, Write, Read]);
        let changes: Vec<_> = layout.changes().map(|(path, _)| path).collect();
        assert_eq!(changes, ["/w", "/w/.git", "/w/a/key"].map(Path::new));
        assert_eq!(Vec::from_iter(layout.anchors()), ["/w/a", "/w"].map(Path::new));
    }
}
