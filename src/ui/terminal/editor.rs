//! Reads the user's next message, through rustyline.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, ensure};
use rustyline::config::{BellStyle, ColorMode, CompletionType};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, ConditionalEventHandler, Event, EventContext, EventHandler, KeyCode, KeyEvent, Modifiers,
    Movement, RepeatCount,
};

use super::canvas::erasure;
use super::complete::{Command, Completions};
use super::draft::Draft;
use super::line::Line;
use super::scene::Scene;
use super::screen::Screen;
use crate::config::{Config, atomic, text};
use crate::process::lock;
use crate::ui::printable;

const HISTORY_LENGTH: usize = 1000;

type LineEditor = rustyline::Editor<Completions, FileHistory>;

pub enum Reading {
    Message(String),
    /// Shift-Tab, with what had been typed.
    NextMode(String),
    /// Ctrl-G, with what had been typed.
    Compose(String),
    /// Ctrl-Z, with what had been typed.
    Suspend(String),
    /// Ctrl-C on an empty line.
    Interrupt,
    End,
}

/// How a key that closes the line wants it to be read.
type Closing = Arc<Mutex<Option<fn(String) -> Reading>>>;

pub struct Editor {
    screen: Arc<Screen>,
    lines: Arc<Mutex<LineEditor>>,
    closing: Closing,
    history: Option<PathBuf>,
    program: String,
}

impl Editor {
    /// With `remember`, history is kept between runs.
    pub fn new(screen: Arc<Screen>, config: &Config, remember: bool) -> Result<Self> {
        let settings = rustyline::Config::builder()
            .max_history_size(HISTORY_LENGTH)?
            .completion_type(CompletionType::List)
            .bell_style(BellStyle::None)
            .color_mode(if screen.device.colour { ColorMode::Enabled } else { ColorMode::Disabled })
            .keyseq_timeout(Some(100))
            .build();
        let mut lines = LineEditor::with_config(settings)?;
        let closing = Closing::default();
        bind_keys(&mut lines, &closing);
        let history = remember.then(|| config.paths.state.join("history"));
        if let Some(path) = &history {
            // There is none at first, and a damaged one is not worth a word.
            lines.load_history(path).ok();
        }
        let program = config.env.get("VISUAL").or(config.env.get("EDITOR")).unwrap_or("vi").into();
        Ok(Self { screen, lines: Arc::new(Mutex::new(lines)), closing, history, program })
    }

