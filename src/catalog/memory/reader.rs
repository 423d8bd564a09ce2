//! Reading memory files and all that they import.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::markdown::Page;
use super::{Memory, MemoryFile};
use crate::catalog::summary::read_markdown;
use crate::catalog::{Frontmatter, Problem, walk};
use crate::config::Power;

const DEPTH_LIMIT: usize = 5;

/// What a run lets memory files draw on.
#[derive(Clone, Copy)]
pub struct Access<'a> {
    /// Whether a rule denies reading the file at this absolute path.
    pub denies_read: &'a dyn Fn(&Path) -> bool,
    /// Whether the user trusts the project with this power.
    pub trusts: &'a dyn Fn(&Power) -> bool,
}

pub struct Reader<'a> {
    memory: &'a Memory,
    access: Access<'a>,
    /// Real paths, so that each file is read once and a ring of imports ends.
    seen: HashSet<PathBuf>,
    /// Each file, followed by those that it imports.
    pub texts: Vec<(PathBuf, String)>,
    pub problems: Vec<Problem>,
}

impl<'a> Reader<'a> {
    pub fn new(memory: &'a Memory, access: Access<'a>) -> Self {
        Self { memory, access, seen: HashSet::new(), texts: Vec::new(), problems: Vec::new() }
    }

    pub fn read(&mut self, file: &MemoryFile) {
        self.follow(&file.path, file, 0);
    }

    fn follow(&mut self, path: &Path, origin: &MemoryFile, depth: usize) {
        if let Err(error) = self.take(path, origin, depth) {
            self.problems.push(Problem::new(path, error));
        }
    }

    fn take(&mut self, path: &Path, origin: &MemoryFile, depth: usize) -> Result<()> {
        let real = path.canonicalize().context("it links to nothing")?;
        if self.seen.contains(&real) {
            return Ok(());
        }
        ensure!(depth <= DEPTH_LIMIT, "imports go no deeper than the limit of {DEPTH_LIMIT} files");
        self.admit(path, &real, origin)?;
        self.seen.insert(real.clone());

        let text = read_markdown(&real)?;
        let page = match depth {
            0 if origin.is_rule => Page::parse(Frontmatter::split(&text)?.1),
            1.. if !walk::is_markdown(&real) => Page::plain(&text),
            _ => Page::parse(&text),
        };
        if !page.text.trim().is_empty() {
            self.texts.push((if depth == 0 { path.to_owned() } else { real.clone() }, page.text));
        }
        for mention in &page.mentions {
            self.import(mention, &real, origin, depth + 1);
        }
        Ok(())
    }

    /// A link counts as an import of what it leads to.
    fn admit(&self, path: &Path, real: &Path, origin: &MemoryFile) -> Result<()> {
        let is_denied = [path, real].into_iter().any(self.access.denies_read);
        ensure!(!is_denied, "a rule denies reading it");
        if origin.bounds.as_ref().is_some_and(|bounds| !real.starts_with(bounds)) {
            ensure!(
                (self.access.trusts)(&Power::new(
                    &origin.path,
                    format!("import {}", real.display())
                )),
                "{} takes it from outside the project, which needs trust; see `claude-cli trust`",
                self.memory.paths.short(&origin.path)
            );
        }
        Ok(())
    }

    fn import(&mut self, mention: &str, importer: &Path, origin: &MemoryFile, depth: usize) {
        let base = importer.parent().unwrap_or(importer);
        let bare = mention.split('#').next().unwrap_or(mention);
        let bare =
            bare.trim_end_matches(|c: char| c.is_ascii_punctuation() || "。、，）".contains(c));
        let [whole, trimmed] =
            [mention, bare].map(|written| self.memory.paths.expand(written, base));
        match [&whole, &trimmed].iter().find(|path| path.is_file()) {
            Some(path) => self.follow(path, origin, depth),
            // `@name` is prose, and a file under `~` is one that only some of a team have.
            None if bare.ends_with(".md") && !bare.starts_with('~') => {
                let importer = self.memory.paths.short(importer);
                let cause = format!("{importer} imports it, but there is no such file");
                self.problems.push(Problem::new(&trimmed, cause));
            }
            None => {}
        }
    }
}
