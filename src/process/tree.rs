//! Who descends from whom. Only Linux says; elsewhere every process seems childless.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs;

use rustix::process::{Pid, Signal, getpid, kill_process_group};

/// What `/proc` says of a process at one instant. An id from outside our namespace reads as zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Process {
    pub id: Pid,
    parent: i32,
    group: i32,
    pub session: i32,
}

impl Process {
    /// `None` also where `/proc` is another namespace's, whose numbers mean other processes.
    pub fn own() -> Option<Self> {
        Self::read("self").filter(|own| own.id == getpid())
    }

    /// One that has died since it was listed is left out, even if its id is in use again.
    pub fn children(&self, is_wanted: impl Fn(Pid) -> bool) -> Vec<Self> {
        let id = self.id.as_raw_pid();
        let threads = fs::read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten();
        let lists =
            threads.filter_map(|task| fs::read_to_string(task.path().join("children")).ok());
        let list: String = lists.collect();
        let ids = list.split_whitespace().filter_map(|id| Pid::from_raw(id.parse().ok()?));
        let children = ids.filter(|id| is_wanted(*id)).filter_map(|id| Self::read(id.as_raw_pid()));
        children.filter(|child| child.parent == id).collect()
    }

    fn read(name: impl Display) -> Option<Self> {
        Self::parse(&String::from_utf8_lossy(&fs::read(format!("/proc/{name}/stat")).ok()?))
    }

    /// The name in parentheses is the process's own choice, and may imitate the fields after it.
    fn parse(stat: &str) -> Option<Self> {
        let id = Pid::from_raw(stat.split_once(' ')?.0.parse().ok()?)?;
        let mut numbers = stat.rsplit_once(')')?.1.split_whitespace().skip(1);
        let mut next = || numbers.next()?.parse().ok();
        Some(Self { id, parent: next()?, group: next()?, session: next()? })
    }
}

/// The process groups of `roots` and of all their descendants: `timeout` and `setsid` make new ones.
///
/// A group cannot span sessions. So if `roots` are in sessions that we or our descendants began,
/// these groups hold nobody but our descendants.
pub fn groups(mut roots: Vec<Process>) -> HashSet<Group> {
    let mut groups = HashSet::new();
    while let Some(process) = roots.pop() {
        groups.extend(Group::new(process.group));
        roots.extend(process.children(|_| true));
    }
    groups
}

/// A process group that can be signalled: to `kill`, 0 means our own group and 1 means everyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Group(Pid);

impl Group {
    pub fn new(id: i32) -> Option<Self> {
        if id > 1 { Pid::from_raw(id).map(Self) } else { None }
    }

    pub fn id(self) -> Pid {
        self.0
    }

    pub fn signal(self, signal: Signal) {
        // A group that has just ended needs no signal.
        kill_process_group(self.0, signal).ok();
        if signal == Signal::TERM {
            // A stopped process cannot act on TERM until it goes on.
            kill_process_group(self.0, Signal::CONT).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_that_mean_more_than_one_group_name_none() {
        assert_eq!([-7, -1, 0, 1].map(Group::new), [None; 4]);
        assert!(Group::new(2).is_some());
    }

    #[test]
    fn a_process_cannot_name_itself_into_another_group() {
        let process = Process::parse("50 (x) S 1 1 1) S 40 50 0 0 -1").unwrap();
        assert_eq!((process.parent, process.group, process.session), (40, 50, 0));
    }
}
