//! Telling a project's powers from the rest of its settings. A key not known here is a power.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use crate::config::{Layer, Power, Settings};

/// Keys that only restrict, only change wording, or that claude-cli never acts on.
const HARMLESS: &[&str] = &[
    "$schema",
    "alwaysThinkingEnabled",
    "attribution",
    "claudeMdExcludes",
    "companyAnnouncements",
    "disabledMcpjsonServers",
    "effortLevel",
    "includeCoAuthoredBy",
    "instructionFiles",
    "language",
    "model",
    "outputStyle",
    "permissions.ask",
    "permissions.deny",
    "permissions.disableAutoMode",
    "permissions.disableBypassPermissionsMode",
    "sandbox.credentials",
    "sandbox.filesystem.denyRead",
    "sandbox.filesystem.denyWrite",
    "sandbox.network.deniedDomains",
    "skillListingBudgetFraction",
    "skillListingMaxDescChars",
    "skillOverrides",
    "spinnerTipsEnabled",
    "statusLine",
];

/// Switches, each with the position in which it restricts.
const RESTRICTING: &[(&str, bool)] = &[
    ("disableSkillShellExecution", true),
    ("permissions.blockReadsOutsideWorkingDirectories", true),
    ("permissions.blockWritesOutsideWorkingDirectories", true),
    ("permissions.denyInsteadOfPrompting", true),
    ("sandbox.allowUnsandboxedCommands", false),
    ("sandbox.autoAllowBashIfSandboxed", false),
    ("sandbox.failIfUnavailable", true),
    ("sandbox.network.strictAllowlist", true),
];

/// Objects whose keys are weighed one by one.
const GROUPS: &[&str] = &[
    "enabledPlugins",
    "env",
    "hooks",
    "permissions",
    "sandbox",
    "sandbox.filesystem",
    "sandbox.network",
];

/// Every power that the project's settings files ask for.
pub fn settings_powers(settings: &Settings) -> Vec<Power> {
    sift(settings, |_| false).1
}

/// The power of one allow rule in a settings file.
pub fn allow_power(file: &Path, rule: &str) -> Power {
    Power::new(file, format!("allow {rule}"))
}

/// The settings with only the powers that are `trusted`, and the others.
pub(super) fn sift(all: &Settings, trusted: impl Fn(&Power) -> bool) -> (Settings, Vec<Power>) {
    let mut kept = all.clone();
    let mut left_out = Vec::new();
    for (layer, kept) in all.layers.iter().zip(&mut kept.layers) {
        if let (true, Some(values)) = (layer.scope.is_project(), kept.values.as_object_mut()) {
            Sieve { layer, trusted: &trusted, left_out: &mut left_out }.group("", values);
        }
    }
    (kept, left_out)
}

struct Sieve<'a> {
    layer: &'a Layer,
    trusted: &'a dyn Fn(&Power) -> bool,
    left_out: &'a mut Vec<Power>,
}

impl Sieve<'_> {
    fn group(&mut self, prefix: &str, values: &mut Map<String, Value>) {
        // The sandbox restricts, so it always holds; that it also answers questions is a power.
        let enables_sandbox = prefix == "sandbox." && values.get("enabled") == Some(&true.into());
        values.retain(|name, value| {
            (enables_sandbox && name == "enabled") || self.keeps(&format!("{prefix}{name}"), value)
        });
        let key = "autoAllowBashIfSandboxed";
        if enables_sandbox
            && values.get(key) != Some(&false.into())
            && !self.admits(self.power("run sandboxed commands without asking".into()))
        {
            values.insert(key.into(), false.into());
        }
    }

    fn keeps(&mut self, key: &str, value: &mut Value) -> bool {
        match (key, value) {
            (_, Value::Null) if !key.starts_with("env.") => {}
            _ if HARMLESS.contains(&key) => {}
            (_, Value::Bool(on)) if RESTRICTING.contains(&(key, *on)) => {}
            (_, Value::Bool(false)) if key.starts_with("enabledPlugins.") => {}
            ("permissions.defaultMode", mode) if mode == "plan" => {}
            (_, Value::Object(values)) if GROUPS.contains(&key) => {
                self.group(&format!("{key}."), values);
            }
            // It may be a slip in writing deny rules, so it stays and is reported.
            ("permissions", _) => {}
            (_, Value::Array(items)) => {
                items.retain(|item| self.admits(self.item_power(key, item)));
                return !items.is_empty();
            }
            (_, value) => return self.admits(self.power(format!("set {key} = {value}"))),
        }
        true
    }

    fn admits(&mut self, power: Power) -> bool {
        let trusted = (self.trusted)(&power);
        if !trusted {
            self.left_out.push(power);
        }
        trusted
    }

    fn item_power(&self, key: &str, item: &Value) -> Power {
        match (key, item.as_str(), key.strip_prefix("hooks.")) {
            ("permissions.allow", Some(rule), _) => allow_power(&self.layer.path, rule),
            ("permissions.additionalDirectories", Some(folder), _) => {
                self.power(format!("work in {folder}"))
            }
            (_, _, Some(event)) => Power {
                scripts: hook_scripts(item, &self.layer.anchor),
                ..self.power(format!("hook {event} {item}"))
            },
            _ => self.power(format!("add {item} to {key}")),
        }
    }

    fn power(&self, what: String) -> Power {
        Power::new(&self.layer.path, what)
    }
}

/// The project's script that a group of hooks runs, or the folder of several.
fn hook_scripts(group: &Value, project: &Path) -> Option<PathBuf> {
    const EXTENSIONS: [&str; 9] = ["bash", "cjs", "js", "mjs", "pl", "py", "rb", "sh", "ts"];
    let script = |hook: &Value| {
        let command = shlex::split(hook["command"].as_str()?)?;
        let arguments = hook["args"].as_array().into_iter().flatten().filter_map(Value::as_str);
        command.iter().map(String::as_str).chain(arguments).enumerate().find_map(|(index, word)| {
            let prefixes = ["$CLAUDE_PROJECT_DIR/", "${CLAUDE_PROJECT_DIR}/"];
            let word = prefixes.iter().find_map(|mark| word.strip_prefix(mark)).unwrap_or(word);
            let path: PathBuf = project.join(word).components().collect();
            let is_code = index == 0 || EXTENSIONS.contains(&path.extension()?.to_str()?);
            (is_code && path.starts_with(project) && path.is_file()).then_some(path)
        })
    };
    let scripts: Vec<PathBuf> = group["hooks"].as_array()?.iter().filter_map(script).collect();
    let first = scripts.first()?;
    let shared = first.ancestors().find(|above| scripts.iter().all(|path| path.starts_with(above)));
    // The whole project changes with every edit, and would ask again each time.
    Some(shared.filter(|shared| *shared != project).unwrap_or(first).to_owned())
}
