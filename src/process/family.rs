//! Keeps track of every process that a run has started, so that none outlives it and no other is hit.
//!
//! Ids are used again once they are free. So a leader stays unreaped while we may signal it, its
//! descendants are looked up afresh each time, and a group that it left is checked before each use.

use std::collections::HashSet;
use std::io;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use rustix::io::Errno;
use rustix::process::{
    Pid, Signal, WaitOptions, test_kill_process, test_kill_process_group, waitpgid, waitpid,
};

use super::lock;
use super::tree::{self, Group, Process};
use super::watchdog::Watchdog;

/// How long a process may take to act on TERM.
pub const GRACE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Family(Mutex<Members>);

#[derive(Default)]
struct Members {
    /// Children that a `Child` waits for. Each leads a group and a session.
    leaders: HashSet<Pid>,
    /// Groups whose leader we have reaped, such as the one that `server &` leaves behind.
    strays: HashSet<Group>,
    /// The groups of the orphans that were last seen. Only the watchdog relies on it.
    adopted: HashSet<Group>,
    adoption: Adoption,
    watchdog: Option<Watchdog>,
    patrolled: bool,
    ended: bool,
}

/// Whether a descendant whose parent ends becomes our child, rather than slipping away to init.
#[derive(Default)]
enum Adoption {
    #[default]
    Off,
    /// Begins with the first spawn, so that a run without one pays nothing.
    Wanted,
    On(Process),
}

impl Family {
    pub fn adopt_orphans(&self) {
        lock(&self.0).adoption = Adoption::Wanted;
    }

    /// Records the process that `spawn` starts, until it is released.
    pub fn add(&self, spawn: impl FnOnce() -> io::Result<Pid>) -> io::Result<Pid> {
        let mut members = lock(&self.0);
        if members.ended {
            return Err(io::Error::other("the run is ending"));
        }
        if matches!(members.adoption, Adoption::Wanted) {
            members.adoption = take_charge_of_process().map_or(Adoption::Off, Adoption::On);
        }
        if members.watchdog.is_none() {
            members.watchdog = Watchdog::start().ok();
        }
        let leader = spawn()?;
        members.leaders.insert(leader);
        members.brief_watchdog();
        Ok(leader)
    }

    /// Signals a leader and all that it started.
    pub fn signal(&self, leader: Pid, signal: Signal) {
        let members = lock(&self.0);
        if members.leaders.contains(&leader) {
            let mut roots = members.children();
            roots.retain(|child| child.session == leader.as_raw_pid());
            let mut groups = tree::groups(roots);
            groups.extend(group_of(leader));
            groups.into_iter().for_each(|group| group.signal(signal));
        }
    }

