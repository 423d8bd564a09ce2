//! The two standard streams: stdout for the answer, stderr for everything else.

use std::io::{self, IsTerminal, Write};

use serde::Serialize;

use super::printable;

/// Writes `text` and a line end to stdout: escaped at a terminal, and exact for a pipe.
pub fn print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    let text = if stdout.is_terminal() { printable(text) } else { text.into() };
    let end = if text.ends_with('\n') { "" } else { "\n" };
    write!(stdout, "{text}{end}")?;
    stdout.flush()
}

/// Writes `value` to stdout as one line of JSON.
pub fn print_json(value: &impl Serialize) -> io::Result<()> {
    print(&serde_json::to_string(value)?)
}

pub fn notice(text: &str) {
    say("note", text);
}

pub fn error(text: &str) {
    say("error", text);
}

fn say(label: &str, text: &str) {
    let line = format!("{label}: {}\n", printable(text.trim_end()).replace('\n', "\n  "));
    // With stderr gone there is nowhere left to complain.
    io::stderr().write_all(line.as_bytes()).ok();
}
