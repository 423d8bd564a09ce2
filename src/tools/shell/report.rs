//! What a shell tells us beside its output: where it ended up, and how watched programs fared.
//!
//! It writes records to a pipe of their own. Each is a kind, a count and that many words, all ended
//! by NUL, which no word can hold.

use std::os::fd::RawFd;
use std::path::{Path, PathBuf};

use crate::process::{Command, Watched};

/// Far above the numbers that scripts choose for themselves.
pub const CHANNEL: RawFd = 97;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Report {
    pub cwd: Option<PathBuf>,
    pub watched: Vec<Watched>,
}

/// Whether a line could have anything to report. Most have not, and run as a bare `bash -c`.
pub fn is_needed(line: &str, watch: &[String]) -> bool {
    !watch.is_empty() || may_change_folder(line)
}

pub fn may_change_folder(line: &str) -> bool {
    let mut words = line.split(|c: char| !c.is_alphanumeric() && c != '.');
    words.any(|word| matches!(word, "cd" | "pushd" | "popd" | "source" | "."))
}

/// A command that runs `line` and reports on it. The line is an argument, so that bash's messages
/// about it show its own text and line numbers.
pub fn command(line: &str, watch: &[String], cwd: &Path) -> Command {
    // Sending stderr away keeps all this out of a `set -x` trace.
    let mut script = format!(
        r#"__report() {{ builtin printf '%s\0' "$1" $(($# - 1)) "${{@:2}}" >&{CHANNEL} || :; }}; "#
    );
    script += r#"trap '{ __report cwd "$PWD"; } 2>/dev/null' EXIT; "#;
    for program in watch.iter().filter(|program| can_name_a_function(program)) {
        script += &format!(
            "function {program} {{ \
               {{ local __status=0; __report start {program} \"$@\"; }} 2>/dev/null; \
               builtin command {program} \"$@\" || __status=$?; \
               {{ __report \"$__status\" {program} \"$@\"; return $__status; }} 2>/dev/null; \
             }}; "
        );
    }
    script += r#"__line=$1; shift; eval -- "$__line""#;
    Command::shell(script, cwd).args(["bash", line])
}

fn can_name_a_function(program: &str) -> bool {
    let is_plain = |c: char| c.is_alphanumeric() || "_-+./:@".contains(c);
    !program.is_empty()
        && !program.starts_with('-')
        && program.chars().all(is_plain)
        && !matches!(program, "builtin" | "eval" | "local" | "return" | "shift")
}

impl Report {
    pub fn parse(records: &str) -> Self {
        let mut report = Self::default();
        let mut fields = records.split_terminator('\0');
        while let (Some(kind), Some(Ok(count))) = (fields.next(), fields.next().map(str::parse)) {
            let words: Vec<String> = fields.by_ref().take(count).map(str::to_owned).collect();
            match kind {
                "cwd" => report.cwd = words.first().map(PathBuf::from),
                "start" => report.watched.push(Watched { words, status: None }),
                status => {
                    let mut running = report.watched.iter_mut().filter(|run| run.status.is_none());
                    if let Some(run) = running.find(|run| run.words == words) {
                        run.status = status.parse().ok();
                    }
                }
            }
        }
        report
    }
}
