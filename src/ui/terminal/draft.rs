//! What the user types while a turn runs. It waits for the next prompt.

use super::keys::Key;
use super::line::Line;
use super::style::{ACCENT, FAINT, PLAIN};

#[derive(Debug, Default)]
pub struct Draft {
    pub text: String,
    /// Whether the last key was Enter, which asks for it to be sent as soon as the turn is over.
    pub entered: bool,
}

impl Draft {
    pub fn take(&mut self, key: Key) {
        let entered = key == Key::Enter;
        match key {
            Key::Char(character) => self.append(&character.to_string()),
            Key::Paste(text) => self.append(&text),
            Key::Backspace => drop(self.text.pop()),
            Key::Clear => self.text.clear(),
            Key::Enter => {}
            _ => return,
        }
        self.entered = entered && !self.text.trim().is_empty();
    }

    /// The end of the text, where the typing is.
    pub fn row(&self, width: usize) -> Option<Line> {
        let note = if self.entered { " (queued)" } else { "" };
        let room = width.saturating_sub(2 + note.len());
        let last = Line::new(self.text.lines().next_back()?, PLAIN).chop(room).pop()?;
        Some(Line::new("> ", ACCENT).join(&last).and(note, FAINT))
    }

    fn append(&mut self, text: &str) {
        if self.entered {
            self.text.push('\n');
        }
        self.text.extend(text.chars().filter(|c| matches!(c, '\n' | '\t') || !c.is_control()));
    }
}
