//! From roots to entries: walk them all, then read each distinct file once.

use std::collections::HashSet;
use std::sync::Arc;

use super::names::Names;
use super::plugin::{self, Plugin};
use super::roots::{Discovery, Root};
use super::walk::Found;
use super::{Entry, Problem, Scope, index};
use crate::config::Config;

pub struct Scan<'a> {
    config: &'a Config,
    walked: Vec<(Root, Vec<Found>)>,
    /// Plugins that were met among the skills, and are yet to be walked.
    met: Vec<Plugin>,
    pub plugins: Vec<Arc<Plugin>>,
    pub problems: Vec<Problem>,
}

impl<'a> Scan<'a> {
    pub fn new(config: &'a Config) -> Self {
        Self { config, walked: vec![], met: vec![], plugins: vec![], problems: vec![] }
    }

    pub fn roots(&mut self, roots: impl IntoIterator<Item = Root>) {
        for root in roots {
            let walk = root.walk();
            self.problems.extend(walk.problems);
            let in_project = root.scope == Scope::Project;
            for folder in walk.plugins {
                let found =
                    plugin::among_skills(self.config, &folder, in_project, &mut self.problems);
                self.met.extend(found);
            }
            if !walk.files.is_empty() {
                self.walked.push((root, walk.files));
            }
        }
    }

    /// Of two plugins with one name, the one named on the command line wins, then the installed one.
    pub fn plugins(&mut self, discovery: &Discovery) {
        let mut plugins = plugin::named(self.config, &discovery.plugin_dirs, &mut self.problems);
        if !discovery.bare {
            plugins.extend(plugin::installed(self.config, &mut self.problems));
        }
        plugins.append(&mut self.met);
        for plugin in plugins.into_iter().map(Arc::new) {
            if self.plugins.iter().all(|other| other.name != plugin.name) {
                self.roots(plugin.roots());
                self.plugins.push(plugin);
            }
        }
    }

    pub fn read(&mut self) -> Vec<Entry> {
        let count = self.walked.iter().map(|(_, files)| files.len()).sum();
        let mut entries = Vec::with_capacity(count);
        let mut seen = HashSet::with_capacity(count);
        for (root, files) in std::mem::take(&mut self.walked) {
            let readings = match count {
                ..=index::SMALL_LIBRARY => index::heads(&files),
                _ => index::cached(&self.config.paths, &root, &files),
            };
            for (Found { path, route, stamp }, reading) in files.into_iter().zip(readings) {
                let named = reading.and_then(|of| Ok((Names::new(&root, &route, &of.0)?, of)));
                match named {
                    // A link under another name is an alias; under the same name it is the same entry.
                    Ok((names, _))
                        if !seen.insert((stamp.id, root.kind, names.best().to_owned())) => {}
                    Ok((names, (summary, terms))) => entries.push(Entry {
                        terms,
                        plugin: root.plugin.clone(),
                        ..Entry::new(root.kind, names, root.scope, path, summary)
                    }),
                    Err(error) => self.problems.push(Problem::new(path, error)),
                }
            }
        }
        entries
    }
}
