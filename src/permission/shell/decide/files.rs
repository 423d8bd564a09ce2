//! The verdict on the files that a line uses, and on those that it reaches through a folder.

use std::path::Path;

use ignore::WalkBuilder;

use super::{Decider, TOOL};
use crate::permission::files::Access;
use crate::permission::places::Place;
use crate::permission::shell::step::{FileUse, Reach};
use crate::permission::verdict::Part;
use crate::permission::{List, Mode};

/// A folder with more entries than this holds unknown files.
const ENTRY_LIMIT: usize = 500_000;

impl Decider<'_> {
    /// The whole verdict on a file.
    pub(super) fn file(&self, file: &FileUse) -> Vec<Part> {
        let obstacles = self.obstacles(file);
        if !obstacles.is_empty() || file.reach == Reach::Mention {
            return obstacles;
        }
        let subject = self.subject(file);
        if let Some(pass) = self.free_pass(&subject) {
            return vec![pass];
        }
        let Some((path, below)) = file.path.as_ref().zip(self.below(file, false)) else {
            return vec![Part::ask(&subject, "the files are known only once it runs", None)];
        };
        let paths = [path].into_iter().chain(below.iter().map(|place| &place.written));
        paths.map(|path| self.policy.judge_path(TOOL, file.access, path)).collect()
    }

    /// What stands in the way of a file's use, even by a command that is allowed.
    pub(super) fn obstacles(&self, file: &FileUse) -> Vec<Part> {
        let (policy, access) = (self.policy, file.access);
        let Some(path) = &file.path else { return Vec::from_iter(self.unknown_file(file)) };
        if file.reach == Reach::Mention {
            let is_file = policy.restricts(access) && path.symlink_metadata().is_ok();
            let rule = is_file.then(|| policy.restriction(access, &Place::new(path))).flatten();
            return Vec::from_iter(rule.map(|rule| Part::by_rule(&self.subject(file), rule)));
        }
        let mut parts = Vec::from_iter(policy.path_obstacle(access, &Place::new(path)));
        // The sandbox itself keeps a command from what the rules name.
        if policy.restricts(access) && !self.sandboxed {
            match self.below(file, true) {
                Some(below) => {
                    parts.extend(below.iter().flat_map(|at| policy.path_obstacle(access, at)))
                }
                None => parts.extend(self.unknown_file(file)),
            }
        }
        parts
    }

    /// The links in a folder that a command follows out of the working folders and, `with_rules`,
    /// what deny and ask rules name in it. `None` if there are too many entries to look at.
    fn below(&self, file: &FileUse, with_rules: bool) -> Option<Vec<Place>> {
        let (policy, access) = (self.policy, file.access);
        let (depth, links) = match file.reach {
            Reach::Tree { depth, links } => (depth, links),
            Reach::Search => (usize::MAX, false),
            Reach::Itself | Reach::Mention => return Some(Vec::new()),
        };
        let Some(folder) = file.path.as_ref().filter(|path| (links || with_rules) && path.is_dir())
        else {
            return Some(Vec::new());
        };
        let mut walk = WalkBuilder::new(Place::new(folder).real);
        walk.standard_filters(file.reach == Reach::Search).max_depth(Some(depth));
        let (mut places, mut budget) = (Vec::new(), 0..ENTRY_LIMIT);
        for entry in walk.build().flatten() {
            budget.next()?;
            let is_named = with_rules && policy.bars(access, entry.path());
            if !(is_named || links && entry.path_is_symlink()) {
                continue;
            }
            let place = Place::new(entry.path());
            match policy.restriction(access, &place) {
                Some(rule) if rule.list == List::Deny => return Some(vec![place]),
                None if policy.is_inside(access, &place) => {}
                _ => places.push(place),
            }
        }
        Some(places)
    }

    fn unknown_file(&self, file: &FileUse) -> Option<Part> {
        let subject = self.subject(file);
        if file.access == Access::Write && self.policy.mode == Mode::Plan {
            return Some(Part::deny(&subject, "plan mode makes no changes"));
        }
        let rule = self.policy.restrictions().find(|rule| file.access.pattern(rule).is_some());
        let rule = rule.filter(|_| !self.sandboxed && file.reach != Reach::Mention)?;
        Some(Part::by_doubt(&subject, "the files are not known", rule))
    }

    /// The question that removing a file needs if it would take too much with it.
    pub(super) fn critical_removal(&self, file: &FileUse) -> Option<Part> {
        let (paths, written) = (&self.policy.fixed.paths, &file.word.written);
        let empties_home =
            |path: &Path| written.ends_with('*') && path.parent() == Some(&paths.home);
        let is_critical = match &file.path {
            // What `find` passes on lies below its starting point.
            _ if written == "{}" => false,
            Some(path) => Place::new(path).is_critical(paths) || empties_home(path),
            // With the variable empty, `$folder/*` is the root's content.
            None => written.trim_end_matches(['"', '*']).ends_with('/') && !written.contains(":?"),
        };
        let reason = "it may be a critical path, which no rule or mode approves";
        is_critical.then(|| Part::insist(&format!("remove {written}"), reason))
    }

    fn subject(&self, file: &FileUse) -> String {
        match &file.path {
            Some(path) => self.policy.path_subject(file.access, &Place::new(path)),
            None => format!("{} {}", file.access.verb(), file.word.written),
        }
    }
}
