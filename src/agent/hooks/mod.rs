//! Hooks: the user's programs, run at fixed moments of a conversation, which may object to what
//! is about to happen or add to it.

mod definition;
mod event;
mod firing;
mod matcher;
mod reaction;
mod runner;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

pub use definition::HookProblem;
use definition::{Hook, Reader};
pub use event::HookEvent;
pub use firing::HookContext;
use firing::Unheard;
use matcher::Matcher;
pub use reaction::Reaction;
use serde_json::Value;

use crate::catalog::{Catalog, Document, Kind, Plugin};
use crate::config::{Config, Environment, Scope, Settings};
use crate::process::{Launcher, lock};
use crate::tools::mcp::HostChannel;

/// A clone starts with the same hooks; those added to it later are its own, as a subagent's are.
pub struct Hooks {
    list: Mutex<Vec<Arc<Hook>>>,
    shared: Arc<Shared>,
}

struct Shared {
    launcher: Arc<Launcher>,
    env: Environment,
    project: PathBuf,
    /// Whether settings switch off every hook that is not an administrator's.
    managed_only: bool,
    exported: Mutex<Vec<(String, String)>>,
    background: Mutex<Vec<Unheard>>,
}

/// What is wrong with a `hooks` object, from settings, a plugin or a frontmatter.
pub fn problems(definitions: &Value) -> Vec<HookProblem> {
    Reader::default().read(definitions).problems
}

impl Hooks {
    /// Only the hooks that are added later, as for `--bare`.
    pub fn none(config: &Config, launcher: Arc<Launcher>) -> Self {
        let managed_only = is_on(&config.settings, "disableAllHooks", Scope::User)
            || is_on(&config.settings, "allowManagedHooksOnly", Scope::Managed);
        let (env, project) = (config.env.clone(), config.paths.project.clone());
        let shared = Shared {
            launcher,
            env,
            project,
            managed_only,
            exported: Mutex::default(),
            background: Mutex::default(),
        };
        Self { list: Mutex::default(), shared: shared.into() }
    }

    /// The hooks of the settings and the plugins, and a notice for each that is left out.
    pub fn load(
        config: &Config,
        catalog: &Catalog,
        launcher: Arc<Launcher>,
    ) -> (Self, Vec<String>) {
        let hooks = Self::none(config, launcher);
        let mut notices = Vec::new();
        if is_on(&config.settings, "disableAllHooks", Scope::Managed) {
            return (hooks, notices);
        }
        for layer in &config.settings.layers {
            if layer.scope == Scope::Managed || !hooks.shared.managed_only {
                let mut reader = Reader::default();
                if layer.scope.is_project() && layer.anchor != config.paths.project {
                    // Its scripts lie beside it, which in a large repository is not at the root.
                    reader.variables.push(path_variable("CLAUDE_PROJECT_DIR", &layer.anchor));
                }
                let source = config.paths.short(&layer.path);
                notices.extend(hooks.add(reader.read(&layer.values["hooks"]), &source));
            }
        }
        for plugin in catalog.plugins().iter().filter(|_| !hooks.shared.managed_only) {
            for definition in &plugin.hooks {
                let reader = Reader { variables: plugin_variables(plugin), ..Reader::default() };
                let reader = reader.read(&definition.values.clone().into());
                notices.extend(hooks.add(reader, &config.paths.short(&definition.source)));
            }
        }
        (hooks, notices)
    }

    /// Adds the hooks in the frontmatter of a skill, command or subagent whose powers are trusted.
    pub fn add_document(&self, document: &Document) -> Vec<String> {
        let Document { entry, front, .. } = document;
        let is_agent = entry.kind == Kind::Agent;
        let is_barred = self.shared.managed_only || (is_agent && entry.plugin.is_some());
        let Some(definitions) = front.value("hooks").filter(|_| !is_barred) else {
            return Vec::new();
        };
        let mut variables = entry.plugin.as_deref().map(plugin_variables).unwrap_or_default();
        let folder = document.folder().ok().flatten();
        variables.extend(folder.map(|folder| path_variable("CLAUDE_SKILL_DIR", &folder)));
        let read =
            || Reader { variables: variables.clone(), ..Reader::default() }.read(definitions);
        let mut reader = read();
        if is_agent {
            // An agent stops with `Stop` when it is the main one, and else with `SubagentStop`.
            let stops = read().hooks.into_iter().filter(|hook| hook.event == HookEvent::Stop);
            reader.hooks.extend(stops.map(|hook| Hook {
                event: HookEvent::SubagentStop,
                matcher: Matcher::Names(vec![entry.name.clone()]),
                ..hook
            }));
        }
        self.add(reader, &entry.name)
    }

    /// Adds the callbacks that a host program declared in its `initialize` request.
    pub fn add_callbacks(&self, declared: &Value, host: Arc<dyn HostChannel>) -> Vec<String> {
        self.add(
            Reader { host: Some(host), ..Reader::default() }.read(declared),
            "the host program",
        )
    }

    /// What `SessionStart` hooks exported through `CLAUDE_ENV_FILE`, for later commands.
    pub fn variables(&self) -> Vec<(String, String)> {
        lock(&self.shared.exported).clone()
    }

    fn add(&self, reader: Reader, source: &str) -> Vec<String> {
        let mut list = lock(&self.list);
        for hook in reader.hooks {
            if !list.iter().any(|known| known.is_repeated_by(&hook)) {
                list.push(hook.into());
            }
        }
        let serious = reader.problems.into_iter().filter(|problem| problem.is_serious);
        serious.map(|problem| format!("{source}: {}", problem.message)).collect()
    }
}

impl Clone for Hooks {
    fn clone(&self) -> Self {
        let list = Mutex::new(lock(&self.list).clone());
        Self { list, shared: self.shared.clone() }
    }
}

impl Hook {
    /// The same words mean another script in another plugin or skill.
    fn is_repeated_by(&self, other: &Self) -> bool {
        (self.event, &self.written, &self.variables)
            == (other.event, &other.written, &other.variables)
    }
}

/// Whether the strongest layer that sets `key` switches it on, and is at least as strong as `floor`.
fn is_on(settings: &Settings, key: &str, floor: Scope) -> bool {
    let layers = settings.layers.iter().rev().filter(|layer| layer.scope >= floor);
    layers.filter_map(|layer| layer.values[key].as_bool()).next() == Some(true)
}

fn plugin_variables(plugin: &Plugin) -> Vec<(String, String)> {
    plugin.variables().map(|(name, value)| (name.into(), value)).into()
}

fn path_variable(name: &str, path: &Path) -> (String, String) {
    (name.into(), path.to_string_lossy().into_owned())
}
