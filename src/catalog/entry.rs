//! One skill, command or subagent, as far as it is known without its body.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::Serialize;

use super::names::Names;
use super::search::{Analyzer, Terms};
use super::summary::{Summary, read_markdown};
use super::{Document, Frontmatter, Plugin};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Skill,
    Command,
    Agent,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Skill, Self::Command, Self::Agent];

    /// The folder, in `.claude` or a plugin, that holds entries of this kind.
    pub fn folder_name(self) -> &'static str {
        match self {
            Self::Skill => "skills",
            Self::Command => "commands",
            Self::Agent => "agents",
        }
    }
}

/// Where an entry comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    Managed,
    /// Given for this run, as with `--agents`.
    Flag,
    User,
    /// The project, or a folder added to it.
    Project,
    Plugin,
    /// A prompt of an MCP server.
    Mcp,
    /// Part of claude-cli itself.
    Bundled,
}

/// Whether an entry can be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Standing {
    Active,
    /// The entry in this file has its name.
    Shadowed(PathBuf),
    /// `skillOverrides` turns it off.
    Off,
    /// A file among the subagents that has no `description`, such as a README.
    Incomplete,
}

#[derive(Clone, Debug)]
pub(super) enum Content {
    File,
    Bundled(&'static str),
    Given(Arc<(Frontmatter, String)>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub kind: Kind,
    /// What it is called by, with its namespace.
    pub name: String,
    pub description: String,
    /// Absolute, with links as they were found; empty for an entry that has no file.
    pub path: PathBuf,
    pub scope: Scope,
    pub plugin: Option<Arc<Plugin>>,
    pub standing: Standing,
    pub when_to_use: Option<String>,
    pub argument_hint: Option<String>,
    pub user_invocable: bool,
    pub model_invocable: bool,
    /// Whether the model is told the description, and not just the name.
    pub(super) shows_description: bool,
    /// Globs, one of which a touched file must match before the model is told of the entry.
    pub(super) paths: Vec<String>,
    pub(super) names: Names,
    pub(super) content: Content,
    /// Known from the start only in a large library.
    pub(super) terms: Option<Terms>,
}

impl Entry {
    pub(super) fn new(kind: Kind, names: Names, scope: Scope, path: PathBuf, of: Summary) -> Self {
        let incomplete = kind == Kind::Agent && !of.described;
        Self {
            kind,
            name: names.best().to_owned(),
            names,
            description: of.description,
            path,
            scope,
            plugin: None,
            standing: if incomplete { Standing::Incomplete } else { Standing::Active },
            when_to_use: of.when_to_use,
            argument_hint: of.argument_hint,
            user_invocable: of.user_invocable,
            model_invocable: of.model_invocable,
            shows_description: true,
            paths: if kind == Kind::Skill { of.paths } else { Vec::new() },
            content: Content::File,
            terms: None,
        }
    }

    /// An entry that has no file, such as a built-in subagent or an MCP prompt.
    pub fn given(kind: Kind, name: &str, scope: Scope, front: Frontmatter, body: &str) -> Self {
        let summary = Summary::of(&front, body);
        Self {
            content: Content::Given(Arc::new((front, body.to_owned()))),
            ..Self::new(kind, Names::plain(name), scope, PathBuf::new(), summary)
        }
    }

    /// The entry in one file, wherever that is. It counts as the project's.
    pub fn at(path: &Path, kind: Kind) -> Result<Self> {
        let summary = read_markdown(path).and_then(|text| Summary::parse(&text));
        let summary = summary.with_context(|| format!("cannot read {}", path.display()))?;
        let path = std::path::absolute(path)?;
        let name = match kind {
            Kind::Skill => path.parent().and_then(Path::file_name),
            Kind::Command | Kind::Agent => path.file_stem(),
        };
        let name = name.unwrap_or_default().to_string_lossy();
        Ok(Self::new(kind, Names::plain(name), Scope::Project, path, summary))
    }

    /// Reads the file as it is now.
    pub fn load(&self) -> Result<Document> {
        let entry = self.clone();
        let document = match &self.content {
            Content::File => {
                read_markdown(&self.path).and_then(|text| Document::parse(entry, &text))
            }
            Content::Bundled(text) => Document::parse(entry, text),
            Content::Given(given) => {
                Ok(Document { entry, front: given.0.clone(), body: given.1.clone(), body_line: 1 })
            }
        };
        document.with_context(|| format!("cannot read {}", self.path.display()))
    }

    pub(super) fn terms(&self, analyzer: &mut Analyzer) -> Terms {
        self.terms.clone().unwrap_or_else(|| {
            let body = self.load().map(|document| document.body).unwrap_or_default();
            let about = [&*self.description, self.when_to_use.as_deref().unwrap_or_default()];
            analyzer.document(&self.name, &about, &body)
        })
    }

    pub fn is_active(&self) -> bool {
        self.standing == Standing::Active
    }

    /// Whether it may have come with the repository, so that its powers need trust.
    pub fn needs_trust(&self) -> bool {
        self.scope == Scope::Project || self.plugin.as_ref().is_some_and(|plugin| plugin.in_project)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.serialize(formatter)
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.serialize(formatter)
    }
}
