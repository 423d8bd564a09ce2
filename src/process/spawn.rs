//! Starting a program in a session of its own, where it has no terminal to read or write.
//!
//! The standard library can do that only by forking, which copies our page tables on every call.

#![allow(unsafe_code, reason = "no safe crate offers posix_spawn with setsid and chdir")]

use std::ffi::{CString, OsStr, OsString, c_char, c_int, c_short};
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use rustix::process::Pid;

#[cfg(target_os = "linux")]
const NEW_SESSION: c_short = libc::POSIX_SPAWN_SETSID;
#[cfg(target_os = "macos")]
const NEW_SESSION: c_short = 0x0400;

/// Everything that a new process starts with.
pub struct Launch {
    pub program: PathBuf,
    /// The first is the name that the program is called by.
    pub words: Vec<OsString>,
    /// Each is `NAME=value`.
    pub variables: Vec<OsString>,
    pub cwd: PathBuf,
    /// Open files, by the number that the child knows them by. A missing 0, 1 or 2 is `/dev/null`.
    pub files: Vec<(RawFd, OwnedFd)>,
}

impl Launch {
    /// The id is the process's, its group's and its session's. The caller must reap it.
    pub fn spawn(mut self) -> io::Result<Pid> {
        self.move_files_out_of_the_way()?;
        let (program, cwd) = (c_string(self.program.as_ref())?, c_string(self.cwd.as_ref())?);
        let (words, variables) = (c_strings(&self.words)?, c_strings(&self.variables)?);
        let (words, variables) = (pointers(&words), pointers(&variables));
        let (mut actions, attributes) = (Actions::new()?, Attributes::detached()?);
        let mut pid = 0;
        // SAFETY: both structures are initialised, both lists end in a null pointer, and every
        // string and file that they name outlives the call.
        unsafe {
            for (number, file) in &self.files {
                let file = file.as_raw_fd();
                check(libc::posix_spawn_file_actions_adddup2(&mut actions.0, file, *number))?;
            }
            for number in (0..=2).filter(|number| self.files.iter().all(|file| file.0 != *number)) {
                let (null, mode) = (c"/dev/null".as_ptr(), libc::O_RDWR);
                check(libc::posix_spawn_file_actions_addopen(
                    &mut actions.0,
                    number,
                    null,
                    mode,
                    0,
                ))?;
            }
            check(libc::posix_spawn_file_actions_addchdir_np(&mut actions.0, cwd.as_ptr()))?;
            check(libc::posix_spawn(
                &mut pid,
                program.as_ptr(),
                &actions.0,
                &attributes.0,
                words.as_ptr(),
                variables.as_ptr(),
            ))?;
        }
        Pid::from_raw(pid).ok_or_else(|| io::Error::other("the system gave no process id"))
    }

    /// A file that has one of the wanted numbers would be overwritten before its turn.
    fn move_files_out_of_the_way(&mut self) -> io::Result<()> {
        let numbers: Vec<RawFd> = self.files.iter().map(|(number, _)| *number).collect();
        let free = numbers.iter().max().map_or(0, |highest| highest + 1);
        for (_, file) in &mut self.files {
            if numbers.contains(&file.as_raw_fd()) {
                *file = rustix::io::fcntl_dupfd_cloexec(&*file, free)?;
            }
        }
        Ok(())
    }
}

struct Actions(libc::posix_spawn_file_actions_t);

impl Actions {
    fn new() -> io::Result<Self> {
        let mut actions = MaybeUninit::uninit();
        // SAFETY: the call initialises the value, which holds no pointer to itself and so may move.
        unsafe {
            check(libc::posix_spawn_file_actions_init(actions.as_mut_ptr()))?;
            Ok(Self(actions.assume_init()))
        }
    }
}

impl Drop for Actions {
    fn drop(&mut self) {
        // SAFETY: the value is initialised, and is not used again.
        unsafe { libc::posix_spawn_file_actions_destroy(&mut self.0) };
    }
}

struct Attributes(libc::posix_spawnattr_t);

impl Attributes {
    /// A new session, with no signal blocked. Rust ignores SIGPIPE, which `yes | head` relies on.
    fn detached() -> io::Result<Self> {
        let (mut attributes, mut signals) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        let flags = (libc::POSIX_SPAWN_SETSIGMASK | libc::POSIX_SPAWN_SETSIGDEF) as c_short;
        // SAFETY: each value is initialised by the first call that takes it, and holds no pointer
        // to itself.
        unsafe {
            check(libc::posix_spawnattr_init(attributes.as_mut_ptr()))?;
            let mut this = Self(attributes.assume_init());
            libc::sigemptyset(signals.as_mut_ptr());
            check(libc::posix_spawnattr_setsigmask(&mut this.0, signals.as_ptr()))?;
            for signal in [libc::SIGPIPE, libc::SIGINT, libc::SIGTERM] {
                libc::sigaddset(signals.as_mut_ptr(), signal);
            }
            check(libc::posix_spawnattr_setsigdefault(&mut this.0, signals.as_ptr()))?;
            check(libc::posix_spawnattr_setflags(&mut this.0, flags | NEW_SESSION))?;
            Ok(this)
        }
    }
}

impl Drop for Attributes {
    fn drop(&mut self) {
        // SAFETY: the value is initialised, and is not used again.
        unsafe { libc::posix_spawnattr_destroy(&mut self.0) };
    }
}

fn check(code: c_int) -> io::Result<()> {
    if code == 0 { Ok(()) } else { Err(io::Error::from_raw_os_error(code)) }
}

fn c_string(text: &OsStr) -> io::Result<CString> {
    CString::new(text.as_bytes()).map_err(|_| {
        io::Error::new(io::ErrorKind::InvalidInput, "an argument or variable holds a NUL character")
    })
}

fn c_strings(texts: &[OsString]) -> io::Result<Vec<CString>> {
    texts.iter().map(|text| c_string(text)).collect()
}

fn pointers(strings: &[CString]) -> Vec<*mut c_char> {
    strings.iter().map(|string| string.as_ptr().cast_mut()).chain([std::ptr::null_mut()]).collect()
}
