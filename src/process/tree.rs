//! Who descends from whom. Only Linux says; elsewhere every process seems childless.

use std::collections::HashSet;
use std::fs;

use rustix::process::{Pid, Signal, getpgid, kill_process_group};

pub fn children(parent: Pid) -> Vec<Pid> {
    let threads = fs::read_dir(format!("/proc/{}/task", parent.as_raw_pid()));
    let mut children = Vec::new();
    for thread in threads.into_iter().flatten().flatten() {
        let list = fs::read_to_string(thread.path().join("children")).unwrap_or_default();
        children.extend(list.split_whitespace().filter_map(|id| Pid::from_raw(id.parse().ok()?)));
    }
    children
}

/// The process groups of `roots` and of all their descendants: `timeout` and `setsid` make new ones.
///
/// A group cannot span sessions. So if `roots` are in sessions that we or our descendants began,
/// these groups hold nobody but our descendants.
pub fn groups(roots: impl IntoIterator<Item = Pid>) -> HashSet<Pid> {
    let mut waiting: Vec<Pid> = roots.into_iter().collect();
    let mut groups = HashSet::new();
    while let Some(process) = waiting.pop() {
        groups.extend(getpgid(Some(process)));
        waiting.extend(children(process));
    }
    groups
}

pub fn signal(groups: &HashSet<Pid>, signal: Signal) {
    for &group in groups {
        // A group that has just ended needs no signal.
        kill_process_group(group, signal).ok();
        if signal == Signal::TERM {
            // A stopped process cannot act on TERM until it goes on.
            kill_process_group(group, Signal::CONT).ok();
        }
    }
}
