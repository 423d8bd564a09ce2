//! The little that start-up needs to know of a file, read from its first lines where they suffice.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::Frontmatter;
use crate::config::text;

/// Holds nearly every real frontmatter.
const HEAD_SIZE: usize = 4096;
/// A body's first line can be a whole page, and is then no description.
const FIRST_LINE_LIMIT: usize = 250;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub name: Option<String>,
    pub description: String,
    /// Whether the frontmatter gave the description, rather than the body's first line.
    pub described: bool,
    pub when_to_use: Option<String>,
    pub argument_hint: Option<String>,
    pub user_invocable: bool,
    pub model_invocable: bool,
    pub paths: Vec<String>,
}

impl Summary {
    pub fn of(front: &Frontmatter, body: &str) -> Self {
        let description = front.text("description");
        Self {
            name: front.text("name"),
            described: description.is_some(),
            description: description.unwrap_or_else(|| first_line(body)),
            when_to_use: front.text("when_to_use"),
            argument_hint: front.text("argument-hint"),
            user_invocable: front.flag("user-invocable").unwrap_or(true),
            model_invocable: !front.flag("disable-model-invocation").unwrap_or(false),
            paths: front.list("paths"),
        }
    }

    pub fn parse(text: &str) -> Result<Self> {
        let (front, body) = Frontmatter::split(text)?;
        Ok(Self::of(&front, body))
    }

    /// Reads a regular file of `size` bytes.
    pub fn read(path: &Path, size: u64) -> Result<Self> {
        let has_long_body = (HEAD_SIZE as u64..=text::INSTRUCTION_LIMIT).contains(&size);
        match has_long_body.then(|| Self::from_head(path)).flatten() {
            Some(summary) => Ok(summary),
            None => Self::parse(&read_markdown(path)?),
        }
    }

    /// Only UTF-8 qualifies, as other encodings are told apart by the whole text.
    fn from_head(path: &Path) -> Option<Self> {
        let mut head = [0; HEAD_SIZE];
        File::open(path).ok()?.read_exact(&mut head).ok()?;
        let lines = &head[..=memchr::memrchr(b'\n', &head)?];
        str::from_utf8(lines).ok().filter(|lines| !lines.contains('\0'))?;
        Self::parse(&text::decode(lines)).ok().filter(|summary| summary.described)
    }
}

pub fn read_markdown(path: &Path) -> Result<String> {
    let text = text::read(path, text::INSTRUCTION_LIMIT)?;
    ensure!(!text.contains('\0'), "it is not a text file");
    Ok(text)
}

fn first_line(body: &str) -> String {
    let mut lines = body.lines().map(|line| line.trim_start_matches(['#', ' ']).trim());
    let line = lines.find(|line| line.contains(char::is_alphanumeric)).unwrap_or_default();
    match line.char_indices().nth(FIRST_LINE_LIMIT) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.to_owned(),
    }
}
