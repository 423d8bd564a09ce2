//! Rows that scroll away for good, above a few live ones that indicatif keeps redrawing.

use std::fmt::{self, Write as _};
use std::io::{self, Write as _};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle, TermLike};

use super::device::{Device, Size};
use super::line::Line;
use crate::process::lock;

const FRAME: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    /// Stdout.
    Answer,
    Progress,
}

pub struct Canvas {
    device: Arc<Device>,
    spinner: Mutex<Option<ProgressBar>>,
}

impl Canvas {
    pub fn new(device: Arc<Device>) -> Self {
        Self { device, spinner: Mutex::default() }
    }

    /// Keeps drawing what `rows` gives, from another thread, until [`Self::rest`].
    pub fn animate(&self, rows: impl Fn(Size) -> Vec<Line> + Clone + Send + Sync + 'static) {
        let mut spinner = lock(&self.spinner);
        if spinner.is_some() || !self.device.redraws || !self.device.is_ours() {
            return;
        }
        let Ok(style) = ProgressStyle::with_template("{rows}") else { return };
        let device = self.device.clone();
        let style = style.with_key("rows", move |_: &ProgressState, out: &mut dyn fmt::Write| {
            out.write_str(&frame(&device, &rows)).ok();
        });
        let region = Region { device: self.device.clone(), state: Mutex::default() };
        let target = ProgressDrawTarget::term_like(Box::new(region));
        let bar = ProgressBar::with_draw_target(None, target).with_style(style);
        bar.enable_steady_tick(FRAME);
        *spinner = Some(bar);
    }

    /// Takes the live rows away, and says whether there were any.
    pub fn rest(&self) -> bool {
        lock(&self.spinner).take().inspect(ProgressBar::finish_and_clear).is_some()
    }

    pub fn print(&self, rows: &[(Stream, Line)]) {
        let write = || {
            for run in rows.chunk_by(|one, next| one.0 == next.0) {
                let lines = run.iter().map(|(_, row)| row.paint(self.device.colour) + "\n");
                let text: String = lines.collect();
                match run[0].0 {
                    Stream::Answer => drop(io::stdout().write_all(text.as_bytes())),
                    Stream::Progress => self.device.write(&text),
                }
            }
        };
        match &*lock(&self.spinner) {
            Some(spinner) if !rows.is_empty() => spinner.suspend(write),
            _ => write(),
        }
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        self.rest();
    }
}

/// The live rows, cut so that they neither wrap nor scroll: either would put them out of reach.
fn frame(device: &Device, rows: impl Fn(Size) -> Vec<Line>) -> String {
    let Size { width, height } = device.size();
    let room = Size { width: width - 1, height: (height - 1).max(1) };
    let rows = rows(room);
    let shown = rows[rows.len().saturating_sub(room.height)..].iter();
    shown.map(|row| row.clip(room.width).paint(device.colour)).collect::<Vec<_>>().join("\n")
}

/// Where indicatif draws. It erases the last frame by its own count of rows and not by indicatif's,
/// which is too low once a narrowed window has wrapped them.
struct Region {
    device: Arc<Device>,
    state: Mutex<Frames>,
}

#[derive(Default)]
struct Frames {
    shown: String,
    next: String,
}

impl TermLike for Region {
    fn width(&self) -> u16 {
        self.device.size().width as u16
    }

    fn height(&self) -> u16 {
        self.device.size().height as u16
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        lock(&self.state).next += text;
        Ok(())
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        writeln!(lock(&self.state).next, "{text}").map_err(io::Error::other)
    }

    fn flush(&self) -> io::Result<()> {
        let mut frames = lock(&self.state);
        let next = std::mem::take(&mut frames.next).trim_end_matches([' ', '\r']).to_owned();
        // The message of a panic is below the last frame, and must stay.
        if next != frames.shown && !std::thread::panicking() {
            self.device.write(&(erasure(&frames.shown, self.device.size().width) + &next));
            frames.shown = next;
        }
        Ok(())
    }

    fn clear_line(&self) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_up(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> io::Result<()> {
        Ok(())
    }
}

impl fmt::Debug for Region {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Region")
    }
}

/// The codes that take `shown` off the screen, when the cursor is at its end.
pub fn erasure(shown: &str, width: usize) -> String {
    let rows = |line| console::measure_text_width(line).div_ceil(width).max(1);
    let above = shown.split('\n').map(rows).sum::<usize>() - 1;
    // Row by row: some terminals answer "erase below" at the top by saving the screen as history.
    format!("\r\x1b[K{}", "\x1b[A\x1b[K".repeat(above))
}
