//! The lock file: all that is needed to fetch each package again, byte for byte.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Source;
use crate::catalog::names::is_presentable;
use crate::catalog::plugin::manifest::read_json;
use crate::config::atomic;

const VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Pin {
    #[serde(flatten)]
    pub source: Source,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
    /// Of the installed files.
    pub sha256: String,
    /// Written as the plugin's manifest, where the source has none or a marketplace adds to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) manifest: Option<Map<String, Value>>,
    /// Whether the skills that the manifest does not list belong to other plugins.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) only_listed_skills: bool,
}

impl From<Source> for Pin {
    fn from(source: Source) -> Self {
        Self {
            source,
            commit: None,
            sha256: String::new(),
            manifest: None,
            only_listed_skills: false,
        }
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.source.place.fmt(formatter)?;
        self.commit.iter().try_for_each(|commit| write!(formatter, " at {commit:.12}"))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Lock {
    version: u64,
    pub packages: BTreeMap<String, Pin>,
}

impl Lock {
    pub fn read(file: &Path) -> Result<Self> {
        if !file.exists() {
            return Ok(Self { version: VERSION, packages: BTreeMap::new() });
        }
        let read = || {
            let json: Value = read_json(file)?;
            let is_newer = json["version"].as_u64().is_some_and(|version| version > VERSION);
            ensure!(!is_newer, "a newer claude-cli wrote it; upgrade to use it");
            let lock = Self::deserialize(json)?;
            lock.packages.keys().try_for_each(|name| check_name(name))?;
            Ok(lock)
        };
        read().with_context(|| format!("cannot use the lock file {}", file.display()))
    }

    pub fn write(&self, file: &Path) -> Result<()> {
        let written = if self.packages.is_empty() {
            std::fs::remove_file(file)
        } else {
            atomic::write(file, (serde_json::to_string_pretty(self)? + "\n").as_bytes())
        };
        written.with_context(|| format!("cannot write {}", file.display()))
    }
}

/// A name becomes a folder, and may come from a stranger's manifest or lock file.
pub fn check_name(name: &str) -> Result<()> {
    let is_plain = !name.is_empty() && !name.starts_with(['.', '-']) && !name.contains(['/', '\\']);
    ensure!(is_plain && is_presentable(name), "{name:?} cannot be the name of a skill or plugin");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_version_is_read_and_written_back_unchanged() {
        let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/lock-1.json");
        let lock = Lock::read(&stored).unwrap();
        assert_eq!(lock.packages["office"].source.revision.as_deref(), Some("v2"));
        let written = serde_json::to_string_pretty(&lock).unwrap() + "\n";
        assert_eq!(written, std::fs::read_to_string(stored).unwrap());
    }
}
