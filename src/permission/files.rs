//! Judging a read or a write, whichever tool or command makes it.

use std::path::{Path, PathBuf};

use super::path_pattern::PathPattern;
use super::places::{Place, has_protected_name};
use super::rule::Target;
use super::verdict::Part;
use super::{List, Mode, Policy, Rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
}

impl Access {
    /// The tool whose rules govern this access.
    pub fn tool(self) -> &'static str {
        match self {
            Self::Read => "Read",
            Self::Write => "Edit",
        }
    }

    pub fn verb(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
        }
    }

    /// The rule's pattern, if it bears on this access. What may not be read may not be changed.
    pub fn pattern(self, rule: &Rule) -> Option<&PathPattern> {
        match (&rule.target, self) {
            (Target::Reads(pattern), Self::Read) | (Target::Edits(pattern), Self::Write) => {
                Some(pattern)
            }
            (Target::Reads(pattern), Self::Write) if rule.list == List::Deny => Some(pattern),
            _ => None,
        }
    }
}

impl Policy {
    /// Whether a search must pass over `path`: a deny rule names it, or an ask rule, and a search
    /// cannot ask. It costs nothing when there are no such rules.
    pub fn denies_read(&self, path: &Path) -> bool {
        self.restricts(Access::Read) && self.restriction(Access::Read, &Place::new(path)).is_some()
    }

    /// As [`Self::denies_read`], for a walk that has passed the folders above `path` and minds
    /// links itself. It never looks at the disk.
    pub fn bars_read(&self, path: &Path) -> bool {
        self.bars(Access::Read, path)
    }

    /// As [`Self::bars_read`], for writing.
    pub fn bars_write(&self, path: &Path) -> bool {
        self.bars(Access::Write, path)
    }

    /// Whether the names in `path` make it one that no allow rule opens to writing.
    pub fn is_protected(&self, path: &Path) -> bool {
        has_protected_name(path)
    }

    /// Where each deny or ask pattern starts, such as `~/.ssh` for `~/.ssh/**`.
    pub fn restricted_roots(&self) -> Vec<PathBuf> {
        let mut roots = Vec::new();
        for rule in self.restrictions() {
            if let Target::Reads(pattern) | Target::Edits(pattern) = &rule.target {
                roots.extend_from_slice(pattern.starts(&rule.source.anchor, &self.fixed.paths));
            }
        }
        roots.sort();
        roots.dedup();
        roots
    }

    pub(super) fn judge_path(&self, tool: &str, access: Access, path: &Path) -> Part {
        let place = Place::new(path);
        let subject = self.path_subject(access, &place);
        let open = || {
            let reason = match (access, self.is_inside(access, &place)) {
                (Access::Write, true) => "no rule allows this edit",
                _ => "it is outside the working folders",
            };
            let pattern = PathPattern::naming(&place.real, &self.fixed.paths);
            // A rule for a folder covers all in it, which for the home folder is too much to offer.
            let is_narrow = !place.is_critical(&self.fixed.paths) || !place.real.is_dir();
            self.unruled(
                &subject,
                reason,
                is_narrow.then(|| format!("{}({pattern})", access.tool())),
            )
        };
        let settled = self.path_obstacle(access, &place);
        settled.or_else(|| self.path_approval(tool, access, &place)).unwrap_or_else(open)
    }

    /// What stands in the way of an access whatever the allow rules say.
    pub(super) fn path_obstacle(&self, access: Access, place: &Place) -> Option<Part> {
        let subject = self.path_subject(access, place);
        let rule = self.restriction(access, place);
        let (confined, setting) = match access {
            Access::Read => (self.fixed.reads_confined, "blockReadsOutsideWorkingDirectories"),
            Access::Write => (self.fixed.writes_confined, "blockWritesOutsideWorkingDirectories"),
        };
        let writes = access == Access::Write;
        Some(match rule {
            Some(rule) if rule.list == List::Deny => Part::by_rule(&subject, rule),
            _ if confined && !self.is_inside(access, place) => {
                Part::deny(&subject, format!("it is outside the working folders ({setting})"))
            }
            _ if writes && self.mode == Mode::Plan => {
                Part::deny(&subject, "plan mode makes no changes")
            }
            Some(rule) => Part::by_rule(&subject, rule),
            None if writes
                && self.mode != Mode::Bypass
                && place.is_protected(&self.fixed.paths) =>
            {
                Part::insist(&subject, "it is a protected path, which no allow rule opens")
            }
            None => return None,
        })
    }

    pub(super) fn path_approval(&self, tool: &str, access: Access, place: &Place) -> Option<Part> {
        let subject = self.path_subject(access, place);
        match access {
            Access::Read if self.is_inside(access, place) => {
                return Some(Part::allow(&subject, "it is inside the working folders"));
            }
            Access::Write if self.mode == Mode::AcceptEdits && self.is_inside(access, place) => {
                return Some(Part::by_mode(&subject, self.mode));
            }
            _ => {}
        }
        let allowing = |path: &Path| {
            self.listed(List::Allow).find(|rule| {
                let covers = |pattern: &PathPattern| {
                    pattern.covers(path, &rule.source.anchor, &self.fixed.paths)
                };
                rule.covers_tool(tool)
                    || rule.covers_tool(access.tool())
                    || access.pattern(rule).is_some_and(covers)
            })
        };
        // The target is what counts: a rule for a link alone allows nothing.
        allowing(&place.real).map(|rule| Part::by_rule(&subject, rule))
    }

    pub(super) fn is_inside(&self, access: Access, place: &Place) -> bool {
        let readable = if access == Access::Read { &self.readable[..] } else { &[] };
        self.folders.iter().chain(readable).any(|folder| place.real.starts_with(folder))
    }

    /// Whether any deny or ask rule names paths for this access.
    pub(super) fn restricts(&self, access: Access) -> bool {
        self.restrictions().any(|rule| access.pattern(rule).is_some())
    }

    /// The deny rule, or else the ask rule, that names the place or a folder above it.
    pub(super) fn restriction(&self, access: Access, place: &Place) -> Option<&Rule> {
        [List::Deny, List::Ask].into_iter().find_map(|list| {
            let mut levels = place.both().flat_map(Path::ancestors);
            levels.find_map(|path| self.rule_naming(list, access, path))
        })
    }

    pub(super) fn bars(&self, access: Access, path: &Path) -> bool {
        [List::Deny, List::Ask].iter().any(|list| self.rule_naming(*list, access, path).is_some())
    }

    /// As in gitignore, a later `!pattern` of the same source takes a path out of a rule.
    fn rule_naming(&self, list: List, access: Access, path: &Path) -> Option<&Rule> {
        let mut exempting = Vec::new();
        for rule in self.listed(list).rev() {
            let Some(pattern) = access.pattern(rule) else { continue };
            if !pattern.names(path, &rule.source.anchor, &self.fixed.paths) {
                continue;
            }
            let origin = (&rule.source, std::mem::discriminant(&rule.target));
            if pattern.exempts {
                exempting.push(origin);
            } else if !(pattern.is_relative() && exempting.contains(&origin)) {
                return Some(rule);
            }
        }
        None
    }

    pub(super) fn path_subject(&self, access: Access, place: &Place) -> String {
        let names: Vec<String> = place.both().map(|path| self.fixed.paths.short(path)).collect();
        format!("{} {}", access.verb(), names.join(" -> "))
    }
}
