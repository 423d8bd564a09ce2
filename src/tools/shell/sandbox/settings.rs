//! The `sandbox` settings.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::config::Config;
use crate::permission::Rules;

/// Keys that ask for something finer than we enforce, and what holds in their place.
const COARSER: [(&str, &str); 5] = [
    ("network.allowUnixSockets", "sockets are all closed, or all opened by allowAllUnixSockets"),
    ("network.httpProxyPort", "no proxy is reachable from the sandbox"),
    ("network.socksProxyPort", "no proxy is reachable from the sandbox"),
    ("filesystem.disabled", "files stay confined"),
    ("ignoreViolations", "refusals are not logged in any case"),
];

#[derive(Clone, Default)]
pub struct Settings {
    pub required: bool,
    pub approves: bool,
    pub may_leave: bool,
    pub accepts_weaker: bool,
    pub network: bool,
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
            ..Self::default()
        };
        settings.allow_write = settings.paths(config, "filesystem.allowWrite", None)?;
        settings.allow_read = settings.paths(config, "filesystem.allowRead", None)?;
        settings.deny_write = settings.paths(config, "filesystem.denyWrite", Some("Edit"))?;
        for key in ["filesystem.denyRead", "credentials.files"] {
            let paths = settings.paths(config, key, Some("Read"))?;
            settings.deny_read.extend(paths);
        }
        settings.read_network(config)?;
        for (key, instead) in COARSER {
            let value = all.get::<serde_json::Value>(&format!("sandbox.{key}"))?;
            if value.is_some_and(|value| value != false && value != serde_json::json!([])) {
                settings.notices.push(format!("sandbox.{key} is not supported: {instead}"));
            }
        }
        Ok(settings)
    }

    /// Whether every command in `line` is one that the user keeps out of the sandbox.
    pub fn excludes(&self, line: &str) -> bool {
        self.excluded.as_ref().is_some_and(|rules| rules.covers(line))
    }

    /// The network is open or closed as a whole, so it opens only if no host is meant to be shut out.
    fn read_network(&mut self, config: &Config) -> Result<()> {
        let allowed: Vec<String> = config.settings.list("sandbox.network.allowedDomains")?;
        let denied: Vec<String> = config.settings.list("sandbox.network.deniedDomains")?;
        self.network = allowed.iter().any(|domain| domain == "*") && denied.is_empty();
        if !self.network && !allowed.is_empty() {
            let notice = "the sandbox cannot tell hosts apart, so its network stays closed; \
                sandbox.network.allowedDomains: [\"*\"], with no deniedDomains, opens it";
            self.notices.push(notice.into());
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
