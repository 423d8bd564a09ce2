//! The user's terminal: its size, what it can show, and its input modes.

use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};

use crate::config::Environment;

const PATH: &str = "/dev/tty";

#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

pub struct Device {
    /// Stderr, or the controlling terminal if stderr goes elsewhere.
    output: Option<File>,
    /// The controlling terminal, whatever stdin is. Reading it never blocks.
    input: Option<File>,
    marks_pastes: AtomicBool,
    pub colour: bool,
    /// Whether the cursor can be moved, which it cannot with `TERM=dumb`.
    pub redraws: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    /// Each key as it is pressed, and no echo. Ctrl-C is still a signal.
    Keys,
    /// Whole lines, which the terminal echoes and edits.
    Lines,
}

impl Device {
    pub fn open(env: &Environment) -> Self {
        let stderr = io::stderr();
        let output = if stderr.is_terminal() {
            stderr.as_fd().try_clone_to_owned().map(File::from)
        } else {
            OpenOptions::new().write(true).open(PATH)
        };
        let redraws = env.get("TERM") != Some("dumb");
        Self {
            output: output.ok(),
            input: OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(PATH).ok(),
            marks_pastes: AtomicBool::new(false),
            colour: redraws && env.get("NO_COLOR").is_none(),
            redraws,
        }
    }

    /// The size as it is now. A terminal that does not know its own counts as 80 by 24.
    pub fn size(&self) -> Size {
        let size = self.output.as_ref().and_then(|output| termios::tcgetwinsize(output).ok());
        let size = size.filter(|size| size.ws_col > 0 && size.ws_row > 0);
        let (width, height) = size.map_or((80, 24), |size| (size.ws_col, size.ws_row));
        Size { width: width.into(), height: height.into() }
    }

    /// A background job has to leave the keyboard and the cursor to whatever runs in front.
    pub fn is_ours(&self) -> bool {
        let group = self.input.as_ref().and_then(|input| termios::tcgetpgrp(input).ok());
        group == Some(rustix::process::getpgrp())
    }

    /// A terminal that has gone away is no reason to stop the work, so errors are dropped.
    pub fn write(&self, text: &str) {
        if let Some(mut output) = self.output.as_ref() {
            output.write_all(text.as_bytes()).ok();
        }
    }

    /// Appends what has been typed, without waiting. False once the input has ended.
    pub fn read(&self, typed: &mut Vec<u8>) -> bool {
        let ending = self.input.as_ref().map(|mut input| input.read_to_end(typed));
        matches!(ending, Some(Err(error)) if error.kind() == io::ErrorKind::WouldBlock)
    }

    /// Notes the input mode, which comes back when the result is dropped, as it is in a panic.
    pub fn save(&self) -> Saved<'_> {
        let modes = self.input.as_ref().and_then(|input| termios::tcgetattr(input).ok());
        Saved { device: self, modes, marked_pastes: self.marks_pastes.load(Ordering::Relaxed) }
    }

    pub fn switch(&self, input: Input) -> Saved<'_> {
        let saved = self.save();
        if let Some(mut modes) = saved.modes.clone() {
            modes.local_modes.set(LocalModes::ICANON | LocalModes::ECHO, input == Input::Lines);
            modes.local_modes.insert(LocalModes::ISIG);
            modes.input_modes.insert(InputModes::ICRNL);
            modes.special_codes[SpecialCodeIndex::VMIN] = 1;
            // Ctrl-Z and Ctrl-\ would hand the shell a terminal in this mode.
            for key in [SpecialCodeIndex::VSUSP, SpecialCodeIndex::VQUIT] {
                modes.special_codes[key] = libc::_POSIX_VDISABLE;
            }
            self.apply(&modes, input == Input::Keys);
        }
        saved
    }

    fn apply(&self, modes: &Termios, mark_pastes: bool) {
        if let Some(input) = &self.input {
            termios::tcsetattr(input, OptionalActions::Now, modes).ok();
        }
        self.marks_pastes.store(mark_pastes, Ordering::Relaxed);
        if self.redraws {
            self.write(if mark_pastes { "\x1b[?2004h" } else { "\x1b[?2004l" });
        }
    }
}

#[must_use]
pub struct Saved<'a> {
    device: &'a Device,
    modes: Option<Termios>,
    marked_pastes: bool,
}

impl Drop for Saved<'_> {
    fn drop(&mut self) {
        if let Some(modes) = &self.modes {
            self.device.apply(modes, self.marked_pastes);
        }
    }
}
