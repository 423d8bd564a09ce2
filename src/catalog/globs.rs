//! The `paths` of a skill or rule, and other lists of globs.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::Result;
use globset::{Glob, GlobBuilder, GlobSet};

#[derive(Clone, Debug)]
pub struct Globs {
    base: PathBuf,
    globs: Vec<Glob>,
    /// Built on first use, as that means compiling a regular expression.
    set: OnceLock<GlobSet>,
}

impl Globs {
    /// `None` without patterns. They start at `base`, and `*` stays within one folder.
    pub fn new(base: &Path, patterns: &[String]) -> Result<Option<Self>> {
        let glob = |pattern: &String| {
            let pattern = pattern.trim_start_matches("./").trim_matches('/');
            GlobBuilder::new(pattern).literal_separator(true).build()
        };
        let globs = patterns.iter().map(glob).collect::<Result<Vec<_>, _>>()?;
        Ok((!globs.is_empty()).then(|| Self { base: base.to_owned(), globs, set: OnceLock::new() }))
    }

    /// Whether a glob matches the path, or names a folder that holds it.
    pub fn matches(&self, path: &Path) -> bool {
        self.matches_from(&self.base, path)
    }

    pub fn matches_from(&self, base: &Path, path: &Path) -> bool {
        let set = self.set.get_or_init(|| GlobSet::new(&self.globs).unwrap_or_default());
        let Ok(inside) = path.strip_prefix(base) else { return false };
        let is_plain_folder = |glob: &Glob| inside.starts_with(glob.glob());
        set.is_match(inside) || self.globs.iter().any(is_plain_folder)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn globs_start_at_their_base() {
        let cases = [
            ("*.md", "/p/a.md", true),
            ("*.md", "/p/docs/a.md", false),
            ("**/*.{ts,tsx}", "/p/src/a.tsx", true),
            ("./src/", "/p/src/deep/a.rs", true),
            ("src", "/p/srcs/a.rs", false),
            ("**", "/elsewhere/a.rs", false),
        ];
        for (pattern, path, wanted) in cases {
            let globs = Globs::new(Path::new("/p"), &[pattern.into()]).unwrap().unwrap();
            assert_eq!(globs.matches(Path::new(path)), wanted, "{pattern} {path}");
        }
    }
}
