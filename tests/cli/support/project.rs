//! A git repository and a home folder that last for one test.

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::run::Invocation;
use super::server::Script;
use super::{Run, Server};

/// Paths are relative to the project, or to the home folder if they start with `~/`.
pub struct Project {
    pub root: PathBuf,
    pub home: PathBuf,
    _scratch: TempDir,
}

impl Project {
    pub const BINARY: &str = env!("CARGO_BIN_EXE_claude-cli");
    pub const KEY: &str = "test-key-0123456789";

    pub fn new() -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let base = scratch.path().canonicalize().unwrap();
        let project =
            Self { root: base.join("project"), home: base.join("home"), _scratch: scratch };
        fs::create_dir(&project.root).unwrap();
        fs::create_dir(&project.home).unwrap();
        project.git(&["init", "--quiet", "--template=", "--initial-branch=main"]);
        project
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let project = Self::new();
        for (name, content) in files {
            project.write(name, content);
        }
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        name.strip_prefix("~/").map_or_else(|| self.root.join(name), |rest| self.home.join(rest))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    /// Runs git in the project and gives what it printed.
    pub fn git(&self, args: &[&str]) -> String {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=test", "-c", "user.email=test@example.invalid"]).args(args);
        let output = git.env_clear().envs(self.basics()).current_dir(&self.root).output().unwrap();
        assert!(output.status.success(), "git: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs the binary to its end. The script is a list of replies or a `|request: &Request|`.
    #[track_caller]
    pub fn run(&self, args: &[&str], script: impl Script) -> Run {
        self.cli(args).run(script)
    }

    /// A run that needs variables, input, another folder, a server of its own, or a signal.
    pub fn cli(&self, args: &[&str]) -> Invocation<'_> {
        Invocation::new(self, args)
    }

    /// The bare process, for a test that drives the pipes itself.
    #[allow(unsafe_code, reason = "the standard library has no stable way to call setsid")]
    pub fn command(&self, args: &[&str], server: &Server) -> Command {
        let mut command = Command::new(Self::BINARY);
        command.args(args).current_dir(&self.root).env_clear().envs(self.environment(server));
        // Without a session of its own, it would ask its questions at the developer's terminal.
        // SAFETY: the closure makes one system call, which is safe between fork and exec.
        unsafe { command.pre_exec(|| Ok(rustix::process::setsid().map(drop)?)) };
        command
    }

    /// Every variable that the binary gets.
    pub fn environment(&self, server: &Server) -> Vec<(&'static str, String)> {
        self.environment_for(server.url())
    }

    pub fn environment_for(&self, base_url: String) -> Vec<(&'static str, String)> {
        let mut variables = self.basics();
        variables.push(("ANTHROPIC_API_KEY", Self::KEY.into()));
        variables.push(("ANTHROPIC_BASE_URL", base_url));
        variables
    }

    fn basics(&self) -> Vec<(&'static str, String)> {
        vec![
            ("HOME", self.home.display().to_string()),
            ("PATH", std::env::var("PATH").unwrap()),
            ("SHELL", "/bin/bash".into()),
            ("LANG", "C.UTF-8".into()),
        ]
    }
}
