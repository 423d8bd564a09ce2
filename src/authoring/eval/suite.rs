//! One skill or command with its cases.

use std::path::Path;

use super::case::{Case, CaseFile};
use super::{Report, Status, case_file_of};
use crate::catalog::{Catalog, Entry, Kind};

/// How high a subject must come to count as ranked.
const PLACES: usize = 3;

pub struct Suite<'a> {
    pub entry: &'a Entry,
    pub cases: Vec<Case>,
    /// What is known without a run: the rankings, or why the file cannot be read.
    pub reports: Vec<Report>,
}

impl<'a> Suite<'a> {
    /// `None` if the entry has no case file. `catalog` holds it and its rivals.
    pub fn load(entry: &'a Entry, catalog: &Catalog, filter: &str) -> Option<Self> {
        let path = case_file_of(&entry.path);
        if entry.kind == Kind::Agent || !path.exists() {
            return None;
        }
        let file = match CaseFile::read(&path) {
            Ok(file) => file,
            Err(error) => {
                let reasons = vec![format!("{}: {error:#}", path.display())];
                let report =
                    Report::new(&entry.name, "the case file".into(), Status::Broken, reasons);
                return Some(Self { entry, cases: Vec::new(), reports: vec![report] });
            }
        };
        let wanted = |name: &str| name.contains(filter) || entry.name.contains(filter);
        let prompts = [(&file.ranks_for, true), (&file.ranks_not_for, false)].into_iter();
        let prompts =
            prompts.flat_map(|(prompts, should)| prompts.iter().map(move |p| (p, should)));
        let reports = prompts.map(|(prompt, should)| ranking(entry, catalog, prompt, should));
        let reports = reports.filter(|report| wanted(&report.case)).collect();
        let cases = file.cases.into_iter().filter(|case| wanted(&case.name)).collect();
        Some(Self { entry, cases, reports })
    }

    /// Where the case file is.
    pub(super) fn folder(&self) -> &Path {
        self.entry.path.parent().unwrap_or(&self.entry.path)
    }
}

fn ranking(entry: &Entry, catalog: &Catalog, prompt: &str, should: bool) -> Report {
    let found = catalog.search(prompt, usize::MAX).into_iter();
    let offered = found.filter(|other| other.model_invocable && other.kind != Kind::Agent);
    let first: Vec<_> = offered.take(PLACES).map(|other| &*other.name).collect();
    // In a small library, third place may rest on one common word.
    let places = if should { PLACES } else { 1 };
    let ranks = first.iter().take(places).any(|name| *name == entry.name);
    let name = format!("ranks {}for {prompt:?}", if should { "" } else { "not " });
    if ranks == should {
        return Report::new(&entry.name, name, Status::Passed, Vec::new());
    }
    let reason = format!("the best matches are [{}]", first.join(", "));
    Report::new(&entry.name, name, Status::Missed, vec![reason])
}
