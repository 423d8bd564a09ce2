//! Tables that fit the window: cells wrap, and where even that fails each row becomes a record.

use pulldown_cmark::Alignment;

use crate::ui::terminal::line::Line;
use crate::ui::terminal::style::FAINT;

const DIVIDER: &str = " │ ";
const DIVIDER_WIDTH: usize = 3;
/// Text that is wrapped any narrower is too hard to read.
const NARROWEST: usize = 10;

#[derive(Default)]
pub struct Table {
    alignments: Vec<Alignment>,
    /// Row by row, the header first.
    cells: Vec<Line>,
}

impl Table {
    pub fn new(alignments: Vec<Alignment>) -> Self {
        Self { alignments, cells: Vec::new() }
    }

    pub fn push(&mut self, cell: Line) {
        self.cells.push(cell);
    }

    pub fn draw(&self, width: usize) -> Vec<Line> {
        let mut rows = self.cells.chunks(self.alignments.len().max(1));
        let header = rows.next().unwrap_or_default();
        let Some(widths) = self.column_widths(width) else {
            return match rows.len() {
                0 => header.iter().flat_map(|name| name.wrap(width)).collect(),
                _ => rows.flat_map(|row| record(header, row, width)).skip(1).collect(),
            };
        };
        let dashes: Vec<_> = widths.iter().map(|&width| "─".repeat(width)).collect();
        let mut lines = self.draw_row(header, &widths);
        lines.push(Line::new(dashes.join("─┼─"), FAINT));
        lines.extend(rows.flat_map(|row| self.draw_row(row, &widths)));
        lines
    }

    /// Caps the widest columns until all fit.
    fn column_widths(&self, width: usize) -> Option<Vec<usize>> {
        let count = self.alignments.len();
        let room = width.checked_sub(DIVIDER_WIDTH * count.saturating_sub(1))?;
        let widest = |column| {
            let cells = self.cells.iter().skip(column).step_by(count);
            cells.flat_map(|cell| cell.wrap(width)).map(|row| row.width()).max().unwrap_or(0)
        };
        let natural: Vec<_> = (0..count).map(widest).collect();
        let capped = |cap: usize| natural.iter().map(move |&width| width.min(cap));
        let cap = (NARROWEST..=width).rev().find(|&cap| capped(cap).sum::<usize>() <= room)?;
        Some(capped(cap).collect())
    }

    fn draw_row(&self, cells: &[Line], widths: &[usize]) -> Vec<Line> {
        let wrapped: Vec<_> = cells.iter().zip(widths).map(|(cell, &w)| cell.wrap(w)).collect();
        let height = wrapped.iter().map(Vec::len).max().unwrap_or(0);
        let draw = |row: usize| {
            let mut line = Line::default();
            for (column, cell) in wrapped.iter().enumerate() {
                let text = cell.get(row).cloned().unwrap_or_default();
                let spare = widths[column].saturating_sub(text.width());
                let indent = match self.alignments[column] {
                    Alignment::Right => spare,
                    Alignment::Center => spare / 2,
                    Alignment::Left | Alignment::None => 0,
                };
                let text = Line::blank(indent).join(&text);
                line = if column + 1 == wrapped.len() {
                    line.join(&text)
                } else {
                    line.join(&text.pad(widths[column])).and(DIVIDER, FAINT)
                };
            }
            line
        };
        (0..height).map(draw).collect()
    }
}

/// An empty row, then `name: value` for each cell.
fn record(header: &[Line], cells: &[Line], width: usize) -> Vec<Line> {
    let fields = header.iter().zip(cells);
    let rows = fields.flat_map(|(name, cell)| name.clone().and(": ", FAINT).join(cell).wrap(width));
    std::iter::once(Line::default()).chain(rows).collect()
}
