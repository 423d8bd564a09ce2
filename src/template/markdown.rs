//! Cuts Markdown into prose, code and shell blocks.
//!
//! A CommonMark parser would miss the blocks and fences that real files indent or wrap in XML
//! tags, and would end an example at the first fence nested in it.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Prose,
    Span,
    Fence,
    Shell,
}

/// The regions of a text follow one another, and leave nothing out.
#[derive(Clone, Debug)]
pub struct Region {
    pub place: Place,
    pub whole: Range<usize>,
    /// Without the backticks or fence lines.
    pub inside: Range<usize>,
}

pub fn regions(text: &str) -> Vec<Region> {
    let mut regions = Vec::new();
    let mut lines = text.split_inclusive('\n').scan(0, |start, line| {
        *start += line.len();
        Some((*start - line.len(), line))
    });
    let mut prose_start = 0;
    while let Some((start, line)) = lines.next() {
        let Some(opening) = Fence::of(line) else { continue };
        let closing = opening.closing(&mut lines);
        let whole = start + opening.indent..closing.clone().map_or(text.len(), |line| line.end);
        let inside = start + line.len()..closing.clone().map_or(text.len(), |line| line.start);
        let runs = opening.info == "!" && closing.is_some();
        split_prose(text, prose_start..whole.start, &mut regions);
        prose_start = whole.end;
        regions.push(Region {
            place: if runs { Place::Shell } else { Place::Fence },
            whole,
            inside,
        });
    }
    split_prose(text, prose_start..text.len(), &mut regions);
    regions
}

struct Fence<'a> {
    indent: usize,
    marks: &'a str,
    info: &'a str,
}

impl<'a> Fence<'a> {
    fn of(line: &'a str) -> Option<Self> {
        // It may stand in a list item or a quotation.
        let rest = line.trim_start_matches(|c: char| " \t>-*+.)".contains(c) || c.is_ascii_digit());
        let mark = rest.chars().next().filter(|c| matches!(c, '`' | '~'))?;
        let info = rest.trim_start_matches(mark);
        let marks = &rest[..rest.len() - info.len()];
        let fence = Self { indent: line.len() - rest.len(), marks, info: info.trim() };
        (marks.len() >= 3 && !info.contains('`')).then_some(fence)
    }

    /// Takes the lines up to the one that closes this fence, and says where that is.
    fn closing(&self, lines: &mut impl Iterator<Item = (usize, &'a str)>) -> Option<Range<usize>> {
        let may_nest = matches!(self.info, "markdown" | "md");
        let mut depth = 1;
        lines.find_map(|(start, line)| {
            let fence = Self::of(line).filter(|fence| fence.marks.starts_with(self.marks))?;
            depth += if fence.info.is_empty() { -1 } else { i32::from(may_nest) };
            (depth == 0).then(|| start..start + line.trim_end().len())
        })
    }
}

fn split_prose(text: &str, range: Range<usize>, regions: &mut Vec<Region>) {
    let prose = |whole: Range<usize>| Region { place: Place::Prose, inside: whole.clone(), whole };
    let text = &text[..range.end];
    let (mut prose_start, mut at) = (range.start, range.start);
    while let Some(tick) = text[at..].find('`').map(|offset| at + offset) {
        at = tick + ticks(&text[tick..]);
        if let Some(code) = inline_shell(text, tick).or_else(|| span(text, tick..at)) {
            regions.push(prose(prose_start..code.whole.start));
            (prose_start, at) = (code.whole.end, code.whole.end);
            regions.push(code);
        }
    }
    regions.push(prose(prose_start..range.end));
}

fn ticks(text: &str) -> usize {
    text.len() - text.trim_start_matches('`').len()
}

/// The shell block whose opening backtick is at `tick`, if that is one.
pub fn inline_shell(text: &str, tick: usize) -> Option<Region> {
    let before = text[..tick].strip_suffix('!')?;
    let (command, _) = text[tick + 1..].split_once('`')?;
    let starts_word = before.chars().next_back().is_none_or(char::is_whitespace);
    let inside = tick + 1..tick + 1 + command.len();
    let region = Region { place: Place::Shell, whole: before.len()..inside.end + 1, inside };
    (starts_word && !command.trim().is_empty() && !command.contains("\n\n")).then_some(region)
}

/// A code span must end on its line, so that one stray backtick does not turn the rest inside out.
fn span(text: &str, opening: Range<usize>) -> Option<Region> {
    if text[..opening.start].ends_with('\\') {
        return None;
    }
    let mut at = opening.end;
    loop {
        at += text[at..].find(['`', '\n'])?;
        match ticks(&text[at..]) {
            0 => return None,
            length if length == opening.len() => break,
            length => at += length,
        }
    }
    let whole = opening.start..at + opening.len();
    Some(Region { place: Place::Span, whole, inside: opening.end..at })
}
