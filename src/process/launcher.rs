//! The one way in which a run starts other programs.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::os::fd::{OwnedFd, RawFd};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::unix::pipe::{Receiver, Sender};
use tokio_util::sync::CancellationToken;

use super::family::Family;
use super::scratch::Scratch;
use super::spawn::Launch;
use super::{Capture, Child, Command, Ending, Pipe, RESULT_LIMIT, Sandbox, pipe};

const DEFAULT_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

/// Owns a run's processes and temporary files; dropping it is [`Launcher::shutdown`].
pub struct Launcher {
    variables: BTreeMap<OsString, OsString>,
    family: Arc<Family>,
    scratch: Arc<Scratch>,
    sandbox: Option<Sandbox>,
    gateway_helper: OnceLock<PathBuf>,
    /// Nearly every spawn is of bash, so the search for it is made once.
    bash: OnceLock<Option<PathBuf>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Streams {
    /// Stderr joins stdout, in the order of writing.
    Merged,
    Split,
}

pub struct RunOptions<'a> {
    /// What the program reads on stdin, which is never ours.
    pub input: &'a [u8],
    pub streams: Streams,
    /// How many bytes of each stream to keep; past that the middle goes to a file.
    pub limit: usize,
    pub timeout: Option<Duration>,
    pub cancel: CancellationToken,
}

