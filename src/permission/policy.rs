//! The rules, mode and folders in force, and how they change during a run.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::files::Access;
use super::places::resolve;
use super::rule::Source;
use super::{List, Mode, Rule};
use crate::config::Paths;

/// Cheap to clone: a command or subagent takes a copy and adds its own rules.
#[derive(Clone)]
pub struct Policy {
    pub(super) fixed: Arc<Fixed>,
    pub(super) mode: Mode,
    pub(super) rules: Vec<Arc<Rule>>,
    /// With links resolved, as is `readable`.
    pub(super) folders: Vec<PathBuf>,
    pub(super) readable: Vec<PathBuf>,
}

/// What the settings fix for the whole run.
#[derive(Clone)]
pub(super) struct Fixed {
    pub paths: Paths,
    /// Where "always" saves its rules, even from a worktree.
    pub local_settings: PathBuf,
    /// The names of the variables that commands inherit.
    pub exported: BTreeSet<String>,
    pub bypass_disabled: bool,
    pub reads_confined: bool,
    pub writes_confined: bool,
    pub never_asks: bool,
    pub managed_rules_only: bool,
}

impl Policy {
    pub fn mode(&self) -> Mode {
        self.mode
    }

    pub fn set_mode(&mut self, mode: Mode) -> Result<()> {
        ensure!(
            mode != Mode::Bypass || !self.fixed.bypass_disabled,
            "{mode} mode is turned off by the setting permissions.disableBypassPermissionsMode"
        );
        self.mode = mode;
        Ok(())
    }

    /// The working folders, the one that the run started in first.
    pub fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    /// Each rule's list, text and source, in the order in which they are tried.
    pub fn rules(&self) -> impl Iterator<Item = (List, &str, &str)> {
        let rules = self.restrictions().chain(self.listed(List::Allow));
        rules.map(|rule| (rule.list, &*rule.text, &*rule.source.name))
    }

    /// Lets everything in `folder` be read, as a loaded skill's files may be.
    pub fn add_readable(&mut self, folder: &Path) {
        let folder = resolve(folder);
        if !self.readable.contains(&folder) {
            self.readable.push(folder);
        }
    }

    /// Lets the worktree at `root` stand for the project. The main checkout stays readable, and
    /// its deny and ask rules hold in both.
    pub fn move_to(&mut self, root: &Path, cwd: &Path) {
        let (root, cwd, old) = (resolve(root), resolve(cwd), self.fixed.paths.clone());
        for rule in std::mem::take(&mut self.rules) {
            let Some(pattern) = Access::Read.pattern(&rule).or(Access::Write.pattern(&rule)) else {
                self.rules.push(rule);
                continue;
            };
            // Once asked for, a pattern's starts stay where they are.
            pattern.starts(&rule.source.anchor, &old);
            let Source { name, anchor } = &*rule.source;
            let anchor =
                anchor.strip_prefix(&old.project).map_or(anchor.clone(), |rest| root.join(rest));
            let source = Source { name: name.clone(), anchor };
            self.rules.extend((rule.list != List::Allow).then(|| Arc::clone(&rule)));
            self.extend(rule.list, std::slice::from_ref(&rule.text), source, true);
        }
        let (inside, outside): (Vec<_>, _) =
            self.folders.drain(..).partition(|folder| folder.starts_with(&old.project));
        self.readable.extend(inside);
        self.folders = [vec![cwd.clone()], outside].concat();
        Arc::make_mut(&mut self.fixed).paths = Paths { project: root, cwd, ..old };
    }

    /// Adds rules from a flag, a command or an answer, and gives a notice for each one left out.
    /// An item may hold several rules, as `--allowedTools` does.
    pub fn add_rules(&mut self, list: List, items: &[String], source: &str) -> Vec<String> {
        let rules: Vec<String> = items.iter().flat_map(|item| super::split_rules(item)).collect();
        let source = Source { name: source.to_owned(), anchor: self.fixed.paths.cwd.clone() };
        self.extend(list, &rules, source, false)
    }

    /// Whether a deny rule takes the whole tool away, so that the model should not be offered it.
    pub fn hides(&self, tool: &str) -> bool {
        self.listed(List::Deny).any(|rule| rule.covers_tool(tool))
    }

    pub(super) fn extend(
        &mut self,
        list: List,
        texts: &[String],
        source: Source,
        managed: bool,
    ) -> Vec<String> {
        if list == List::Allow && self.fixed.managed_rules_only && !managed && !texts.is_empty() {
            let name = source.name;
            return vec![format!("{name}: allow rules are off (allowManagedPermissionRulesOnly)")];
        }
        let source = Arc::new(source);
        let mut notices = Vec::new();
        for text in texts {
            match Rule::parse(text, list) {
                Ok(mut rule) => {
                    rule.source = Arc::clone(&source);
                    self.rules.push(Arc::new(rule));
                }
                Err(error) => {
                    notices.push(format!("{}: {list} rule skipped: {error:#}", source.name));
                }
            }
        }
        notices
    }

    pub(super) fn listed(&self, list: List) -> impl DoubleEndedIterator<Item = &Rule> {
        self.rules.iter().map(|rule| &**rule).filter(move |rule| rule.list == list)
    }

    /// Deny rules, then ask rules: the order in which they are tried.
    pub(super) fn restrictions(&self) -> impl Iterator<Item = &Rule> {
        self.listed(List::Deny).chain(self.listed(List::Ask))
    }
}
