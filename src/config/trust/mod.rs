//! Which of a project's powers the user has agreed to.

mod scripts;
mod settings;
mod store;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;

pub use settings::{allow_power, settings_powers};
use store::Grant;
pub use store::{Record, Store};

use super::{Config, Power, Settings};

/// The trust given to one project. Clones share it, so a grant made anywhere holds everywhere.
#[derive(Clone)]
pub struct Trust {
    store: Store,
    project: PathBuf,
    for_this_run: bool,
    /// Read on first use: most runs meet no power at all.
    record: Arc<Mutex<Option<Record>>>,
}

/// How a power compares with what the user agreed to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Known,
    /// Nothing in its file was ever trusted.
    New,
    /// Its file was trusted when it did not ask for this.
    Changed,
    /// It reads as it did, but the scripts that it may run do not.
    ScriptsChanged,
}

impl Standing {
    /// What to say after a power that is shown for review.
    pub fn remark(self) -> &'static str {
        match self {
            Self::New => "",
            Self::Known => " (trusted before)",
            Self::Changed => " (changed)",
            Self::ScriptsChanged => " (its scripts changed)",
        }
    }
}

impl Trust {
    /// `for_this_run` is `--trust`; `CLAUDE_CLI_TRUST` is read here.
    pub fn load(config: &Config, for_this_run: bool) -> Self {
        Self {
            store: Store::new(&config.paths),
            project: config.paths.project.clone(),
            for_this_run: for_this_run || config.env.is_on("CLAUDE_CLI_TRUST"),
            record: Arc::default(),
        }
    }

    pub fn covers(&self, powers: &[Power]) -> bool {
        self.for_this_run || self.review(powers).iter().all(|standing| *standing == Standing::Known)
    }

    /// The standing of each power, in order, by what is stored.
    pub fn review(&self, powers: &[Power]) -> Vec<Standing> {
        if powers.is_empty() {
            return Vec::new();
        }
        let mut record = self.lock();
        let grants = &record.get_or_insert_with(|| self.store.read(&self.project)).grants;
        let mut digests = HashMap::new();
        let standing = |power: &Power| {
            let source = self.source_of(power);
            let mut of_file = grants.iter().filter(|grant| grant.source == source).peekable();
            let file_is_known = of_file.peek().is_some();
            match of_file.find(|grant| grant.what == power.what) {
                Some(grant) if grant.scripts == digest(power, &mut digests) => Standing::Known,
                Some(_) => Standing::ScriptsChanged,
                None if file_is_known => Standing::Changed,
                None => Standing::New,
            }
        };
        powers.iter().map(standing).collect()
    }

    /// Stores trust in `powers`. If it cannot be stored, it still holds for this run.
    pub fn grant(&self, powers: &[Power]) -> Result<()> {
        let mut shared = self.lock();
        // Read afresh, so that what another run granted or revoked meanwhile stays so.
        let record = shared.insert(self.store.read(&self.project));
        let mut digests = HashMap::new();
        for power in powers {
            let source = self.source_of(power);
            record.grants.retain(|grant| grant.source != source || grant.what != power.what);
            let scripts = digest(power, &mut digests);
            record.grants.push(Grant { source, what: power.what.clone(), scripts });
        }
        self.store.write(record)
    }

    /// The settings without the powers that lack trust, and those powers.
    pub fn admit(&self, all: &Settings) -> (Settings, Vec<Power>) {
        settings::sift(all, |power| self.covers(std::slice::from_ref(power)))
    }

    fn source_of(&self, power: &Power) -> String {
        let source = power.source.strip_prefix(&self.project).unwrap_or(&power.source);
        source.to_string_lossy().into_owned()
    }

    fn lock(&self) -> MutexGuard<'_, Option<Record>> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The powers of one skill share its scripts, which are hashed once.
fn digest(power: &Power, known: &mut HashMap<PathBuf, String>) -> Option<String> {
    let path: &Path = power.scripts.as_deref()?;
    Some(known.entry(path.to_owned()).or_insert_with(|| scripts::digest(path)).clone())
}