impl Default for RunOptions<'_> {
    fn default() -> Self {
        let (streams, cancel) = (Streams::Merged, CancellationToken::new());
        Self { input: &[], streams, limit: RESULT_LIMIT, timeout: None, cancel }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finished {
    pub stdout: String,
    pub stderr: String,
    pub ending: Ending,
}

/// A process to talk to. It blocks if nobody reads its `stderr`.
pub struct Piped {
    pub child: Child,
    pub stdin: Sender,
    pub stdout: Receiver,
    pub stderr: Receiver,
}

impl Launcher {
    /// Children get `variables` and no others.
    pub fn new(variables: BTreeMap<OsString, OsString>) -> Self {
        let temp = variables.get(OsStr::new("TMPDIR")).map(Path::new);
        let scratch =
            Scratch::within(temp.filter(|path| path.is_absolute()).unwrap_or("/tmp".as_ref()));
        Self {
            variables,
            family: Arc::default(),
            scratch: scratch.into(),
            sandbox: None,
            gateway_helper: OnceLock::new(),
            bash: OnceLock::new(),
        }
    }

    /// Sets the means by which a [`Command::confined`] is run.
    pub fn set_sandbox(&mut self, sandbox: Sandbox) {
        self.sandbox = Some(sandbox);
    }

    pub fn sandbox(&self) -> Option<&Sandbox> {
        self.sandbox.as_ref()
    }

    /// Says that this program calls `Gateway::enter` as it starts, which an embedding one does not.
    pub fn serve_as_gateway_helper(&self) {
        if self.sandbox.is_some()
            && let Ok(program) = std::env::current_exe()
        {
            self.gateway_helper.get_or_init(|| program);
        }
    }

    /// The program that opens a gateway, if the sandbox can have one.
    pub fn gateway_helper(&self) -> Option<&PathBuf> {
        self.gateway_helper.get().filter(|_| self.sandbox().is_some_and(Sandbox::supports_gateway))
    }

    /// A folder for confined commands' temporary files, apart from our own.
    pub fn sandbox_temp(&self) -> io::Result<PathBuf> {
        self.scratch.folder("tmp")
    }

    /// Lets [`Self::shutdown`] find daemons too, on Linux. It changes the whole process, so it is for
    /// a program whose only launcher this is, and not for a library.
    pub fn adopt_orphans(&self) {
        self.family.adopt_orphans();
    }

    /// Where cut output is kept until the run ends. The folder may not exist yet.
    pub fn temp_folder(&self) -> &Path {
        self.scratch.path()
    }

    /// A place for one tool result's worth of output.
    pub fn capture(&self) -> Capture {
        Capture::new(Arc::clone(&self.scratch), RESULT_LIMIT)
    }

    /// `text` within the limit of a tool result; if it must be cut, the whole is saved to a file.
    pub fn clip(&self, text: &str) -> String {
        let mut capture = self.capture();
        capture.push(text);
        capture.take()
    }

    /// A variable as children see it.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.variables.get(OsStr::new(name))?.to_str()
    }

    /// Where a program is on the children's `PATH`.
    pub fn find(&self, program: &str) -> Option<PathBuf> {
        which::which_in(program, Some(self.search_path()), "/")
            .ok()
            .filter(|path| path.is_absolute())
    }

    /// Runs a command until it exits. What it leaves running goes on until the run ends.
    pub async fn run(&self, command: &Command, options: RunOptions<'_>) -> io::Result<Finished> {
        let (mut stdin, input) = pipe::sender()?;
        let ((mut stdout, out), (mut stderr, err)) = (Pipe::open()?, Pipe::open()?);
        let err = if options.streams == Streams::Merged { out.try_clone()? } else { err };
        let mut child = self.start(command, vec![(0, input), (1, out), (2, err)])?;

        let capture = || Capture::new(Arc::clone(&self.scratch), options.limit);
        let (mut out, mut err) = (capture(), capture());
        let talking = async {
            // A program is free to ignore its input.
            let writing = async move { stdin.write_all(options.input).await.ok() };
            tokio::join!(
                writing,
                stdout.pump(|text| out.push(text)),
                stderr.pump(|text| err.push(text))
            );
        };
        let ending = child.supervise(talking, options.timeout, &options.cancel).await;
        stdout.drain(|text| out.push(text));
        stderr.drain(|text| err.push(text));
        Ok(Finished { stdout: out.take(), stderr: err.take(), ending })
    }

    pub fn spawn(&self, command: &Command) -> io::Result<Piped> {
        let (stdin, input) = pipe::sender()?;
        let ((stdout, out), (stderr, err)) = (pipe::receiver()?, pipe::receiver()?);
        let child = self.start(command, vec![(0, input), (1, out), (2, err)])?;
        Ok(Piped { child, stdin, stdout, stderr })
    }

    /// Starts a command with `files` under the given numbers. A missing 0, 1 or 2 is `/dev/null`.
    pub fn start(&self, command: &Command, files: Vec<(RawFd, OwnedFd)>) -> io::Result<Child> {
        let launch = Launch {
            program: self.locate(command)?,
            words: command.words.clone(),
            variables: self.variables_for(command),
            cwd: command.cwd.clone(),
            files,
        };
        let spawn = || match (&command.confinement, &self.sandbox) {
            (None, _) => launch.spawn(),
            (Some(confinement), Some(sandbox)) => sandbox.spawn(launch, confinement),
            (Some(_), None) => Err(io::Error::other("there is no sandbox")),
        };
        Child::start(&self.family, spawn).map_err(|error| explain(error, command))
    }

    /// Ends every process and removes the temporary folder. It blocks while a process resists TERM,
    /// for a second at most, and nothing can be started after it.
    pub fn shutdown(&self) {
        self.family.end();
        self.scratch.remove();
    }

    fn search_path(&self) -> &OsStr {
        self.variables.get(OsStr::new("PATH")).map_or(DEFAULT_PATH.as_ref(), |path| path)
    }

    fn locate(&self, command: &Command) -> io::Result<PathBuf> {
        let program = Path::new(&command.words[0]);
        let found = if program == "bash" {
            let search = || self.find("bash").or_else(|| self.find("/bin/bash"));
            self.bash.get_or_init(search).clone()
        } else if program.components().count() > 1 {
            Some(command.cwd.join(program))
        } else {
            let own = command.variables.iter().rfind(|(name, _)| name == "PATH");
            let path = own.map_or(self.search_path(), |(_, path)| path);
            which::which_in(program, Some(path), &command.cwd).ok()
        };
        found.ok_or_else(|| {
            io::Error::new(
                ErrorKind::NotFound,
                format!("`{}` is not on the PATH", program.display()),
            )
        })
    }

    fn variables_for(&self, command: &Command) -> Vec<OsString> {
        let mut all: BTreeMap<&OsStr, &OsStr> =
            self.variables.iter().map(|(name, value)| (&**name, &**value)).collect();
        all.insert("PWD".as_ref(), command.cwd.as_ref());
        all.extend(command.variables.iter().map(|(name, value)| (&**name, &**value)));
        all.retain(|name, _| !command.withheld.iter().any(|withheld| withheld == name));
        all.into_iter().map(|(name, value)| [name, value].join("=".as_ref())).collect()
    }
}

impl Drop for Launcher {
    fn drop(&mut self) {
        self.shutdown();
    }
}

/// The system's errors name neither the program nor the folder.
fn explain(error: io::Error, command: &Command) -> io::Error {
    let cause = match error.kind() {
        _ if !command.cwd.is_dir() => format!("the folder {} is gone", command.cwd.display()),
        ErrorKind::ArgumentListTooLong => "the command is too long; put its text in a file".into(),
        _ => error.to_string(),
    };
    io::Error::new(error.kind(), format!("cannot start `{}`: {cause}", command.words[0].display()))
}
