//! One running process: waiting for it, and stopping it with all that it started.

use std::fmt;
use std::future::pending;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::FusedFuture;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, waitid};
use tokio::signal::unix::{self, SignalKind};
use tokio_util::sync::CancellationToken;

use super::family::{Family, GRACE};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Exited(i32),
    Signalled(i32),
    TimedOut(Duration),
    Cancelled,
}

impl Ending {
    pub fn is_success(self) -> bool {
        self == Self::Exited(0)
    }

    /// The status as a shell would give it, or `None` if we stopped the process.
    pub fn status(self) -> Option<i32> {
        match self {
            Self::Exited(code) => Some(code),
            Self::Signalled(signal) => Some(128 + signal),
            Self::TimedOut(_) | Self::Cancelled => None,
        }
    }
}

/// Reads on from the name of what ran: "the hook exited with status 1".
impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(code) => write!(f, "exited with status {code}"),
            Self::Signalled(signal) => write!(f, "was killed by signal {signal}"),
            Self::TimedOut(limit) => write!(f, "timed out after {} s", limit.as_secs_f32()),
            Self::Cancelled => f.write_str("was stopped"),
        }
    }
}

/// Dropping it while it runs kills it, with all that it started.
pub struct Child {
    pid: Pid,
    family: Arc<Family>,
    exits: unix::Signal,
}

impl Child {
    pub(super) fn start(
        family: &Arc<Family>,
        spawn: impl FnOnce() -> io::Result<Pid>,
    ) -> io::Result<Self> {
        // Listening first means that even the quickest exit is heard.
        let exits = unix::signal(SignalKind::child())?;
        Ok(Self { pid: family.add(spawn)?, family: Arc::clone(family), exits })
    }

    /// `None` while it runs.
    pub fn ending(&self) -> Option<Ending> {
        let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        // Only the end of the run reaps a child that is still held.
        let Ok(status) = waitid(WaitId::Pid(self.pid), peek) else {
            return Some(Ending::Cancelled);
        };
        let status = status?;
        let signalled = || status.terminating_signal().map(Ending::Signalled);
        status.exit_status().map(Ending::Exited).or_else(signalled)
    }

    pub async fn wait(&mut self) -> Ending {
        loop {
            if let Some(ending) = self.ending() {
                return ending;
            }
            self.exits.recv().await;
        }
    }

    /// Drives `reading` until the process exits, whoever else still holds its pipes.
    pub async fn supervise(
        &mut self,
        reading: impl Future<Output = ()>,
        timeout: Option<Duration>,
        cancel: &CancellationToken,
    ) -> Ending {
        let mut reading = pin!(reading.fuse());
        let mut interruption = pin!(interruption(timeout, cancel));
        let ending = loop {
            tokio::select! {
                biased;
                ending = self.wait() => return ending,
                ending = &mut interruption => break ending,
                () = &mut reading => {}
            }
        };
        let last_words = async {
            if !reading.is_terminated() {
                reading.await;
            }
        };
        self.stop(last_words).await;
        ending
    }

    /// Sends TERM, and then KILL once it has exited and `reading` is done, or has had its time.
    pub async fn stop(&mut self, reading: impl Future<Output = ()>) {
        self.family.signal(self.pid, Signal::TERM);
        tokio::time::timeout(GRACE, async { tokio::join!(self.wait(), reading) }).await.ok();
        self.family.signal(self.pid, Signal::KILL);
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        if self.ending().is_none() {
            self.family.signal(self.pid, Signal::KILL);
        }
        self.family.release(self.pid);
    }
}

/// Resolves when the time is up or the caller gives up, and says which.
pub async fn interruption(timeout: Option<Duration>, cancel: &CancellationToken) -> Ending {
    let expiry = async {
        let Some(limit) = timeout else { return pending().await };
        tokio::time::sleep(limit).await;
        Ending::TimedOut(limit)
    };
    cancel.run_until_cancelled(expiry).await.unwrap_or(Ending::Cancelled)
}
