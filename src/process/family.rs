//! Keeps track of every process that a run has started, so that none outlives it.
//!
//! Ids are used again once they are free, so none is kept longer than we know it to be ours: a
//! leader stays unreaped until it is released, and stray groups are looked at every second.

use std::collections::HashSet;
use std::io;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use rustix::process::{
    Pid, Signal, WaitOptions, getpid, getsid, test_kill_process_group, waitpgid,
};

use super::watchdog::Watchdog;
use super::{lock, tree};

/// How long a process may take to act on TERM.
pub const GRACE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Family(Mutex<Members>);

#[derive(Default)]
struct Members {
    /// Children that a `Child` waits for. Each leads a group and a session.
    leaders: HashSet<Pid>,
    /// Groups that nobody waits for, such as the one that `server &` leaves behind.
    strays: HashSet<Pid>,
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
    On {
        /// Children that came with the process, as after `server & exec claude-cli`.
        inherited: Vec<Pid>,
    },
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
            take_charge_of_process();
            members.adoption = Adoption::On { inherited: tree::children(getpid()) };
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
            let mut roots = members.orphans();
            roots.retain(|&orphan| getsid(Some(orphan)) == Ok(leader));
            let mut groups = tree::groups(roots.into_iter().chain([leader]));
            groups.insert(leader);
            tree::signal(&groups, signal);
        }
    }

    /// Reaps a leader. Whatever it started may go on until the run ends.
    pub fn release(self: &Arc<Self>, leader: Pid) {
        let mut members = lock(&self.0);
        if members.leaders.remove(&leader) {
            members.strays.insert(leader);
            members.tidy();
        }
        if !members.strays.is_empty()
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
        members.ended = true;
        let leaders = std::mem::take(&mut members.leaders);
        members.strays.extend(tree::groups(leaders.iter().copied()));
        members.strays.extend(leaders);
        members.tidy();
        tree::signal(&members.strays, Signal::TERM);
        let started = Instant::now();
        while !members.strays.is_empty() && started.elapsed() < 2 * GRACE {
            // Repeated, since each death may hand us orphans that we had not seen.
            if started.elapsed() >= GRACE {
                tree::signal(&members.strays, Signal::KILL);
            }
            std::thread::sleep(Duration::from_millis(2));
            members.tidy();
        }
        members.strays.clear();
        members.watchdog = None;
    }
}

impl Members {
    /// Children that we did not start. Those in our own session belong to other code.
    fn orphans(&self) -> Vec<Pid> {
        let Adoption::On { inherited } = &self.adoption else { return Vec::new() };
        let mut children = tree::children(getpid());
        children.retain(|child| {
            !self.leaders.contains(child)
                && !inherited.contains(child)
                && self.watchdog.as_ref().is_none_or(|watchdog| watchdog.pid != *child)
                && getsid(Some(*child)).is_ok_and(|session| {
                    Ok(session) != getsid(None) && !inherited.contains(&session)
                })
        });
        children
    }

    /// Takes in new orphans, reaps the dead and forgets groups that are empty.
    fn tidy(&mut self) {
        self.strays.retain(|&group| is_alive(group));
        let adopted = tree::groups(self.orphans());
        self.strays.extend(adopted.difference(&self.leaders).filter(|&&group| is_alive(group)));
        self.brief_watchdog();
    }

    fn brief_watchdog(&mut self) {
        let groups = self.leaders.iter().chain(&self.strays);
        // One that is left with an old list could signal an id that is no longer ours.
        self.watchdog.take_if(|watchdog| watchdog.guard(groups).is_err());
    }
}

/// Reaps the group's dead first, as they would count as members.
fn is_alive(group: Pid) -> bool {
    while let Ok(Some(_)) = waitpgid(group, WaitOptions::NOHANG) {}
    test_kill_process_group(group).is_ok()
}

async fn patrol(family: Weak<Family>) {
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        let Some(family) = family.upgrade() else { return };
        let mut members = lock(&family.0);
        members.tidy();
        if members.strays.is_empty() {
            members.patrolled = false;
            return;
        }
    }
}

/// Makes us the parent of orphaned descendants, and closes `/proc/<us>` to them: it shows our
/// variables, the API key among them, and our stdin. A kernel that refuses costs only these extras.
fn take_charge_of_process() {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{DumpableBehavior, set_child_subreaper, set_dumpable_behavior};
        set_child_subreaper(Some(getpid())).ok();
        set_dumpable_behavior(DumpableBehavior::NotDumpable).ok();
    }
}
