//! The `sandbox` settings.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::proxy::Domains;
use crate::config::Config;
use crate::permission::Rules;

/// The keys of each group. Local binding needs no leave: a sandbox has a loopback of its own.
const KNOWN: [(&str, &str); 4] = [
    (
        "sandbox",
        "enabled failIfUnavailable autoAllowBashIfSandboxed allowUnsandboxedCommands \
         enableWeakerNestedSandbox excludedCommands filesystem network credentials",
    ),
    ("sandbox.filesystem", "allowWrite denyWrite allowRead denyRead"),
    (
        "sandbox.network",
        "allowedDomains deniedDomains strictAllowlist allowAllUnixSockets allowLocalBinding",
    ),
    ("sandbox.credentials", "files envVars"),
];

#[derive(Clone, Default)]
pub struct Settings {
    pub required: bool,
    pub approves: bool,
    pub may_leave: bool,
    pub accepts_weaker: bool,
    pub domains: Domains,
    pub unix_sockets: bool,
    /// With links resolved, as are the next three.
    pub allow_write: Vec<PathBuf>,
    pub deny_write: Vec<PathBuf>,
    pub allow_read: Vec<PathBuf>,
    pub deny_read: Vec<PathBuf>,
    /// The denied paths that hold wildcards, as permission rules.
    pub deny_rules: Vec<String>,
    pub secret_variables: Vec<String>,
    pub notices: Vec<String>,
    excluded: Option<Rules>,
}

/// An entry of a list, alone or as a field of an object.
#[derive(Deserialize)]
#[serde(untagged)]
enum Entry {
    Plain(String),
    Described {
        #[serde(alias = "path")]
        name: String,
    },
}

impl From<Entry> for String {
    fn from((Entry::Plain(name) | Entry::Described { name }): Entry) -> Self {
        name
    }
}

impl Settings {
    pub fn read(config: &Config) -> Result<Self> {
        let all = &config.settings;
        let switch = |key| all.get::<bool>(&format!("sandbox.{key}"));
        let secrets = all.list::<Entry>("sandbox.credentials.envVars")?;
        let mut settings = Self {
            required: switch("failIfUnavailable")?.unwrap_or(false),
            approves: switch("autoAllowBashIfSandboxed")?.unwrap_or(true),
            may_leave: switch("allowUnsandboxedCommands")?.unwrap_or(true),
            accepts_weaker: switch("enableWeakerNestedSandbox")?.unwrap_or(false),
            unix_sockets: switch("network.allowAllUnixSockets")?.unwrap_or(false),
            secret_variables: secrets.into_iter().map(String::from).collect(),
            excluded: excluded(all.list("sandbox.excludedCommands")?)?,
            domains: Domains::read(config)?,
            ..Self::default()
        };
        settings.allow_write = settings.paths(config, "filesystem.allowWrite", None)?;
        settings.allow_read = settings.paths(config, "filesystem.allowRead", None)?;
        settings.deny_write = settings.paths(config, "filesystem.denyWrite", Some("Edit"))?;
        for key in ["filesystem.denyRead", "credentials.files"] {
            let paths = settings.paths(config, key, Some("Read"))?;
            settings.deny_read.extend(paths);
        }
        settings.note_unknown_keys(config)?;
        Ok(settings)
    }

    /// Whether every command in `line` is one that the user keeps out of the sandbox.
    pub fn excludes(&self, line: &str) -> bool {
        self.excluded.as_ref().is_some_and(|rules| rules.covers(line))
    }

    /// A misspelt restriction must not pass for one that holds.
    fn note_unknown_keys(&mut self, config: &Config) -> Result<()> {
        for layer in &config.settings.layers {
            for (group, known) in KNOWN {
                let given = layer.get::<Map<String, Value>>(group)?.unwrap_or_default();
                for key in given.keys().filter(|key| !known.split(' ').any(|name| name == *key)) {
                    let file = config.paths.short(&layer.path);
                    self.notices.push(format!("{file}: {group}.{key} is not supported"));
                }
            }
        }
        Ok(())
    }

    /// The plain paths under `key`. A pattern becomes a deny rule of `tool`, if the list denies.
    fn paths(&mut self, config: &Config, key: &str, tool: Option<&str>) -> Result<Vec<PathBuf>> {
        let key = format!("sandbox.{key}");
        let mut paths = Vec::new();
        for layer in &config.settings.layers {
            for written in layer.get::<Vec<Entry>>(&key)?.into_iter().flatten().map(String::from) {
                let folder = written.strip_suffix("/**").filter(|folder| !folder.is_empty());
                let path = config.paths.expand(folder.unwrap_or(&written), &layer.anchor);
                match (folder.unwrap_or(&written).contains(['*', '?', '[']), tool) {
                    (false, _) => paths.push(path.canonicalize().unwrap_or(path)),
                    (true, Some(tool)) => {
                        self.deny_rules.push(format!("{tool}(/{})", path.display()))
                    }
                    (true, None) => {
                        self.notices.push(format!("{key}: `{written}` is skipped; name a folder"));
                    }
                }
            }
        }
        Ok(paths)
    }
}

/// `docker` stands for that program with any arguments.
fn excluded(patterns: Vec<String>) -> Result<Option<Rules>> {
    let rule = |pattern: &String| match pattern.contains('*') {
        true => format!("Bash({pattern})"),
        false => format!("Bash({pattern} *)"),
    };
    let rules: Vec<String> = patterns.iter().map(rule).collect();
    let parsed = (!rules.is_empty()).then(|| Rules::parse(&rules)).transpose();
    parsed.context("sandbox.excludedCommands has a bad entry")
}
