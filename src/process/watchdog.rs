//! Ends our children if we are killed with no chance to do it ourselves.

use std::io::{self, PipeWriter, Write};

use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};

use super::spawn::Launch;
use super::tree::Group;

/// Each line lists the groups that are alive. The input ends only when we do. From then on nobody
/// keeps the ids from being used again, so the pause is too short for them to come round.
const SCRIPT: &str = "while read -r line; do groups=$line; done
kill -s TERM -- $groups; sleep 0.2; kill -s KILL -- $groups";

/// A small shell, in a session of its own so that a signal to our group spares it.
pub struct Watchdog {
    pub pid: Pid,
    input: PipeWriter,
}

impl Watchdog {
    pub fn start() -> io::Result<Self> {
        let (reader, input) = io::pipe()?;
        rustix::io::ioctl_fionbio(&input, true)?;
        let launch = Launch {
            program: "/bin/sh".into(),
            words: ["sh", "-c", SCRIPT, "claude-cli-watchdog"].map(Into::into).into(),
            variables: vec!["PATH=/usr/bin:/bin".into()],
            cwd: "/".into(),
            files: vec![(0, reader.into())],
        };
        Ok(Self { pid: launch.spawn()?, input })
    }

    /// Replaces the list of groups. It fails if the watchdog has died or stopped reading.
    pub fn guard(&mut self, groups: &[Group]) -> io::Result<()> {
        let groups: Vec<String> =
            groups.iter().map(|group| format!("-{}", group.id().as_raw_pid())).collect();
        self.input.write_all((groups.join(" ") + "\n").as_bytes())
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        // It is our child and unreaped, so the id is still its own.
        kill_process(self.pid, Signal::KILL).ok();
        waitpid(Some(self.pid), WaitOptions::empty()).ok();
    }
}
