//! Confinement without namespaces, for containers that forbid them.
//!
//! Landlock only adds rights to a folder and all below it, so it cannot keep a path read-only
//! inside a writable folder.

use std::io;
use std::path::{Path, PathBuf};

use landlock::{
    ABI, AccessFs, CompatLevel, Compatible, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetError,
    Scope, path_beneath_rules,
};
use rustix::process::Pid;
use rustix::thread::{CapabilitySet, capabilities, set_capabilities};

use super::{Access, Confinement, Layout, seccomp};
use crate::process::spawn::Launch;

/// The first version that stops truncation, of Linux 6.2.
const VERSION: ABI = ABI::V3;
const DEVICES: [&str; 6] =
    ["/dev/null", "/dev/zero", "/dev/full", "/dev/tty", "/dev/ptmx", "/dev/shm"];

/// Each restriction binds one thread and what it starts, so a thread is spent on the spawn.
pub fn spawn(launch: Launch, confinement: &Confinement) -> io::Result<Pid> {
    let confined = || {
        restrict_files(&confinement.layout).map_err(io::Error::other)?;
        drop_capabilities()?;
        let filter = seccomp::filter(confinement.network.is_open(), confinement.unix_sockets)?;
        seccompiler::apply_filter(&filter).map_err(io::Error::other)?;
        launch.spawn()
    };
    std::thread::scope(|scope| scope.spawn(confined).join())
        .unwrap_or_else(|_| Err(io::Error::other("the sandbox could not be set up")))
}

fn restrict_files(layout: &Layout) -> Result<(), RulesetError> {
    let write = AccessFs::from_write(VERSION);
    let mut readable = Vec::new();
    let opened = layout.changes().filter(|(_, access)| *access != Access::Hidden);
    for path in opened.map(|(path, _)| path).chain([Path::new("/")]) {
        gather_readable(path, layout, &mut readable);
    }
    let writable = layout.paths(Access::Write).chain(DEVICES.map(Path::new));
    Ruleset::default()
        .set_compatibility(CompatLevel::HardRequirement)
        .handle_access(write | AccessFs::ReadFile)?
        // Before Linux 6.12 signals are not confined.
        .set_compatibility(CompatLevel::BestEffort)
        .scope(Scope::Signal)?
        .create()?
        .add_rules(path_beneath_rules(readable, AccessFs::ReadFile))?
        .add_rules(path_beneath_rules(writable, write))?
        .restrict_self()
        .map(drop)
}

/// A path is hidden by granting everything beside it, at each level above it.
fn gather_readable(path: &Path, layout: &Layout, readable: &mut Vec<PathBuf>) {
    // A rule on a link would be a rule on its target.
    if path.is_symlink() || layout.access(path) == Access::Hidden {
        return;
    }
    if !layout.paths(Access::Hidden).any(|hidden| hidden.starts_with(path)) {
        return readable.push(path.to_owned());
    }
    for entry in path.read_dir().into_iter().flatten().flatten() {
        gather_readable(&entry.path(), layout, readable);
    }
}

/// Root keeps only its right to other users' files, which Landlock still bounds.
fn drop_capabilities() -> io::Result<()> {
    let mut sets = capabilities(None)?;
    for set in [&mut sets.effective, &mut sets.permitted, &mut sets.inheritable] {
        *set &= CapabilitySet::DAC_OVERRIDE;
    }
    Ok(set_capabilities(None, sets)?)
}
