//! The time and peak memory of one command.
//!
//! A process starts with its parent's peak as its own, so a fresh, small copy of this program
//! starts the command, rather than the benchmark with its server and samples.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Instant, SystemTime};

use serde::{Deserialize, Serialize};

use crate::support::Project;

pub const ROLE: &str = "--as-stopwatch";
const READING: &str = "reading.json";

#[derive(Serialize, Deserialize)]
pub struct Reading {
    pub started: SystemTime,
    pub milliseconds: f64,
    /// Of the largest process, the command's children included.
    pub peak_mb: f64,
    #[serde(skip)]
    pub output: String,
}

/// A command to be timed in `project`, with no variables but the project's.
pub fn command(program: &Path, project: &Project, base_url: String) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.arg(ROLE).arg(project.home.join(READING)).arg(program);
    command.current_dir(&project.root).stdin(Stdio::null());
    command.env_clear().envs(project.environment_for(base_url));
    command
}

/// Runs what [`command`] made. The error is the end of what it wrote to stderr.
pub fn time(command: &mut Command, project: &Project) -> Result<Reading, String> {
    let output = command.output().unwrap();
    if !output.status.success() {
        let tail = &output.stderr[output.stderr.len().saturating_sub(300)..];
        return Err(format!("{}: {}", output.status, String::from_utf8_lossy(tail).trim()));
    }
    let reading = serde_json::from_slice(&fs::read(project.home.join(READING)).unwrap()).unwrap();
    Ok(Reading { output: String::from_utf8_lossy(&output.stdout).into(), ..reading })
}

pub fn main(arguments: &[String]) {
    let [file, program, arguments @ ..] = arguments else { panic!("no command to time") };
    let (started, clock) = (SystemTime::now(), Instant::now());
    let status = Command::new(program).args(arguments).status().unwrap();
    let milliseconds = clock.elapsed().as_secs_f64() * 1e3;
    let reading =
        Reading { started, milliseconds, peak_mb: peak_of_children(), output: String::new() };
    fs::write(file, serde_json::to_vec(&reading).unwrap()).unwrap();
    std::process::exit(status.code().unwrap_or(1));
}

#[allow(unsafe_code, reason = "rustix does not wrap getrusage")]
fn peak_of_children() -> f64 {
    // SAFETY: `rusage` is all integers, so zeroes are valid, and the call writes only into it.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let per_mb = if cfg!(target_os = "macos") { 1 << 20 } else { 1 << 10 };
    usage.ru_maxrss as f64 / f64::from(per_mb)
}
