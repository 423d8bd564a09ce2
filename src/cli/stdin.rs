//! Piped input: the prompt itself, or material beside it.

use std::io::{self, IsTerminal};

use anyhow::{Context, Result, bail};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::agent::Prompt;
use crate::config::text;
use crate::model::Block;
use crate::ui;

const LIMIT: u64 = 32 << 20;
const PATIENCE: Timespec = Timespec { tv_sec: 5, tv_nsec: 0 };

/// The words, with what is piped in beside them; or else the piped text itself.
pub fn prompt(words: &[String], no_stdin: bool) -> Result<Prompt> {
    let (words, waits) = match words {
        [dash, rest @ ..] | [rest @ .., dash] if dash == "-" => (rest, true),
        _ => (words, false),
    };
    let has_words = words.iter().any(|word| !word.trim().is_empty());
    let piped = match (no_stdin, waits) {
        (true, true) => bail!("`-` reads stdin, which --no-stdin forbids"),
        (true, false) => String::new(),
        (false, false) if has_words || io::stdin().is_terminal() => read_if_piped()?,
        (false, _) => read_all()?,
    };
    Ok(match (has_words, piped.trim()) {
        (false, "") => bail!(
            "there is no prompt\n\
             Give one as an argument or on stdin: claude-cli /test, or claude-cli \"why is CI red?\""
        ),
        (false, text) => Prompt::text(text),
        (true, "") => Prompt::words(words),
        (true, _) => Prompt::words(words)
            .with(Block::text(format!("<stdin>\n{}\n</stdin>", piped.trim_end()))),
    })
}

/// Reads to the end, however long that takes.
fn read_all() -> Result<String> {
    let bytes =
        text::read_to_limit(io::stdin().lock(), LIMIT).context("cannot take the piped input")?;
    Ok(text::decode(&bytes))
}

/// Reads what is piped in beside a prompt. A pipe that a parent merely left open must not hang us.
fn read_if_piped() -> Result<String> {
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
