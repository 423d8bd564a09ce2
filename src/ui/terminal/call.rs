//! How a tool call looks while it runs, and once it is over.

use std::time::{Duration, Instant};

use super::diff::Diff;
use super::figures::{count, duration};
use super::line::{Line, prefix};
use super::style::{BAD, FAINT, GOOD, PLAIN, STRONG, spinner};
use crate::model::Block;
use crate::tools::{Effect, Output};

const TAIL_ROWS: usize = 4;
const TAIL_BYTES: usize = 4096;
const FAILURE_ROWS: usize = 8;
const DIFF_ROWS: usize = 24;
/// A call that is over sooner is not worth timing.
const NOTICEABLE: Duration = Duration::from_millis(500);

pub struct Call {
    pub id: String,
    name: String,
    subject: String,
    started: Instant,
    /// The end of its output, or for a subagent its latest steps.
    tail: String,
    /// How many calls it has made, if it is a subagent.
    steps: Option<usize>,
}

/// How much of a finished call's result to show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// The user has seen the change in a question, or has refused the call.
    Headline,
    Excerpt,
    /// The user ran the command in order to read its output.
    Whole,
}

impl Call {
    pub fn new(id: &str, name: &str, subject: &str) -> Self {
        let (id, name, subject) = (id.to_owned(), name.to_owned(), subject.to_owned());
        Self { id, name, subject, started: Instant::now(), tail: String::new(), steps: None }
    }

    pub fn is_subagent(&self) -> bool {
        self.steps.is_some()
    }

    pub fn add_output(&mut self, text: &str) {
        self.tail += text;
        let excess = self.tail.len().saturating_sub(TAIL_BYTES);
        self.tail.drain(..self.tail.ceil_char_boundary(excess));
    }

    /// Marks it as a subagent, of the type `name`.
    pub fn delegate(&mut self, name: &str) {
        if self.steps.is_none() {
            let subject =
                self.subject.strip_prefix(name).map(|rest| rest.trim_start_matches([':', ' ']));
            self.subject = subject.unwrap_or(&self.subject).to_owned();
            (self.name, self.steps) = (name.to_owned(), Some(0));
        }
    }

    pub fn add_step(&mut self, tool: &str, subject: &str) {
        self.steps = self.steps.map(|steps| steps + 1);
        self.add_output(&format!("{tool} {}\n", subject.lines().next().unwrap_or_default()));
    }

    pub fn running(&self, width: usize) -> Vec<Line> {
        let mut rows = vec![self.headline(spinner(self.started), &self.timing(None), width)];
        let lines = visible_lines(&self.tail);
        let tail = &lines[lines.len().saturating_sub(TAIL_ROWS)..];
        rows.extend(quoted(tail.iter().map(|line| Line::new(line, FAINT)).collect(), width));
        rows
    }

    pub fn finished(&self, output: &Output, detail: Detail, width: usize) -> Vec<Line> {
        let text = output.content.iter().filter_map(Block::as_text).collect::<Vec<_>>().join("\n");
        let (remark, body) = match &output.effect {
            Some(Effect::Changed(change)) => {
                let diff = Diff::new(change, width);
                (Line::plain(" ").join(&diff.tally()), head(diff.rows, DIFF_ROWS))
            }
            _ if detail == Detail::Whole => {
                (Line::default(), visible_lines(&text).iter().map(Line::plain).collect())
            }
            Some(Effect::Ran(_)) => {
                let limit = if output.is_error { FAILURE_ROWS } else { TAIL_ROWS };
                (Line::default(), quoted(tail(&text, limit), width))
            }
            _ if output.is_error => {
                let rows = Line::new(text.trim(), FAINT).wrap(width.saturating_sub(4));
                (Line::default(), quoted(head(rows, TAIL_ROWS), width))
            }
            _ => (Line::default(), Vec::new()),
        };
        let mark = if output.is_error { Line::new("✗", BAD) } else { Line::new("✓", GOOD) };
        let headline = self.headline(mark, &remark.join(&self.timing(self.steps)), width);
        let body = body.into_iter().filter(|_| detail != Detail::Headline);
        std::iter::once(headline).chain(body).collect()
    }

    /// The subject gives way, so that the figures after it stay in sight.
    fn headline(&self, mark: Line, figures: &Line, width: usize) -> Line {
        let title = mark.and(" ", PLAIN).join(&title(&self.name, &self.subject));
        title.clip(width.saturating_sub(figures.width())).join(figures)
    }

    fn timing(&self, steps: Option<usize>) -> Line {
        let steps = steps.filter(|steps| *steps > 0).map(|steps| count(steps, "call"));
        let time = Some(self.started.elapsed()).filter(|time| *time >= NOTICEABLE).map(duration);
        let figures = steps.into_iter().chain(time).map(|figure| format!(" · {figure}"));
        Line::new(figures.collect::<String>(), FAINT)
    }
}

fn title(name: &str, subject: &str) -> Line {
    let name = Line::new(name, STRONG);
    if subject.is_empty() { name } else { name.and(" ", PLAIN).and(subject, PLAIN) }
}

/// Each line as a terminal would leave it: without colour codes, and after its last overwriting.
fn visible_lines(output: &str) -> Vec<String> {
    let last_version = |line: &str| line.trim_end().rsplit('\r').next().map(str::to_owned);
    console::strip_ansi_codes(output.trim_end()).lines().filter_map(last_version).collect()
}

fn quoted(rows: Vec<Line>, width: usize) -> Vec<Line> {
    let bar = Line::new("  │ ", FAINT);
    prefix(rows, &bar, &bar).iter().map(|row| row.clip(width)).collect()
}

fn head(mut rows: Vec<Line>, limit: usize) -> Vec<Line> {
    if rows.len() > limit + 1 {
        let left_out = rows.drain(limit..).count();
        rows.push(Line::new(format!("  … {left_out} more lines"), FAINT));
    }
    rows
}

fn tail(output: &str, limit: usize) -> Vec<Line> {
    let mut lines = visible_lines(output);
    lines.retain(|line| !line.is_empty());
    if lines.len() > limit + 1 {
        let left_out = lines.len() - limit;
        lines.splice(..left_out, [format!("… {left_out} earlier lines")]);
    }
    lines.iter().map(|line| Line::new(line, FAINT)).collect()
}

#[cfg(test)]
mod tests {
    use super::super::line::texts;
    use super::*;

    fn bash(command: &str) -> Call {
        Call::new("1", "Bash", command)
    }

    #[test]
    fn a_running_command_shows_its_tail_as_a_terminal_would() {
        let mut call = bash("make");
        call.add_output("1\n2\n3\n\x1b[32mgreen\x1b[0m\n10%\r20%\r\nbell\x07");
        let rows = call.running(40);
        assert_eq!(texts(&rows[1..]), ["  │ 3", "  │ green", "  │ 20%", r"  │ bell\u{7}"]);
    }

    #[test]
    fn a_finished_command_keeps_its_last_lines() {
        let effect = Some(Effect::Ran(Vec::new()));
        let output = Output { effect, ..Output::text("1\n2\n3\n4\n5\n\n6\n") };
        let rows = bash("seq 6\necho").finished(&output, Detail::Excerpt, 40);
        assert!(rows[0].text().starts_with("✓ Bash seq 6…"));
        assert_eq!(
            texts(&rows[1..]),
            ["  │ … 2 earlier lines", "  │ 3", "  │ 4", "  │ 5", "  │ 6"]
        );
    }
}
