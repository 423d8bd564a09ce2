//! One thing that `lint` has to say, and how it is shown.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

use crate::catalog::frontmatter::Field;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Error,
    Warning,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub level: Level,
    pub rule: &'static str,
    #[serde(serialize_with = "lossy")]
    pub path: PathBuf,
    /// Counted from 1.
    pub line: usize,
    pub message: String,
    pub help: String,
    #[serde(rename = "fixable", serialize_with = "is_some")]
    pub fix: Option<Fix>,
}

/// Whole lines to put in the place of others.
#[derive(Clone, Debug)]
pub struct Fix {
    /// Counted from 1.
    pub lines: Range<usize>,
    pub text: String,
}

impl Finding {
    pub(super) fn new(level: Level, rule: &'static str, line: usize, message: String) -> Self {
        Self { level, rule, path: PathBuf::new(), line, message, help: String::new(), fix: None }
    }

    pub(super) fn error(rule: &'static str, line: usize, message: impl Into<String>) -> Self {
        Self::new(Level::Error, rule, line, message.into())
    }

    pub(super) fn warning(rule: &'static str, line: usize, message: impl Into<String>) -> Self {
        Self::new(Level::Warning, rule, line, message.into())
    }

    pub(super) fn unreadable(cause: &str) -> Self {
        Self::error("unreadable", 1, format!("this is skipped: {cause}")).help("mend or remove it")
    }

    pub(super) fn help(self, help: impl Into<String>) -> Self {
        Self { help: help.into(), ..self }
    }

    pub(super) fn in_file(self, path: &Path) -> Self {
        Self { path: path.to_owned(), ..self }
    }

    pub(super) fn fix(self, lines: Range<usize>, text: String) -> Self {
        Self { fix: Some(Fix { lines, text }), ..self }
    }

    /// Mends it by writing `text` for the whole of `field`, unless a comment would be lost.
    pub(super) fn fix_field(self, field: &Field, text: &str) -> Self {
        let comments = |text: &str| text.matches(" #").count();
        if field.written.contains("\n#") || comments(&field.written) > comments(text) {
            return self;
        }
        self.fix(field.line..field.line + field.lines, format!("{text}\n"))
    }

    /// As rustc would show it. `source` is the text of its line.
    pub fn show(&self, path: &str, source: Option<&str>) -> String {
        let Self { rule, line, message, help, .. } = self;
        let level = if self.level == Level::Error { "error" } else { "warning" };
        let margin = " ".repeat(line.to_string().len());
        let mut text = format!("{level}[{rule}]: {message}\n{margin}--> {path}:{line}\n");
        if let Some(source) = source.filter(|source| !source.trim().is_empty()) {
            let source = console::truncate_str(source.trim_end(), 120, "…");
            text += &format!("{margin} |\n{line} | {source}\n{margin} |\n");
        }
        let offer = if self.fix.is_some() { " (--fix does this)" } else { "" };
        format!("{text}{margin} = help: {help}{offer}\n")
    }
}

fn lossy<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

fn is_some<S: Serializer>(fix: &Option<Fix>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bool(fix.is_some())
}
