//! The folder of conversations: `<id>.jsonl` for each, and `<id>.name` for one that was renamed.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::Serialize;

use super::error::{Result, SessionError};
use super::export::{Format, export};
use super::record::{Header, Opening, Reader};
use super::transcript::{Transcript, lock};
use crate::config::atomic;

#[derive(Clone, Debug)]
pub struct Store {
    conversations: PathBuf,
    /// Kept apart, so that listing and `--continue` never open them.
    subagents: PathBuf,
}

/// What a listing shows of a conversation.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub id: String,
    pub name: Option<String>,
    pub title: String,
    pub cwd: PathBuf,
    pub model: String,
    pub started: Timestamp,
    pub updated: Timestamp,
    pub bytes: u64,
    pub path: PathBuf,
}

impl Store {
    pub fn new(state: impl AsRef<Path>) -> Self {
        let conversations = state.as_ref().join("sessions");
        Self { subagents: conversations.join("subagents"), conversations }
    }

    pub fn create(&self, header: Header) -> Result<Transcript> {
        self.start(Opening::new(header))
    }

    pub fn resume(&self, id: &str) -> Result<Transcript> {
        Transcript::resume(id, self.locate(id)?)
    }

    /// A copy in memory, which leaves the stored conversation alone.
    pub fn peek(&self, id: &str) -> Result<Transcript> {
        let (opening, mut reader) = self.read(id)?;
        Transcript::restore(opening, &mut reader)?.settled()
    }

    /// A new conversation with the past of `id`, which may be in use.
    pub fn fork(&self, id: &str, new_id: &str) -> Result<Transcript> {
        let (source, reader) = self.read(id)?;
        let mut opening = Opening::new(Header { id: new_id.into(), name: None, ..source.header });
        opening.title = source.title;
        let mut fork = self.start(opening)?;
        fork.commit(reader.collect::<Result<_>>()?)?;
        fork.settled()
    }

    /// The conversation started in `cwd` that was last added to.
    pub fn latest(&self, cwd: &Path) -> Result<Option<String>> {
        Ok(self.list(Some(cwd))?.next().map(|summary| summary.id))
    }

    /// The id that `query` stands for: itself, the newest of that name, or the one it starts.
    pub fn find(&self, query: &str) -> Result<String> {
        if self.locate(query).is_ok() {
            return Ok(query.into());
        }
        let mut ids = Vec::new();
        for summary in self.list(None)? {
            if summary.name.as_deref() == Some(query) {
                return Ok(summary.id);
            }
            if !query.is_empty() && summary.id.starts_with(&query.to_lowercase()) {
                ids.push(summary.id);
            }
        }
        if ids.len() > 1 {
            return Err(SessionError::Ambiguous { query: query.into(), ids });
        }
        ids.pop().ok_or_else(|| SessionError::Unknown(query.into()))
    }

    /// The conversations started in `cwd`, or anywhere, newest first. Files are opened as the
    /// iterator reaches them, and one that cannot be read is passed over.
    pub fn list(&self, cwd: Option<&Path>) -> Result<impl Iterator<Item = Summary> + use<>> {
        let cwd = cwd.map(|cwd| PathBuf::from(&*cwd.to_string_lossy()));
        let mut files = transcripts_in(&self.conversations)?;
        files.sort_by_key(|(_, metadata)| Reverse(metadata.modified().ok()));
        let summaries = files.into_iter().filter_map(|(path, metadata)| summarize(path, &metadata));
        Ok(summaries.filter(move |summary| cwd.as_ref().is_none_or(|cwd| *cwd == summary.cwd)))
    }

    pub fn export(&self, id: &str, format: Format) -> Result<String> {
        let (mut opening, reader) = self.read(id)?;
        opening.header.name = new_name(&self.locate(id)?).or(opening.header.name);
        Ok(export(&opening, reader.collect::<Result<_>>()?, format))
    }

    pub fn rename(&self, id: &str, name: &str) -> Result<()> {
        let path = file_in(&self.conversations, id)?.with_extension("name");
        atomic::write_private(&path, name.as_bytes()).map_err(SessionError::writing(&path))
    }

    /// Removes conversations and those of their subagents. One that is in use is refused.
    pub fn delete(&self, ids: &[String]) -> Result<()> {
        let family: Vec<Header> = (transcripts_in(&self.subagents)?.iter())
            .filter_map(|(path, _)| Some(Reader::open(path).ok()??.0.header))
            .collect();
        let mut doomed: Vec<&String> = ids.iter().collect();
        while let Some(id) = doomed.pop() {
            let Ok(path) = self.locate(id) else { continue };
            let _lock = lock(id, &path)?;
            fs::remove_file(&path)
                .map_err(|cause| SessionError::Delete { path: path.clone(), cause })?;
            fs::remove_file(path.with_extension("name")).ok();
            let children = family.iter().filter(|child| child.parent.as_ref() == Some(id));
            doomed.extend(children.map(|child| &child.id));
        }
        Ok(())
    }

    fn start(&self, opening: Opening) -> Result<Transcript> {
        let Header { id, parent, .. } = &opening.header;
        let path =
            file_in(if parent.is_some() { &self.subagents } else { &self.conversations }, id)?;
        if Reader::open(&path)?.is_some() {
            return Err(SessionError::Exists(id.clone()));
        }
        Ok(Transcript::new(opening, Some(path)))
    }

    fn read(&self, id: &str) -> Result<(Opening, Reader)> {
        Reader::open(&self.locate(id)?)?.ok_or_else(|| SessionError::Unknown(id.into()))
    }

    fn locate(&self, id: &str) -> Result<PathBuf> {
        ([&self.conversations, &self.subagents].into_iter())
            .find_map(|folder| file_in(folder, id).ok().filter(|path| path.is_file()))
            .ok_or_else(|| SessionError::Unknown(id.into()))
    }
}

/// An id becomes a file name, so it must not be able to name another folder.
fn file_in(folder: &Path, id: &str) -> Result<PathBuf> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    if !(1..=128).contains(&id.len()) || !id.bytes().all(is_plain) {
        return Err(SessionError::BadId(id.into()));
    }
    Ok(folder.join(format!("{id}.jsonl")))
}

fn transcripts_in(folder: &Path) -> Result<Vec<(PathBuf, fs::Metadata)>> {
    if !folder.exists() {
        return Ok(Vec::new());
    }
    let entries = fs::read_dir(folder).map_err(SessionError::reading(folder))?.flatten();
    Ok(entries
        .filter_map(|entry| Some((entry.path(), entry.metadata().ok()?)))
        .filter(|(path, metadata)| metadata.is_file() && path.extension() == Some("jsonl".as_ref()))
        .collect())
}

fn summarize(path: PathBuf, metadata: &fs::Metadata) -> Option<Summary> {
    let (Opening { header, title, started, .. }, _) = Reader::open(&path).ok()??;
    Some(Summary {
        id: path.file_stem()?.to_str()?.into(),
        name: new_name(&path).or(header.name),
        title,
        cwd: header.cwd,
        model: header.model,
        started,
        updated: metadata.modified().ok()?.try_into().ok()?,
        bytes: metadata.len(),
        path,
    })
}

fn new_name(transcript: &Path) -> Option<String> {
    fs::read_to_string(transcript.with_extension("name")).ok()
}
