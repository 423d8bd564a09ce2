//! Piped input: the prompt itself, or material beside it.

use std::io::{self, IsTerminal};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::config::text;
use crate::ui;

const LIMIT: u64 = 32 << 20;
const PATIENCE: Timespec = Timespec { tv_sec: 5, tv_nsec: 0 };

/// Reads to the end, however long that takes.
pub fn read_all() -> Result<String> {
    let bytes =
        text::read_to_limit(io::stdin().lock(), LIMIT).context("cannot take the piped input")?;
    Ok(text::decode(&bytes))
}

/// Reads what is piped in beside a prompt. A pipe that a parent merely left open must not hang us.
pub fn read_if_piped() -> Result<String> {
    let stdin = io::stdin();
    if stdin.is_terminal() {
        return Ok(String::new());
    }
    if poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&PATIENCE)) == Ok(0) {
        ui::notice(
            "nothing came on stdin for 5 s, so it was left unread; \
             add `-` to wait for it, or --no-stdin to skip the wait",
        );
        return Ok(String::new());
    }
    read_all()
}
