//! A boundary around a command and all that it starts, which the operating system enforces.

#[cfg(target_os = "linux")]
mod bubblewrap;
mod gateway;
#[cfg(target_os = "linux")]
mod landlock;
mod layout;
#[cfg(any(target_os = "macos", test))]
mod seatbelt;
#[cfg(target_os = "linux")]
mod seccomp;

use std::io;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::sync::Arc;

use rustix::process::Pid;

use super::spawn::Launch;

pub use gateway::Gateway;
pub use layout::{Access, Layout};

/// What one command may reach.
#[derive(Clone, Debug, Default)]
pub struct Confinement {
    pub layout: Layout,
    pub network: Network,
    /// A socket such as Docker's leads straight out of the sandbox.
    pub unix_sockets: bool,
}

#[derive(Clone, Debug, Default)]
pub enum Network {
    #[default]
    Closed,
    Open,
    /// Closed but for a [`Gateway`]. It takes the command's stdin, and is closed if unsupported.
    Gated {
        /// A program that calls [`Gateway::enter`].
        helper: PathBuf,
        line: Arc<OwnedFd>,
    },
}

impl Network {
    fn is_open(&self) -> bool {
        matches!(self, Self::Open)
    }
}

/// The means by which this machine can confine a command.
#[derive(Clone, Debug)]
pub enum Sandbox {
    #[cfg(target_os = "linux")]
    Bubblewrap(PathBuf),
    /// It holds why bubblewrap is not used.
    #[cfg(target_os = "linux")]
    Landlock(String),
    #[cfg(target_os = "macos")]
    Seatbelt,
}

impl Sandbox {
    /// Tries each means in earnest, best first, since containers forbid much that is installed.
    #[cfg(target_os = "linux")]
    pub fn detect(bwrap: Option<PathBuf>) -> Result<Self, String> {
        let tried = |sandbox: Self| sandbox.probe().map(|()| sandbox);
        let why = match bwrap.map(Self::Bubblewrap).map(tried) {
            Some(Ok(sandbox)) => return Ok(sandbox),
            Some(Err(error)) => format!("bubblewrap cannot run here ({error})"),
            None => "bubblewrap is not installed".into(),
        };
        tried(Self::Landlock(why.clone()))
            .map_err(|error| format!("{why}, and Landlock cannot be used ({error})"))
    }

    #[cfg(target_os = "macos")]
    pub fn detect(_bwrap: Option<PathBuf>) -> Result<Self, String> {
        let probe = Self::Seatbelt.probe();
        probe.map(|()| Self::Seatbelt).map_err(|error| format!("sandbox-exec failed ({error})"))
    }

    /// What it cannot enforce, and why it is used all the same.
    pub fn weakness(&self) -> Option<String> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Landlock(why) => Some(format!(
                "{why}, and Landlock cannot protect paths within a writable folder, such as .git"
            )),
            _ => None,
        }
    }

    pub fn supports_gateway(&self) -> bool {
        match self {
            #[cfg(target_os = "linux")]
            Self::Bubblewrap(_) => true,
            _ => false,
        }
    }

    pub(super) fn spawn(&self, launch: Launch, confinement: &Confinement) -> io::Result<Pid> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Bubblewrap(bwrap) => bubblewrap::wrap(bwrap, launch, confinement)?.spawn(),
            #[cfg(target_os = "linux")]
            Self::Landlock(_) => landlock::spawn(launch, confinement),
            #[cfg(target_os = "macos")]
            Self::Seatbelt => seatbelt::wrap(launch, confinement).spawn(),
        }
    }

    fn probe(&self) -> io::Result<()> {
        let (reader, writer) = io::pipe()?;
        let launch = Launch {
            program: "/bin/sh".into(),
            words: ["sh", "-c", ":"].map(Into::into).into(),
            variables: Vec::new(),
            cwd: "/".into(),
            files: vec![(2, writer.into())],
        };
        let child = self.spawn(launch, &Confinement::default())?;
        let complaint = io::read_to_string(reader).unwrap_or_default();
        let ended = rustix::process::waitpid(Some(child), rustix::process::WaitOptions::empty())?;
        match ended.and_then(|(_, status)| status.exit_status()) {
            Some(0) => Ok(()),
            _ => Err(io::Error::other(complaint.lines().next().unwrap_or("it gave no reason"))),
        }
    }
}
