//! What a case expects, and how a run falls short of it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use regex::Regex;
use serde::{Deserialize, Deserializer, de};
use serde_json::Value;

use super::transcript::{Call, Transcript};
use crate::config::text;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Expect {
    pub expansion: Option<Text>,
    /// In this order, with any others between them.
    calls: Vec<CallPattern>,
    no_calls: Vec<CallPattern>,
    /// All that the tools gave back.
    results: Option<Text>,
    pub files: BTreeMap<PathBuf, File>,
    output: Option<Text>,
    pub exit: Option<i32>,
}

/// Conditions on a text.
#[derive(Deserialize)]
#[serde(try_from = "Value")]
pub struct Text(Vec<Condition>);

enum Condition {
    Has(String),
    Lacks(String),
    Matches(Regex),
    Is(String),
}

#[derive(Deserialize)]
#[serde(try_from = "Value")]
pub enum File {
    Exists(bool),
    Holds(Text),
}

/// `Tool`, or `Tool(pattern)` for a call with an input that fits; `*` stands for anything.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct CallPattern {
    written: String,
    tool: String,
    input: Option<Regex>,
}

impl Expect {
    pub fn needs_run(&self) -> bool {
        !(self.calls.is_empty() && self.no_calls.is_empty() && self.files.is_empty())
            || self.results.is_some()
            || self.output.is_some()
            || self.exit.is_some()
    }

    /// Without the skill, a run is not blamed for failing to load it.
    pub fn misses(&self, run: &Transcript, root: &Path, has_skill: bool) -> Vec<String> {
        let mut misses = Vec::new();
        let exit = self.exit.unwrap_or(0);
        if run.exit != exit {
            misses.push(format!("the exit code is {}, not {exit}{}", run.exit, run.last_words()));
        }
        let mut later = run.calls.iter();
        let wanted = self.calls.iter().filter(|pattern| has_skill || !pattern.loads_skill());
        if let Some(pattern) = { wanted }.find(|pattern| !later.any(|call| pattern.fits(call))) {
            let made: Vec<_> = run.calls.iter().map(Call::to_string).collect();
            misses.push(format!(
                "{} is missing from the calls [{}]",
                pattern.written,
                made.join(", ")
            ));
        }
        let unwanted = run.calls.iter().filter(|call| self.no_calls.iter().any(|p| p.fits(call)));
        misses.extend(unwanted.map(|call| format!("{call} was called")));
        misses.extend(
            self.results.iter().flat_map(|text| text.misses("what the tools gave", &run.results)),
        );
        misses.extend(self.files.iter().flat_map(|(name, file)| file.misses(name, root)));
        misses.extend(self.output.iter().flat_map(|text| text.misses("the output", &run.output)));
        misses
    }
}

impl Text {
    pub fn misses(&self, what: &str, text: &str) -> Vec<String> {
        let miss = |condition: &Condition| match condition {
            Condition::Has(part) => (!text.contains(part)).then(|| format!("lacks {part:?}")),
            Condition::Lacks(part) => text.contains(part).then(|| format!("has {part:?}")),
            Condition::Matches(regex) => {
                (!regex.is_match(text)).then(|| format!("does not match /{regex}/"))
            }
            Condition::Is(whole) => {
                (text.trim() != whole.trim()).then(|| format!("is not {whole:?}"))
            }
        };
        let misses: Vec<_> = self.0.iter().filter_map(miss).collect();
        let excerpt = console::truncate_str(text.trim(), 400, "…");
        Vec::from_iter(
            (!misses.is_empty()).then(|| format!("{what} {}: {excerpt:?}", misses.join(" and "))),
        )
    }
}

impl TryFrom<Value> for Text {
    type Error = anyhow::Error;

    fn try_from(value: Value) -> Result<Self> {
        let conditions = match value {
            Value::Object(map) => map.into_iter().collect(),
            other => vec![("has".to_owned(), other)],
        };
        let mut all = Vec::new();
        for (key, value) in conditions {
            for item in value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice) {
                let text = scalar(item)?;
                all.push(match &*key {
                    "has" => Condition::Has(text),
                    "lacks" => Condition::Lacks(text),
                    "matches" => Condition::Matches(Regex::new(&text)?),
                    "is" => Condition::Is(text),
                    _ => bail!("`{key}` is not one of `has`, `lacks`, `matches` and `is`; quote text that holds a colon"),
                });
            }
        }
        Ok(Self(all))
    }
}

impl File {
    fn misses(&self, name: &Path, root: &Path) -> Vec<String> {
        let (path, name) = (root.join(name), name.display().to_string());
        match self {
            Self::Exists(wanted) if path.exists() == *wanted => Vec::new(),
            Self::Exists(true) => vec![format!("there is no {name}")],
            Self::Exists(false) => vec![format!("{name} exists")],
            Self::Holds(wanted) => match text::read(&path, super::transcript::LIMIT as u64) {
                Ok(text) => wanted.misses(&name, &text),
                Err(error) => vec![format!("cannot read {name}: {error}")],
            },
        }
    }
}

impl TryFrom<Value> for File {
    type Error = anyhow::Error;

    fn try_from(value: Value) -> Result<Self> {
        Ok(match value {
            Value::Bool(exists) => Self::Exists(exists),
            other => Self::Holds(other.try_into()?),
        })
    }
}

impl CallPattern {
    fn fits(&self, call: &Call) -> bool {
        call.tool == self.tool
            && self.input.as_ref().is_none_or(|input| input.is_match(&call.subject))
    }

    fn loads_skill(&self) -> bool {
        matches!(&*self.tool, "Skill" | "SlashCommand")
    }
}

impl TryFrom<String> for CallPattern {
    type Error = anyhow::Error;

    fn try_from(written: String) -> Result<Self> {
        let Some((tool, rest)) = written.split_once('(') else {
            return Ok(Self { tool: written.clone(), written, input: None });
        };
        let pattern =
            rest.strip_suffix(')').with_context(|| format!("`{written}` must end with `)`"))?;
        // As in a permission rule, a final ` *` also fits a command with no arguments.
        let (pattern, end) =
            pattern.strip_suffix(" *").map_or((pattern, ""), |start| (start, "( .*)?"));
        let pattern = regex::escape(pattern).replace(r"\*", ".*");
        let input = Some(Regex::new(&format!("(?s)^{pattern}{end}$"))?);
        Ok(Self { tool: tool.to_owned(), input, written })
    }
}

/// Text, which YAML may have taken for a number.
pub fn scalar<'de, D: Deserializer<'de>>(source: D) -> Result<String, D::Error> {
    match Value::deserialize(source)? {
        Value::String(text) => Ok(text),
        Value::Number(number) => Ok(number.to_string()),
        other => Err(de::Error::custom(format!("{other} is not text; put it in quotes"))),
    }
}
