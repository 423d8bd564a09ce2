//! The palette. It keeps to the terminal's own colours, so it suits light and dark themes.

use std::time::Instant;

use console::Style;

use super::line::Line;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dim();
pub const ACCENT: Style = Style::new().cyan();
pub const GOOD: Style = Style::new().green();
pub const BAD: Style = Style::new().red();
pub const CAUTION: Style = Style::new().yellow();

/// The spinner of something that began at `start`, as it looks now.
pub fn spinner(start: Instant) -> Line {
    const GLYPHS: [&str; 10] = ["⠋", "⠙", "⠹", "⠸", "⠼", "⠴", "⠦", "⠧", "⠇", "⠏"];
    Line::new(GLYPHS[(start.elapsed().as_millis() / 100) as usize % GLYPHS.len()], ACCENT)
}
