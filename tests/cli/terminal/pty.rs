//! The binary in a pseudo-terminal, with an emulator to read the screen from.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Project, Server, wait_until};

/// High enough that nothing scrolls away.
const ROWS: u16 = 200;
/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(45);

pub struct Pty {
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    child: Box<dyn Child + Send + Sync>,
    output: Arc<Mutex<Vec<u8>>>,
    reader: JoinHandle<()>,
    columns: u16,
    first_modes: String,
}

impl Pty {
    /// An interactive conversation, at its first prompt.
    pub fn talk(project: &Project, server: &Server) -> Self {
        let pty = Self::start(project, server, "");
        pty.prompt();
        pty
    }

    /// `rest` is the rest of a shell line that starts the binary.
    pub fn start(project: &Project, server: &Server, rest: &str) -> Self {
        Self::shell(project, server, 80, &format!("exec \"$0\" {rest}"))
    }

    /// Runs a shell line in which `$0` is the binary.
    pub fn shell(project: &Project, server: &Server, columns: u16, line: &str) -> Self {
        let size = PtySize { rows: ROWS, cols: columns, ..PtySize::default() };
        let pair = portable_pty::native_pty_system().openpty(size).unwrap();
        let mut command = CommandBuilder::new("/bin/sh");
        command.args(["-c", line, Project::BINARY]);
        command.cwd(&project.root);
        command.env_clear();
        project.environment(server).iter().for_each(|(name, value)| command.env(name, value));
        command.env("TERM", "xterm-256color");
        command.env_remove("NO_COLOR");
        let output = Arc::<Mutex<Vec<u8>>>::default();
        let (mut source, sink) = (pair.master.try_clone_reader().unwrap(), output.clone());
        let reader = std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = source.read(&mut buffer) {
                sink.lock().unwrap().extend(&buffer[..count]);
            }
        });
        Self {
            first_modes: modes(&*pair.master),
            child: pair.slave.spawn_command(command).unwrap(),
            keyboard: pair.master.take_writer().unwrap(),
            master: pair.master,
            output,
            reader,
            columns,
        }
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Types a line at the next prompt.
    #[track_caller]
    pub fn send(&mut self, line: &str) -> &mut Self {
        self.prompt();
        let before = self.text();
        self.press(line).press("\r");
        self.wait("the line to be taken", |text| text != before);
        self
    }

    /// Presses a key once a question takes keys.
    #[track_caller]
    pub fn answer(&mut self, key: &str) -> &mut Self {
        self.wait("a question", |text| text.contains("Esc cancels"));
        let answered = |text: &str| {
            text.lines().filter(|row| row.starts_with("❯ ") && !row.contains(". ")).count()
        };
        let before = answered(&self.text());
        self.press(key).wait("the answer", |text| answered(text) > before);
        self
    }

    /// The screen, once it shows `part`.
    #[track_caller]
    pub fn sees(&self, part: &str) -> String {
        self.wait(part, |text| text.contains(part))
    }

    /// The screen, once it ends in an empty prompt.
    #[track_caller]
    pub fn prompt(&self) -> String {
        self.wait("the prompt", |text| {
            let mut last = text.lines().rev();
            last.next().is_some_and(|row| row.ends_with('>')) && last.next() == Some("")
        })
    }

    #[track_caller]
    pub fn wait(&self, what: &str, test: impl Fn(&str) -> bool) -> String {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let (ended, text) = (self.reader.is_finished(), self.text());
            if test(&text) {
                return text;
            }
            assert!(!ended && Instant::now() < deadline, "waited in vain for {what}:\n{text}");
            std::thread::sleep(Duration::from_millis(15));
        }
    }

    pub fn text(&self) -> String {
        let rows: Vec<_> = self.emulator().screen().rows(0, self.columns).collect();
        rows.iter().map(|row| row.trim_end()).collect::<Vec<_>>().join("\n").trim_end().to_owned()
    }

    /// All that was written, escape codes included.
    pub fn raw(&self) -> String {
        String::from_utf8_lossy(&self.output.lock().unwrap()).into_owned()
    }

    pub fn signal(&self, signal: Signal) {
        let pid = Pid::from_raw(self.child.process_id().unwrap() as i32).unwrap();
        kill_process(pid, signal).unwrap();
    }

    /// The last screen. Whatever the exit, the terminal has to be as it was found.
    #[track_caller]
    pub fn exits(&mut self, code: u32) -> String {
        wait_until("the binary ends", || self.reader.is_finished());
        let text = self.text();
        assert_eq!(self.child.wait().unwrap().exit_code(), code, "{text}");
        assert_eq!(modes(&*self.master), self.first_modes);
        assert!(!self.emulator().screen().bracketed_paste());
        text
    }

    fn emulator(&self) -> vt100::Parser {
        let [rows, columns] = [ROWS, self.columns].map(|count| count.try_into().unwrap());
        let mut parser = vt100::Parser::new(rows, columns, 0);
        parser.process(&self.output.lock().unwrap());
        parser
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            self.child.kill().ok();
            self.child.wait().ok();
        }
    }
}

fn modes(master: &dyn MasterPty) -> String {
    let modes = master.get_termios().unwrap();
    format!("{:?} {:?} {:?}", modes.local_flags, modes.input_flags, modes.control_chars)
}