    /// Reaps a leader. Whatever it started may go on until the run ends.
    pub fn release(self: &Arc<Self>, leader: Pid) {
        let mut members = lock(&self.0);
        if members.leaders.remove(&leader) {
            // It has exited or been sent KILL, so there is little to wait for.
            reap_within(leader, GRACE);
            members.strays.extend(group_of(leader));
            members.tidy();
        }
        if members.has_leftovers()
            && !members.patrolled
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            members.patrolled = true;
            runtime.spawn(patrol(Arc::downgrade(self)));
        }
    }

    /// Sends TERM to everything, then KILL to what is left after [`GRACE`].
    pub fn end(&self) {
        let mut members = lock(&self.0);
        if std::mem::replace(&mut members.ended, true) || members.is_unused() {
            return;
        }
        let started = Instant::now();
        let mut warned = HashSet::new();
        // Each death may hand us orphans that we had not seen.
        while let Some(groups) = members.survivors().filter(|_| started.elapsed() < 2 * GRACE) {
            for group in groups {
                if started.elapsed() >= GRACE {
                    group.signal(Signal::KILL);
                } else if warned.insert(group) {
                    group.signal(Signal::TERM);
                }
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        *members = Members { ended: true, ..Members::default() };
    }
}

impl Members {
    fn is_unused(&self) -> bool {
        self.watchdog.is_none() && self.leaders.is_empty() && !self.has_leftovers()
    }

    fn has_leftovers(&self) -> bool {
        !self.strays.is_empty() || !self.adopted.is_empty()
    }

    /// Our leaders, and the orphans that we have adopted.
    fn children(&self) -> Vec<Process> {
        let leaders = Process::own().map(|own| own.children(|id| self.leaders.contains(&id)));
        leaders.into_iter().flatten().chain(self.orphans()).collect()
    }

    fn orphans(&self) -> Vec<Process> {
        let Adoption::On(own) = &self.adoption else { return Vec::new() };
        let watchdog = self.watchdog.as_ref().map(|watchdog| watchdog.pid);
        let mut orphans = own.children(|id| !self.leaders.contains(&id) && Some(id) != watchdog);
        // Those in our own session were started by other code, such as the user's editor.
        orphans.retain(|child| child.session != own.session);
        orphans
    }

    /// Reaps dead orphans, and forgets groups that are no longer ours.
    fn tidy(&mut self) {
        let mut orphans = self.orphans();
        orphans.retain(|orphan| !reap(orphan.id));
        self.adopted = tree::groups(orphans);
        self.strays.retain(|&group| is_still_ours(group));
        self.brief_watchdog();
    }

    /// Reaps the leaders that have exited, and gives every group that is left, if there is one.
    fn survivors(&mut self) -> Option<HashSet<Group>> {
        self.strays.extend(self.leaders.extract_if(|&leader| reap(leader)).filter_map(group_of));
        self.tidy();
        let mut groups = tree::groups(self.children());
        groups.extend(self.known_groups());
        Some(groups).filter(|groups| !groups.is_empty())
    }

    fn known_groups(&self) -> impl Iterator<Item = Group> {
        let left = self.strays.union(&self.adopted).copied();
        self.leaders.iter().copied().filter_map(group_of).chain(left)
    }

    fn brief_watchdog(&mut self) {
        let groups: Vec<Group> = self.known_groups().collect();
        // One that is left with an old list could signal an id that is no longer ours.
        self.watchdog.take_if(|watchdog| watchdog.guard(&groups).is_err());
    }
}

fn group_of(leader: Pid) -> Option<Group> {
    Group::new(leader.as_raw_pid())
}

/// Whether the child is gone.
fn reap(child: Pid) -> bool {
    !matches!(waitpid(Some(child), WaitOptions::NOHANG), Ok(None))
}

/// One that is stuck in the kernel, as on a lost network share, must not hold us up for good.
fn reap_within(child: Pid, limit: Duration) {
    let started = Instant::now();
    while !reap(child) && started.elapsed() < limit {
        std::thread::sleep(Duration::from_micros(200));
    }
}

/// For a group whose leader we have reaped: a process that bears its id now is a stranger.
fn is_still_ours(group: Group) -> bool {
    if test_kill_process(group.id()) != Err(Errno::SRCH) {
        return false;
    }
    // Our dead children would count as members.
    while let Ok(Some(_)) = waitpgid(group.id(), WaitOptions::NOHANG) {}
    test_kill_process_group(group.id()).is_ok()
}

async fn patrol(family: Weak<Family>) {
    loop {
        tokio::time::sleep(Duration::from_millis(250)).await;
        let Some(family) = family.upgrade() else { return };
        let mut members = lock(&family.0);
        members.tidy();
        if !members.has_leftovers() {
            members.patrolled = false;
            return;
        }
    }
}

/// Closes `/proc/<us>` to our descendants, as it shows the API key and our stdin, and makes us the
/// parent of their orphans.
///
/// We adopt nobody if some orphans might be others': as a container's init, or with children that
/// came with the process, as after `server & exec claude-cli`.
#[cfg(target_os = "linux")]
fn take_charge_of_process() -> Option<Process> {
    use rustix::process::{DumpableBehavior, set_child_subreaper, set_dumpable_behavior};
    set_dumpable_behavior(DumpableBehavior::NotDumpable).ok();
    let own =
        Process::own().filter(|own| !own.id.is_init() && own.children(|_| true).is_empty())?;
    set_child_subreaper(Some(own.id)).ok().map(|()| own)
}

#[cfg(not(target_os = "linux"))]
fn take_charge_of_process() -> Option<Process> {
    None
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::CommandExt;

    use super::*;

    #[test]
    fn a_group_id_that_a_stranger_has_taken_is_not_signalled() {
        let mut sleep = std::process::Command::new("sleep");
        let mut stranger = sleep.arg("60").process_group(0).spawn().unwrap();
        let family = Family::default();
        lock(&family.0).strays.extend(Group::new(stranger.id() as i32));

        family.end();

        assert!(stranger.try_wait().unwrap().is_none());
        stranger.kill().unwrap();
        stranger.wait().unwrap();
    }
}
