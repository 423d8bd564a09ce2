//! All that is known of the screen: the rows that wait to be printed, and what is going on.

use std::time::Instant;

use super::call::Call;
use super::canvas::Stream;
use super::draft::Draft;
use super::line::Line;
use super::markdown::Markdown;
use super::menu::Menu;
use crate::tools::Todo;

/// Rows of one kind stay together; between two kinds there is an empty row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Answer,
    Call,
    Notice,
    /// A block that stands alone even among its own kind.
    Apart,
}

pub struct Scene {
    /// `None` if the answer is not this screen's to show.
    pub markdown: Option<Markdown>,
    pub calls: Vec<Call>,
    /// The calls whose questions have said all that there is to say of them.
    pub explained: Vec<String>,
    pub todos: Vec<Todo>,
    /// What the loop is waiting for, when that is not a tool.
    pub activity: String,
    pub started: Instant,
    /// Outside a turn, a call is the user's own shell line.
    pub in_turn: bool,
    /// Whether the latest reply had any text.
    pub has_spoken: bool,
    /// How many tokens of the model's context are in use, and how many it has.
    pub context: (u64, u64),
    /// Only while keys are being read during a turn.
    pub draft: Option<Draft>,
    pub last_typed: Option<Instant>,
    pub menu: Option<Menu>,
    pub asking: bool,
    unprinted: Vec<(Stream, Line)>,
    last: Option<Kind>,
}

impl Scene {
    pub fn new(markdown: Option<Markdown>) -> Self {
        Self {
            markdown,
            calls: Vec::new(),
            explained: Vec::new(),
            todos: Vec::new(),
            activity: String::new(),
            started: Instant::now(),
            in_turn: false,
            has_spoken: false,
            context: (0, 0),
            draft: None,
            last_typed: None,
            menu: None,
            asking: false,
            unprinted: Vec::new(),
            last: None,
        }
    }

    pub fn add(&mut self, kind: Kind, rows: Vec<Line>) {
        if rows.is_empty() {
            return;
        }
        if self.needs_gap(kind) {
            self.unprinted.push((Stream::Progress, Line::default()));
        }
        let stream = if kind == Kind::Answer { Stream::Answer } else { Stream::Progress };
        self.unprinted.extend(rows.into_iter().map(|row| (stream, row)));
        self.last = Some(kind);
    }

    /// Sets whatever comes next off from what is there.
    pub fn set_off(&mut self) {
        self.last = Some(Kind::Apart);
    }

    pub fn needs_gap(&self, kind: Kind) -> bool {
        self.last.is_some_and(|last| last != kind || kind == Kind::Apart)
    }

    /// Rows are held back during a question, so that nothing comes between it and its answers.
    pub fn take_printable(&mut self) -> Vec<(Stream, Line)> {
        if self.asking { Vec::new() } else { std::mem::take(&mut self.unprinted) }
    }

    pub fn call(&mut self, id: &str) -> Option<&mut Call> {
        self.calls.iter_mut().find(|call| call.id == id)
    }
}
