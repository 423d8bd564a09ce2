//! What is known of the shell at one point in a line.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// With more candidates than this, the working folder is unknown.
const FOLDER_LIMIT: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct State {
    /// Every folder that the shell may be in; empty if that is unknown.
    pub folders: BTreeSet<PathBuf>,
    /// A variable that is not here may hold anything.
    pub variables: BTreeMap<String, Value>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Text(String),
    Number,
}

impl Value {
    pub fn is_number(&self) -> bool {
        match self {
            Self::Text(text) => text.parse::<i64>().is_ok(),
            Self::Number => true,
        }
    }
}

impl State {
    pub fn cwds(&self) -> Vec<Option<&Path>> {
        match self.folders.is_empty() {
            true => vec![None],
            false => self.folders.iter().map(|folder| Some(&**folder)).collect(),
        }
    }

    pub fn value(&self, name: &str) -> Option<Value> {
        match (name, &self.cwds()[..]) {
            ("PWD", [Some(cwd)]) => Some(Value::Text(cwd.to_str()?.to_owned())),
            ("RANDOM" | "SECONDS" | "UID" | "EUID", _) => Some(Value::Number),
            _ => self.variables.get(name).cloned(),
        }
    }

    pub fn set(&mut self, name: &str, value: Option<Value>) {
        match value {
            Some(value) => self.variables.insert(name.to_owned(), value),
            None => self.variables.remove(name),
        };
    }

    /// The home folder stays known, so that `rm -r ~` is still seen for what it is.
    pub fn forget_variables(&mut self) {
        self.variables.retain(|name, _| name == "HOME");
    }

    pub fn forget_all(&mut self) {
        self.forget_variables();
        self.folders.clear();
    }

    /// Keeps what holds both here and in `other`, for a point that either may lead to.
    pub fn join(&mut self, other: &Self) {
        let is_known = !self.folders.is_empty() && !other.folders.is_empty();
        self.folders.extend(other.folders.iter().cloned());
        if !is_known || self.folders.len() > FOLDER_LIMIT {
            self.folders.clear();
        }
        self.variables.retain(|name, value| match other.variables.get(name) {
            Some(other) if other == value => true,
            Some(other) if other.is_number() && value.is_number() => {
                *value = Value::Number;
                true
            }
            _ => false,
        });
    }
}
