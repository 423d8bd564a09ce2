//! Markdown for a terminal, drawn as it arrives.
//!
//! What has scrolled by cannot be changed, so a piece is handed out for good only once the next has
//! begun. Until then it is a preview: a paragraph may yet turn into a table, and a table may widen.

mod highlight;
mod parse;
mod table;

use highlight::Highlighter;
use parse::{Body, Piece, parse};

use super::line::{Line, prefix};
use super::style::FAINT;

#[derive(Default)]
pub struct Markdown {
    /// The source, from the start of the top-level block that is still open.
    source: String,
    /// How many pieces of `source` have been handed out.
    settled: usize,
    /// Whether any piece of this text has been, so that the next may need a gap.
    begun: bool,
    highlighter: Option<Highlighter>,
}

impl Markdown {
    pub fn new(colour: bool) -> Self {
        Self { highlighter: colour.then(Highlighter::default), ..Self::default() }
    }

    /// Takes more of the text, and gives the rows that can no longer change.
    pub fn push(&mut self, text: &str, width: usize) -> Vec<Line> {
        self.source += text;
        let Some(last_break) = text.rfind('\n') else { return Vec::new() };
        let whole_lines = self.source.len() - text.len() + last_break + 1;
        let parsed = parse(&self.source[..whole_lines]);
        let rows = self.settle(&parsed.pieces[..parsed.pieces.len().saturating_sub(1)], width);
        if let Some(settled) = self.settled.checked_sub(parsed.last_block.pieces_before) {
            self.source.drain(..parsed.last_block.offset);
            self.settled = settled;
        }
        rows
    }

    /// The rest of the text as it would look if it ended here.
    pub fn preview(&self, width: usize) -> Vec<Line> {
        let pieces = parse(&self.source).pieces;
        let mut begun = self.begun;
        let open = pieces.iter().skip(self.settled);
        open.flat_map(|piece| draw(piece, &mut begun, None, width)).collect()
    }

    /// Gives the remaining rows, and makes ready for another text.
    pub fn finish(&mut self, width: usize) -> Vec<Line> {
        let source = std::mem::take(&mut self.source);
        let rows = self.settle(&parse(&source).pieces, width);
        (self.settled, self.begun) = (0, false);
        rows
    }

    /// The rows of a whole text.
    pub fn render(&mut self, text: &str, width: usize) -> Vec<Line> {
        self.source += text;
        self.finish(width)
    }

    fn settle(&mut self, pieces: &[Piece], width: usize) -> Vec<Line> {
        let mut rows = Vec::new();
        for piece in pieces.iter().skip(self.settled) {
            rows.extend(draw(piece, &mut self.begun, self.highlighter.as_mut(), width));
            self.settled += 1;
        }
        rows
    }
}

fn draw(
    piece: &Piece,
    begun: &mut bool,
    highlighter: Option<&mut Highlighter>,
    width: usize,
) -> Vec<Line> {
    let room = width.saturating_sub(piece.margin.width()).max(8);
    let rows = match &piece.body {
        Body::Text(text) => text.wrap(room),
        Body::Rule => vec![Line::new("─".repeat(room), FAINT)],
        Body::Table(table) => table.draw(room),
        // The terminal wraps code itself, so that a long command can be copied as one line.
        Body::Code { opens, text } => {
            let code = match highlighter {
                Some(highlighter) => highlighter.line(opens.as_deref(), text),
                None => Line::plain(text),
            };
            vec![Line::blank(2).join(&code)]
        }
    };
    let gap = piece.gap.clone().filter(|_| *begun);
    *begun = true;
    gap.into_iter().chain(prefix(rows, &piece.lead, &piece.margin)).collect()
}

#[cfg(test)]
mod tests;
