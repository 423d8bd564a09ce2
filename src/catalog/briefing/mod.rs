//! What one conversation is told of the catalog. A conversation only grows, so each thing is said
//! once, in the message where it first matters, and again only if it has changed.

mod offer;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use offer::{AGENTS, SKILLS};
use serde::{Deserialize, Serialize};

use super::memory::{Access, MemoryFile, Reader};
use super::{Catalog, Entry, Kind, Problem, hash, search};

const MEMORY_PREFACE: &str = "Follow these standing instructions. Where they conflict, the later and more specific file wins.";

/// What to add to the next user message, and what to tell the user. Either may be empty.
#[derive(Debug, Default)]
pub struct Addition {
    pub text: String,
    pub notices: Vec<String>,
}

/// What to store with a conversation, so that it is not told the same again when it resumes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Told {
    /// The hash of each piece of text.
    said: BTreeSet<u32>,
    /// Folders whose skills have joined the catalog.
    folders: BTreeSet<PathBuf>,
    /// Skills whose `paths` have matched.
    awake: BTreeSet<String>,
}

impl Catalog {
    /// Whether there are too many entries to describe them all, so that the model must search.
    pub fn overflows(&self) -> bool {
        [SKILLS, AGENTS].iter().any(|list| {
            let own = |entry: &&Entry| entry.model_invocable && list.kinds.contains(&entry.kind);
            list.all(self.entries().filter(own)).is_none()
        })
    }
}

pub struct Briefing {
    catalog: Arc<Catalog>,
    told: Told,
    /// Rules that wait for a file to match; `None` until they have been looked for.
    waiting: Option<Vec<MemoryFile>>,
    visited: BTreeSet<PathBuf>,
    noticed: BTreeSet<String>,
    /// The kinds that the conversation has tools for.
    kinds: Vec<Kind>,
}

impl Briefing {
    pub fn new(mut catalog: Arc<Catalog>, told: Told) -> Self {
        for folder in &told.folders {
            Catalog::enter(&mut catalog, folder, &mut Vec::new());
        }
        let (visited, noticed) = Default::default();
        Self { catalog, told, waiting: None, visited, noticed, kinds: Vec::new() }
    }

