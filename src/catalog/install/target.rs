//! The `.claude` folder that packages go into. Nothing in it is lost: only a folder that is
//! exactly as it was installed is ever replaced or removed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;

use super::lock::Lock;
use super::{Package, Pin, Place, tree};
use crate::config::Paths;

pub struct Target {
    pub skills: PathBuf,
    pub lock_file: PathBuf,
    /// Where a relative folder in the lock file starts.
    pub base: PathBuf,
}

/// How a package's folder compares with the lock file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum State {
    Missing,
    AsInstalled,
    Edited,
    /// The lock file does not know it.
    Foreign,
}

impl Target {
    pub fn of_user(paths: &Paths) -> Self {
        Self::new(&paths.personal, &paths.home)
    }

    pub fn of_project(paths: &Paths) -> Result<Self> {
        let target = Self::new(&paths.project.join(".claude"), &paths.project);
        for path in [&target.skills, &target.lock_file] {
            let real = path.ancestors().find_map(|up| up.canonicalize().ok());
            ensure!(
                real.is_some_and(|real| real.starts_with(&paths.project)),
                "{} links to a place outside the project; remove the link, or use --user",
                paths.short(path)
            );
        }
        Ok(target)
    }

    fn new(claude: &Path, base: &Path) -> Self {
        Self {
            skills: claude.join("skills"),
            lock_file: claude.join("claude-cli.lock"),
            base: base.to_owned(),
        }
    }

    /// In the home folder, the project's `.claude` is the user's too.
    pub fn is_personal(&self, paths: &Paths) -> bool {
        self.skills.parent() == Some(&paths.personal)
    }

    pub fn pins(&self) -> Result<BTreeMap<String, Pin>> {
        Ok(Lock::read(&self.lock_file)?.packages)
    }

    pub fn state(&self, name: &str, pin: Option<&Pin>) -> Result<State> {
        let folder = self.skills.join(name);
        let Ok(metadata) = folder.symlink_metadata() else { return Ok(State::Missing) };
        Ok(match pin {
            None => State::Foreign,
            Some(pin) if metadata.is_dir() && tree::sha256(&folder)? == pin.sha256 => {
                State::AsInstalled
            }
            Some(_) => State::Edited,
        })
    }

    /// Whether the package's files are there already. An error if putting them there would lose any.
    pub fn has(&self, package: &Package, installed: Option<&Pin>) -> Result<bool> {
        if self.state(&package.name, Some(&package.pin))? == State::AsInstalled {
            return Ok(true);
        }
        self.check_disposable(&package.name, installed).map(|()| false)
    }

    pub fn put(&self, package: &Package) -> Result<()> {
        self.change(|lock, aside| {
            let (name, folder) = (&package.name, self.skills.join(&package.name));
            if !self.has(package, lock.packages.get(name))? {
                let staged = package.folder().canonicalize()?;
                tree::copy(&staged, &aside.join("new"), &staged, &[])?;
                if folder.exists() {
                    fs::rename(&folder, aside.join("old"))?;
                }
                fs::rename(aside.join("new"), folder)?;
            }
            lock.packages.insert(name.clone(), self.portable(package.pin.clone()));
            Ok(())
        })
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        self.change(|lock, aside| {
            let pin = lock.packages.remove(name).context("it is not installed")?;
            self.check_disposable(name, Some(&pin))?;
            let folder = self.skills.join(name);
            if folder.exists() {
                fs::rename(folder, aside.join("old"))?;
            }
            Ok(())
        })
    }

    fn check_disposable(&self, name: &str, installed: Option<&Pin>) -> Result<()> {
        let cause = match self.state(name, installed)? {
            State::Missing | State::AsInstalled => return Ok(()),
            State::Edited => "has been edited since it was installed",
            State::Foreign => "exists, and `install` did not put it there",
        };
        bail!("{} {cause}; move or delete it, then try again", self.skills.join(name).display())
    }

    /// Runs `change` while no other process does, with a hidden folder to move things through.
    fn change(&self, change: impl FnOnce(&mut Lock, &Path) -> Result<()>) -> Result<()> {
        let open = || {
            fs::create_dir_all(&self.skills)?;
            let turn = File::open(&self.skills)?;
            // Some network file systems have no locks, and an install there is still worth having.
            turn.lock().ok();
            std::io::Result::Ok((turn, TempDir::with_prefix_in(".install-", &self.skills)?))
        };
        let (_turn, aside) =
            open().with_context(|| format!("cannot write to {}", self.skills.display()))?;
        let mut lock = Lock::read(&self.lock_file)?;
        change(&mut lock, aside.path())?;
        lock.write(&self.lock_file)
    }

    fn portable(&self, mut pin: Pin) -> Pin {
        pin.source.place = match pin.source.place.public() {
            Place::Folder(folder) => {
                let way = folder.strip_prefix(&self.base).map(|way| Path::new(".").join(way));
                Place::Folder(way.unwrap_or(folder))
            }
            git => git,
        };
        pin
    }
}
