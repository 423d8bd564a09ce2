//! An entry with its whole text, and the powers that it asks for.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use super::entry::Content;
use super::{Entry, Frontmatter, Kind, bundled};
use crate::config::Power;

#[derive(Clone, Debug)]
pub struct Document {
    pub entry: Entry,
    pub front: Frontmatter,
    pub body: String,
    /// The body's first line in the file, counted from 1.
    pub body_line: usize,
}

impl Document {
    pub fn parse(entry: Entry, text: &str) -> Result<Self> {
        let (front, body) = Frontmatter::split(text)?;
        let body_line = text[..text.len() - body.len()].matches('\n').count() + 1;
        Ok(Self { entry, front, body: body.to_owned(), body_line })
    }

    /// The folder that holds the file, if there is a file. A bundled skill is unpacked into it.
    pub fn folder(&self) -> Result<Option<PathBuf>> {
        let Some(folder) = self.entry.path.parent() else { return Ok(None) };
        if matches!(self.entry.content, Content::Bundled(_)) && self.entry.kind == Kind::Skill {
            bundled::unpack_skill(folder).with_context(|| {
                format!(
                    "cannot unpack {}; set XDG_CACHE_HOME to a writable folder",
                    folder.display()
                )
            })?;
        }
        Ok(Some(folder.to_owned()))
    }

    /// What the frontmatter asks for beyond text, whoever wrote it. [`Entry::needs_trust`] says
    /// whether these need trust.
    pub fn powers(&self) -> Vec<Power> {
        let rules =
            self.front.list("allowed-tools").into_iter().map(|rule| format!("allow {rule}"));
        let others =
            ["hooks", "check", "permissionMode", "mcpServers"].into_iter().filter_map(|key| {
                Some(match self.front.value(key)? {
                    Value::String(text) => format!("{key} {text}"),
                    value => format!("{key} {value}"),
                })
            });
        let scripts = self.scripts_folder().map(Path::to_owned);
        let power =
            |what| Power { source: self.entry.path.clone(), what, scripts: scripts.clone() };
        rules.chain(others).map(power).collect()
    }

    fn scripts_folder(&self) -> Option<&Path> {
        match &self.entry.plugin {
            Some(plugin) => Some(&plugin.root),
            None => self.entry.path.parent().filter(|_| self.entry.kind == Kind::Skill),
        }
    }
}