    /// With the skills of the folders that the conversation has reached.
    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalog
    }

    pub fn told(&self) -> &Told {
        &self.told
    }

    /// For when the messages that held all this have been replaced by a summary.
    pub fn forget(&mut self) {
        self.told.said.clear();
        self.visited.clear();
        self.waiting = None;
    }

    /// The memory files that apply from the start.
    pub fn memory(&mut self, access: &Access) -> Addition {
        let mut problems = Vec::new();
        let files = self.catalog.memory.at_start(&mut problems);
        let (waiting, due): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|file| file.only_for.is_some());
        self.waiting.get_or_insert(waiting);
        self.instructions(&due, access, problems)
    }

    /// The entries of these kinds that suit a request.
    pub fn offers(&mut self, request: &str, kinds: &[Kind]) -> String {
        self.kinds = kinds.to_vec();
        let mut text = String::new();
        for list in [SKILLS, AGENTS] {
            let entries = self.usable().filter(|entry| list.kinds.contains(&entry.kind));
            let entries: Vec<_> = entries.filter(|entry| self.is_awake(entry)).collect();
            let offer = list.offer(&entries, request);
            text += &list.wrap(&self.unsaid(offer.lines.into_iter().chain(offer.rest)));
        }
        text
    }

    /// The answer to the model's own search, among the kinds that it was last offered.
    pub fn search(&mut self, query: &str, limit: usize) -> String {
        let entries: Vec<_> = self.usable().collect();
        let mut text = String::new();
        let mut best = search::rank(&entries, query);
        best.truncate(limit);
        let found = [SKILLS, AGENTS].map(|list| {
            let own = best.iter().copied().filter(|entry| list.kinds.contains(&entry.kind));
            (offer::lines_within(&own.collect::<Vec<_>>(), SKILLS.budget), list)
        });
        for (lines, list) in found {
            text += &list.wrap(&lines);
            self.unsaid(lines);
        }
        if text.is_empty() { "Nothing matches. Try other words, or English.".into() } else { text }
    }

    /// What applies now that the file at this absolute path has been read or changed.
    pub fn touched(&mut self, path: &Path, access: &Access) -> Addition {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let memory = &self.catalog.memory;
        let mut problems = Vec::new();
        let mut files = self.waiting.take().unwrap_or_else(|| memory.at_start(&mut problems));
        let mut woken = Vec::new();
        for folder in self.catalog.folders_down_to(&path) {
            if self.visited.insert(folder.clone()) {
                files.extend(self.catalog.memory.in_folder(&folder, &mut problems));
                woken.extend(self.add_skills_of(folder, &mut problems));
            }
        }
        let (due, waiting): (Vec<_>, Vec<_>) = files
            .into_iter()
            .partition(|file| file.only_for.as_ref().is_none_or(|globs| globs.matches(&path)));
        self.waiting = Some(waiting);
        woken.extend(self.wake_by_paths(&path, &mut problems));

        let mut addition = self.instructions(&due, access, problems);
        let entries =
            self.usable().filter(|entry| woken.contains(&entry.path) && self.is_awake(entry));
        let lines = offer::lines_within(&entries.collect::<Vec<_>>(), SKILLS.budget);
        addition.text += &SKILLS.wrap(&self.unsaid(lines));
        addition
    }

    fn add_skills_of(&mut self, folder: PathBuf, problems: &mut Vec<Problem>) -> Vec<PathBuf> {
        let files = Catalog::enter(&mut self.catalog, &folder, problems);
        if !files.is_empty() {
            self.told.folders.insert(folder);
        }
        files
    }

    fn wake_by_paths(&mut self, touched: &Path, problems: &mut Vec<Problem>) -> Vec<PathBuf> {
        let mut woken = Vec::new();
        for entry in self.catalog.entries().filter(|entry| !entry.paths.is_empty()) {
            if self.told.awake.contains(&entry.name) {
                continue;
            }
            match self.catalog.paths_match(entry, touched) {
                Ok(true) => {
                    self.told.awake.insert(entry.name.clone());
                    woken.push(entry.path.clone());
                }
                Ok(false) => {}
                Err(error) => problems.push(Problem::new(&entry.path, error)),
            }
        }
        woken
    }

    fn instructions(
        &mut self,
        files: &[MemoryFile],
        access: &Access,
        mut problems: Vec<Problem>,
    ) -> Addition {
        let catalog = self.catalog.clone();
        let mut reader = Reader::new(&catalog.memory, *access);
        files.iter().for_each(|file| reader.read(file));
        problems.append(&mut reader.problems);
        let sections = self.unsaid(reader.texts.iter().map(|(path, text)| {
            let path = catalog.config.paths.short(path);
            format!("<instructions file={path:?}>\n{}\n</instructions>\n", text.trim())
        }));
        let notices = problems.iter().map(Problem::to_string);
        Addition {
            text: if sections.is_empty() {
                String::new()
            } else {
                format!("{MEMORY_PREFACE}\n{}", sections.concat())
            },
            notices: notices.filter(|notice| self.noticed.insert(notice.clone())).collect(),
        }
    }

    fn usable(&self) -> impl Iterator<Item = &Entry> {
        self.catalog
            .entries()
            .filter(|entry| entry.model_invocable && self.kinds.contains(&entry.kind))
    }

    fn is_awake(&self, entry: &Entry) -> bool {
        entry.paths.is_empty() || self.told.awake.contains(&entry.name)
    }

    /// Those of `texts` that are new, which from now on count as said.
    fn unsaid(&mut self, texts: impl IntoIterator<Item = String>) -> Vec<String> {
        let is_new = |text: &String| self.told.said.insert(hash::of(text.as_bytes()) as u32);
        texts.into_iter().filter(is_new).collect()
    }
}
