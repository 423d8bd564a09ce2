//! The case file.

use std::collections::{BTreeMap, HashSet};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;
use serde_json::Value;

use super::expect::Expect;
use crate::catalog::frontmatter::yaml;
use crate::config::text;

const VERSION: u64 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct CaseFile<C = Case> {
    #[serde(rename = "version")]
    _version: u64,
    #[serde(default)]
    pub ranks_for: Vec<String>,
    #[serde(default)]
    pub ranks_not_for: Vec<String>,
    #[serde(default = "Vec::new")]
    pub cases: Vec<C>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a case with `name` and `expect`")]
pub struct Case {
    pub name: String,
    /// What follows `/name`.
    #[serde(deserialize_with = "super::expect::scalar")]
    pub arguments: String,
    /// A request in the place of `/name`, for which the model must choose the skill itself.
    pub prompt: Option<String>,
    pub stdin: String,
    /// A folder to copy, from the case file's own.
    pub fixture: Option<PathBuf>,
    pub files: BTreeMap<PathBuf, String>,
    pub setup: Option<String>,
    /// Programs without which the case is skipped.
    pub requires: Vec<String>,
    pub allow: Vec<String>,
    /// As in a replay file.
    pub turns: Vec<Value>,
    /// The turns test the file's grants or contract, so `--live` plays them too.
    pub scripted: bool,
    pub expect: Expect,
}

impl CaseFile {
    pub fn read(path: &Path) -> Result<Self> {
        let source = text::read(path, text::INSTRUCTION_LIMIT)?;
        let value =
            yaml::parse(&source).map_err(|error| anyhow!("line {}: {error}", error.line))?;
        match value.get("version") {
            Some(version) if *version == VERSION => {}
            Some(version) => bail!("it has version {version}, and this claude-cli reads {VERSION}"),
            None => bail!("it must say `version: {VERSION}`"),
        }
        // Cases are read one by one, so that an error can say which it is in.
        let CaseFile::<Value> { _version, ranks_for, ranks_not_for, cases } =
            CaseFile::deserialize(value)?;
        let read = |(at, case)| Case::read(case).with_context(|| format!("case {}", at + 1));
        let cases: Vec<Case> = cases.into_iter().enumerate().map(read).collect::<Result<_>>()?;
        let mut slugs = HashSet::new();
        if let Some(case) = cases.iter().find(|case| !slugs.insert(case.slug())) {
            bail!("two cases are named `{}`", case.name);
        }
        Ok(Self { _version, ranks_for, ranks_not_for, cases })
    }
}

impl Case {
    fn read(value: Value) -> Result<Self> {
        let case = Self::deserialize(value)?;
        ensure!(!case.slug().is_empty(), "it needs a `name`");
        ensure!(
            case.prompt.is_none() || case.arguments.is_empty(),
            "give `prompt` or `arguments`, not both"
        );
        ensure!(
            case.expect.expansion.is_some() || case.is_whole_run(),
            "it needs something to `expect`"
        );
        for path in case.files.keys().chain(case.expect.files.keys()) {
            let is_inside = path
                .components()
                .all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
            ensure!(is_inside, "{} is outside the scratch folder", path.display());
        }
        Ok(case)
    }

    pub fn is_whole_run(&self) -> bool {
        !self.turns.is_empty() || self.expect.needs_run()
    }

    /// Whether it only expands the subject in an empty folder. Even files can run code, by way of
    /// a `.git/config`.
    pub fn is_inert(&self) -> bool {
        let prepares = self.setup.is_some() || self.fixture.is_some() || !self.files.is_empty();
        !prepares && self.allow.is_empty() && !self.is_whole_run()
    }

    /// The name as a file's name.
    pub fn slug(&self) -> String {
        let words = self.name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        words.collect::<Vec<_>>().join("-").to_lowercase()
    }
}