    /// Background work goes on meanwhile. Dropping the future restores the terminal, but leaves a
    /// thread reading from it, so that is only for leaving.
    pub async fn read(
        &self,
        prompt: &Line,
        draft: Draft,
        commands: Vec<Command>,
    ) -> Result<Reading> {
        let Draft { text: typed, entered } = draft;
        if entered {
            self.screen.print(Line::plain(&typed).hang(prompt, self.screen.width()));
            return Ok(Reading::Message(typed));
        }
        let device = &self.screen.device;
        let _mode = device.save();
        let completions =
            Completions { commands, paths: self.screen.paths.clone(), device: device.clone() };
        let prompts = (prompt.text().to_owned(), prompt.paint(device.colour));
        let lines = self.lines.clone();
        let (sender, receiver) = tokio::sync::oneshot::channel();
        device.write("\n");
        std::thread::spawn(move || {
            let mut lines = lock(&lines);
            lines.set_helper(Some(completions));
            sender.send(lines.readline_with_initial(&prompts, (&printable(&typed), ""))).ok();
        });
        let line = receiver.await.context("the line editor failed")?;
        self.screen.update(Scene::set_off);
        match line {
            Ok(line) => Ok(self.close(prompt, line)),
            Err(ReadlineError::Interrupted) => Ok(Reading::Interrupt),
            Err(ReadlineError::Eof) => Ok(Reading::End),
            // A byte that is not UTF-8 costs the line, but not the conversation.
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                self.screen.error("the terminal sent text that is not UTF-8");
                Ok(Reading::Message(String::new()))
            }
            Err(error) => Err(error).context("cannot read from the terminal"),
        }
    }

    /// Adds a message to the history, unless it starts with a space.
    pub fn remember(&self, message: &str) {
        let mut lines = lock(&self.lines);
        if !message.starts_with(' ')
            && lines.add_history_entry(printable(message)).is_ok()
            && let Some(path) = &self.history
            && path.parent().is_some_and(|folder| atomic::create_private_folder(folder).is_ok())
        {
            // A folder that cannot be written is reported when the conversation is stored.
            lines.append_history(path).ok();
        }
    }

    /// `typed` as the user's own editor leaves it.
    pub async fn compose(&self, typed: &str) -> Result<String> {
        let _mode = self.screen.device.save();
        let file = tempfile::Builder::new().prefix("claude-cli-").suffix(".md").tempfile()?;
        std::fs::write(file.path(), typed)?;
        // As for git, the variable is a piece of shell, such as `code --wait`.
        let mut shell = tokio::process::Command::new("/bin/sh");
        shell.args(["-c", &format!("{} \"$1\"", self.program), "sh"]).arg(file.path());
        let status = shell.kill_on_drop(true).status().await?;
        ensure!(
            status.success(),
            "`{}` failed ({status}); set EDITOR to your editor",
            self.program
        );
        Ok(text::read(file.path(), text::INSTRUCTION_LIMIT)?.trim_end().to_owned())
    }

    /// A line that is not sent comes back at the next prompt, so this copy of it is erased.
    fn close(&self, prompt: &Line, line: String) -> Reading {
        let closing = lock(&self.closing).take();
        let device = &self.screen.device;
        if device.redraws && (closing.is_some() || line.is_empty()) {
            let shown = format!("\n{}{line} \n", prompt.text());
            device.write(&erasure(&shown, self.screen.width()));
        }
        closing.unwrap_or(Reading::Message)(line)
    }
}

fn bind_keys(lines: &mut LineEditor, closing: &Closing) {
    let close_as = |reading: fn(String) -> Reading| {
        let closing = closing.clone();
        handler(move |_| {
            *lock(&closing) = Some(reading);
            Some(Cmd::AcceptLine)
        })
    };
    let clear = |typed: &EventContext| {
        (!typed.line().is_empty()).then_some(Cmd::Kill(Movement::WholeBuffer))
    };
    let continue_line =
        |typed: &EventContext| typed.line()[..typed.pos()].ends_with('\\').then_some(Cmd::Complete);
    let chord = Event::KeySeq(vec![KeyEvent::ctrl('X'), KeyEvent::ctrl('E')]);
    lines.bind_sequence(chord, close_as(Reading::Compose));
    lines.bind_sequence(KeyEvent::ctrl('G'), close_as(Reading::Compose));
    lines.bind_sequence(KeyEvent(KeyCode::BackTab, Modifiers::NONE), close_as(Reading::NextMode));
    // Rustyline would stop the process from its own thread, and be back in raw mode before it stops.
    lines.bind_sequence(KeyEvent::ctrl('Z'), close_as(Reading::Suspend));
    lines.bind_sequence(KeyEvent::ctrl('C'), handler(clear));
    lines.bind_sequence(KeyEvent(KeyCode::Enter, Modifiers::NONE), handler(continue_line));
    lines.bind_sequence(KeyEvent(KeyCode::Enter, Modifiers::ALT), Cmd::Newline);
    lines.bind_sequence(KeyEvent::ctrl('J'), Cmd::Newline);
}

/// `None` from `decide` leaves the key its usual meaning.
fn handler(decide: impl Fn(&EventContext) -> Option<Cmd> + Send + Sync + 'static) -> EventHandler {
    struct Handler<F>(F);

    impl<F: Fn(&EventContext) -> Option<Cmd> + Send + Sync> ConditionalEventHandler for Handler<F> {
        fn handle(&self, _: &Event, _: RepeatCount, _: bool, typed: &EventContext) -> Option<Cmd> {
            self.0(typed)
        }
    }

    EventHandler::Conditional(Box::new(Handler(decide)))
}
