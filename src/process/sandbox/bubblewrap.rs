//! Confinement by namespaces: the command gets mounts, processes and a network of its own.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, Write};
use std::os::fd::RawFd;
use std::path::Path;

use super::{Access, Confinement, Layout, Network, gateway, seccomp};
use crate::process::spawn::Launch;

const FILTER: RawFd = 96;
/// Bubblewrap holds this file open until the last process inside has ended.
const LIFELINE: RawFd = 95;

/// There is no `--die-with-parent`: what a call leaves running goes on until the run ends, as it
/// does outside. Nor is there `--new-session`, as the command has no terminal to begin with.
pub fn wrap(bwrap: &Path, mut launch: Launch, confinement: &Confinement) -> io::Result<Launch> {
    let mut words: Vec<OsString> = vec!["bwrap".into()];
    let mut add = |options: &str| words.extend(options.split(' ').map(Into::into));
    add("--unshare-pid --unshare-ipc --cap-drop ALL");
    if rustix::process::geteuid().is_root() {
        // In a container root often works on another user's files. Read-only mounts hold even so.
        add("--cap-add CAP_DAC_OVERRIDE");
    }
    if !confinement.network.is_open() {
        add("--unshare-net");
    }
    add(&format!("--seccomp {FILTER}"));
    words.extend(mounts(&confinement.layout));
    words.extend(["--chdir".into(), launch.cwd.clone().into()]);
    if let Network::Gated { helper, line } = &confinement.network {
        launch.files.extend([(0, line.try_clone()?), (LIFELINE, line.try_clone()?)]);
        words.extend(["--sync-fd".into(), LIFELINE.to_string().into()]);
        words.extend([helper.into(), gateway::FLAG.into()]);
    }
    words.push(launch.program.into());
    words.extend(launch.words.drain(1..));

    // The filter is far smaller than a pipe's buffer, so this does not block.
    let (filter, mut writer) = io::pipe()?;
    writer.write_all(&seccomp::bytes(&seccomp::filter(true, confinement.unix_sockets)?))?;
    launch.files.push((FILTER, filter.into()));
    Ok(Launch { program: bwrap.into(), words, ..launch })
}

fn mounts(layout: &Layout) -> Vec<OsString> {
    // A mount point cannot be renamed.
    let anchors = layout.anchors().map(|folder| (folder, Access::Write));
    let mut entries: BTreeMap<&Path, Access> = anchors.chain(layout.changes()).collect();
    let root = Path::new("/");
    let mut words = mount(root, entries.remove(root).unwrap_or(Access::Read));
    words.extend(["--dev", "/dev", "--proc", "/proc"].map(Into::into));
    words.extend(entries.into_iter().flat_map(|(path, access)| mount(path, access)));
    // Only now, since what is allowed inside a hidden folder needed a place made for it.
    for folder in layout.paths(Access::Hidden).filter(|path| path.is_dir()) {
        words.extend(["--remount-ro".into(), folder.into()]);
    }
    words
}

fn mount(path: &Path, access: Access) -> Vec<OsString> {
    match access {
        Access::Write => vec!["--bind".into(), path.into(), path.into()],
        Access::Read => vec!["--ro-bind".into(), path.into(), path.into()],
        Access::Hidden if path.is_dir() => vec!["--tmpfs".into(), path.into()],
        // The mount allows no devices, so opening it fails rather than reading as empty.
        Access::Hidden => vec!["--ro-bind".into(), "/dev/null".into(), path.into()],
    }
}
