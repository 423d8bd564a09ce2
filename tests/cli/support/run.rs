//! One run of the binary: set up, in progress and finished.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::NamedTempFile;

use super::request::ToolResult;
use super::server::Script;
use super::{Project, Request, Server, wait_until};

pub struct Invocation<'a> {
    project: &'a Project,
    args: Vec<String>,
    variables: Vec<(String, OsString)>,
    input: Option<Vec<u8>>,
    cwd: PathBuf,
}

impl<'a> Invocation<'a> {
    pub(super) fn new(project: &'a Project, args: &[&str]) -> Self {
        let args = args.iter().map(ToString::to_string).collect();
        Self { project, args, variables: Vec::new(), input: None, cwd: project.root.clone() }
    }

    /// Sets a variable. To the binary, an empty one is unset.
    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.variables.push((name.into(), value.as_ref().into()));
        self
    }

    /// Pipes `input` in. Otherwise stdin is `/dev/null`.
    pub fn stdin(self, input: impl Into<Vec<u8>>) -> Self {
        Self { input: Some(input.into()), ..self }
    }

    pub fn cwd(self, folder: &str) -> Self {
        Self { cwd: self.project.path(folder), ..self }
    }

    #[track_caller]
    pub fn run(self, script: impl Script) -> Run {
        self.spawn(&Server::start(script)).finish()
    }

    pub fn spawn(self, server: &Server) -> Running<'_> {
        let (out, err) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let mut child = (self.project.command(&[], server))
            .args(self.args)
            .envs(self.variables)
            .current_dir(self.cwd)
            .stdin(if self.input.is_some() { Stdio::piped() } else { Stdio::null() })
            .stdout(out.reopen().unwrap())
            .stderr(err.reopen().unwrap())
            .spawn()
            .unwrap();
        if let Some((mut pipe, input)) = child.stdin.take().zip(self.input) {
            std::thread::spawn(move || pipe.write_all(&input));
        }
        Running { child, server, out, err }
    }
}

/// The process is killed if a failing test drops this.
pub struct Running<'a> {
    child: Child,
    server: &'a Server,
    out: NamedTempFile,
    err: NamedTempFile,
}

impl Running<'_> {
    pub fn signal(&mut self, signal: Signal) {
        if !self.has_ended() {
            kill_process(Pid::from_child(&self.child), signal).unwrap();
        }
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits for the end, and fails the test if the real service would have refused a request.
    #[track_caller]
    pub fn finish(mut self) -> Run {
        wait_until("the run ends", || self.has_ended());
        let status = self.child.wait().unwrap();
        let read = |file| String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned();
        let run = Run {
            code: status.code().or(status.signal().map(|signal| -signal)).unwrap(),
            out: read(&self.out),
            err: read(&self.err),
            requests: self.server.requests(),
        };
        let refusals = self.server.refusals();
        assert!(refusals.is_empty(), "the service would refuse: {refusals:#?}\n{}", run.err);
        run
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

pub struct Run {
    /// The exit code, or minus the signal that killed the process.
    pub code: i32,
    pub out: String,
    pub err: String,
    pub requests: Vec<Request>,
}

impl Run {
    #[track_caller]
    pub fn exits(&self, code: i32) -> &Self {
        assert_eq!(self.code, code, "\nstdout: {}\nstderr: {}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn request(&self, index: usize) -> &Request {
        let (sent, Self { code, err, .. }) = (self.requests.len(), self);
        assert!(index < sent, "only {sent} requests were sent; exit {code}: {err}");
        &self.requests[index]
    }

    #[track_caller]
    pub fn last_request(&self) -> &Request {
        self.request(self.requests.len().saturating_sub(1))
    }

    /// The text of the messages in the first request.
    #[track_caller]
    pub fn prompt(&self) -> String {
        self.request(0).prompt()
    }

    /// Every tool result in the last request.
    #[track_caller]
    pub fn results(&self) -> Vec<ToolResult> {
        self.last_request().results()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out)
            .unwrap_or_else(|error| panic!("{error}\nstdout: {}\nstderr: {}", self.out, self.err))
    }

    #[track_caller]
    pub fn json_lines(&self) -> Vec<Value> {
        let parse =
            |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"));
        self.out.lines().map(parse).collect()
    }
}
