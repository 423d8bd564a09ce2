//! Folders below the working folder, whose skills and memory files count once work reaches them.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use super::globs::Globs;
use super::memory::{Access, Reader};
use super::roots::{self, Root};
use super::scan::Scan;
use super::walk::{DEPTH_LIMIT, is_ignored};
use super::{Catalog, Entry, Kind, Problem};
use crate::config::{Paths, Power, Scope};

impl Catalog {
    /// All that the project's files ask for, those in its subfolders too. It reads every one of
    /// them, so it is not for start-up.
    pub fn powers(&self) -> Vec<Power> {
        let folders = self.subfolders();
        let nested: Vec<Entry> =
            folders.iter().flat_map(|folder| self.nested_skills(folder).0).collect();
        let entries = self.entries().filter(|entry| entry.needs_trust()).chain(&nested);
        let documents = entries.filter_map(|entry| entry.load().ok());
        let plugins = self.plugins.iter().filter(|plugin| plugin.in_project);
        documents
            .flat_map(|document| document.powers())
            .chain(plugins.flat_map(|plugin| plugin.powers()))
            .chain(self.outside_imports(&folders))
            .collect()
    }

    fn outside_imports(&self, folders: &[PathBuf]) -> Vec<Power> {
        let asked = RefCell::new(Vec::new());
        let trusts = |power: &Power| {
            asked.borrow_mut().push(power.clone());
            true
        };
        let mut files = self.memory.at_start(&mut Vec::new());
        files.extend(
            folders.iter().flat_map(|folder| self.memory.in_folder(folder, &mut Vec::new())),
        );
        // A reader for each, as any of them may be the first in a run to ask for a shared import.
        for file in &files {
            Reader::new(&self.memory, Access { denies_read: &|_| false, trusts: &trusts })
                .read(file);
        }
        asked.into_inner()
    }

    /// Those that git does not ignore.
    fn subfolders(&self) -> Vec<PathBuf> {
        let Paths { project, cwd, .. } = &self.config.paths;
        let mut tree = ignore::WalkBuilder::new(project);
        tree.max_depth(Some(DEPTH_LIMIT)).sort_by_file_name(Ord::cmp).filter_entry(|item| {
            item.file_type().is_some_and(|kind| kind.is_dir()) && !is_ignored(item.file_name())
        });
        let folders = tree.build().flatten().map(ignore::DirEntry::into_path);
        folders.filter(|folder| !cwd.starts_with(folder)).collect()
    }

    /// The project's folders on the way to a file, less those that count from the start.
    pub(super) fn folders_down_to(&self, file: &Path) -> Vec<PathBuf> {
        let Paths { project, cwd, .. } = &self.config.paths;
        let above = file.ancestors().skip(1);
        let mut folders: Vec<_> =
            above.take_while(|up| up.starts_with(project) && !cwd.starts_with(up)).collect();
        folders.reverse();
        let own =
            folders.into_iter().take_while(|folder| !folder.file_name().is_some_and(is_ignored));
        own.map(Path::to_owned).collect()
    }

    /// Takes in a folder's skills, and gives their files. Subagents share a catalog until one adds to it.
    pub(super) fn enter(
        shared: &mut Arc<Self>,
        folder: &Path,
        problems: &mut Vec<Problem>,
    ) -> Vec<PathBuf> {
        let (entries, found) = shared.nested_skills(folder);
        problems.extend(found);
        let files: Vec<_> = entries.iter().map(|entry| entry.path.clone()).collect();
        if !files.is_empty() && !shared.all_entries().any(|known| files.contains(&known.path)) {
            Arc::make_mut(shared).add(entries);
        }
        files
    }

    fn nested_skills(&self, folder: &Path) -> (Vec<Entry>, Vec<Problem>) {
        let way = folder.strip_prefix(&self.config.paths.project).ok();
        let Some(way) = way.filter(|_| self.discovery.includes(Scope::Project)) else {
            return Default::default();
        };
        let roots = roots::in_project_folder(folder).filter(|root| root.kind == Kind::Skill);
        let mut scan = Scan::new(&self.config);
        scan.roots(roots.map(|root| Root { nested_in: Some(way.display().to_string()), ..root }));
        (scan.read(), scan.problems)
    }

    /// A skill's `paths` may start at the working folder, or at the folder that the skill serves.
    pub(super) fn paths_match(&self, entry: &Entry, file: &Path) -> Result<bool> {
        let Paths { project, cwd, .. } = &self.config.paths;
        let holder =
            entry.path.ancestors().find(|up| up.ends_with(".claude") || up.ends_with(".agents"));
        let served = holder.and_then(Path::parent).filter(|folder| folder.starts_with(project));
        let Some(globs) = Globs::new(cwd, &entry.paths)? else { return Ok(true) };
        Ok(globs.matches(file) || globs.matches_from(served.unwrap_or(project), file))
    }
}
