//! Styled text, measured in columns. All that reaches the terminal is a [`Line`] first.

use std::fmt::Write;
use std::ops::Range;

use console::Style;
use textwrap::WordSeparator;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use super::style::PLAIN;
use crate::ui::printable;

const TAB: &str = "    ";

/// Text goes in through [`printable`], so a line cannot hold an escape sequence.
/// It may hold line breaks until it is wrapped, chopped or clipped.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Line {
    text: String,
    spans: Vec<(Range<usize>, Style)>,
}

impl Line {
    pub fn new(text: impl AsRef<str>, style: Style) -> Self {
        Self::default().and(text, style)
    }

    pub fn plain(text: impl AsRef<str>) -> Self {
        Self::new(text, PLAIN)
    }

    pub fn blank(width: usize) -> Self {
        Self::plain(" ".repeat(width))
    }

    pub fn and(mut self, text: impl AsRef<str>, style: Style) -> Self {
        self.push(text.as_ref(), style);
        self
    }

    pub fn push(&mut self, text: &str, style: Style) {
        let start = self.text.len();
        self.text += &printable(text).replace('\t', TAB);
        match self.spans.last_mut() {
            Some((span, last)) if *last == style => span.end = self.text.len(),
            _ if text.is_empty() => {}
            _ => self.spans.push((start..self.text.len(), style)),
        }
    }

    pub fn join(mut self, other: &Self) -> Self {
        for (span, style) in &other.spans {
            self.push(&other.text[span.clone()], style.clone());
        }
        self
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    pub fn width(&self) -> usize {
        self.text.width()
    }

    pub fn pad(self, width: usize) -> Self {
        let missing = width.saturating_sub(self.width());
        self.and(" ".repeat(missing), PLAIN)
    }

    /// One row of at most `width` columns, with an ellipsis if something is left out.
    pub fn clip(&self, width: usize) -> Self {
        let first = self.text.split('\n').next().unwrap_or_default();
        if first.len() == self.text.len() && self.width() <= width {
            return self.clone();
        }
        if width == 0 {
            return Self::default();
        }
        let kept = self.slice(0..fitting(first, width - 1));
        let style = kept.spans.last().map_or(PLAIN, |(_, style)| style.clone());
        kept.and("…", style)
    }

    /// Rows of at most `width` columns, broken between words where that is possible.
    pub fn wrap(&self, width: usize) -> Vec<Self> {
        self.rows(width, between_words)
    }

    /// Rows of at most `width` columns that keep every character, spaces too.
    pub fn chop(&self, width: usize) -> Vec<Self> {
        self.rows(width, |text, full| {
            let space = text[..full].rfind(' ').filter(|space| *space >= full / 2);
            let end = space.map_or(full, |space| space + 1);
            (end, end)
        })
    }

    /// The text wrapped to the right of `lead`.
    pub fn hang(&self, lead: &Self, width: usize) -> Vec<Self> {
        let rows = self.wrap(width.saturating_sub(lead.width()));
        prefix(rows, lead, &Self::blank(lead.width()))
    }

    pub fn paint(&self, colour: bool) -> String {
        if !colour {
            return self.text.clone();
        }
        self.spans.iter().fold(String::new(), |mut painted, (span, style)| {
            let styled = style.apply_to(&self.text[span.clone()]).force_styling(true);
            write!(painted, "{styled}").ok();
            painted
        })
    }

    /// `cut` takes text that is too long and how much of it fits, and gives where the row ends and
    /// where the next begins.
    fn rows(&self, width: usize, cut: fn(&str, usize) -> (usize, usize)) -> Vec<Self> {
        let mut rows = Vec::new();
        let mut start = 0;
        for mut rest in self.text.split('\n') {
            loop {
                // A character that is wider than the row still has to go somewhere.
                let least = rest.graphemes(true).next().map_or(0, str::len);
                let full = fitting(rest, width).max(least);
                let (end, next) = if full == rest.len() { (full, full) } else { cut(rest, full) };
                rows.push(self.slice(start..start + end));
                (start, rest) = (start + next, &rest[next..]);
                if rest.is_empty() {
                    break;
                }
            }
            start += 1;
        }
        rows
    }

    fn slice(&self, range: Range<usize>) -> Self {
        let mut part = Self::default();
        for (span, style) in &self.spans {
            let shared = span.start.max(range.start)..span.end.min(range.end);
            if !shared.is_empty() {
                part.push(&self.text[shared], style.clone());
            }
        }
        part
    }
}

/// Puts `first` before the first row and `rest` before the others.
pub fn prefix(rows: Vec<Line>, first: &Line, rest: &Line) -> Vec<Line> {
    let leads = std::iter::once(first).chain(std::iter::repeat(rest));
    leads.zip(&rows).map(|(lead, row)| lead.clone().join(row)).collect()
}

/// Names and what they stand for: beside each other, or underneath where that would be cramped.
pub fn two_columns(pairs: &[(Line, Line)], width: usize) -> Vec<Line> {
    const READABLE: usize = 26;
    let widest =
        |side: fn(&(Line, Line)) -> usize| pairs.iter().map(side).max().unwrap_or_default();
    let column = widest(|(name, _)| name.width()) + 4;
    let beside = column + widest(|(_, meaning)| meaning.width()).min(READABLE) <= width;
    let rows = |(name, meaning): &(Line, Line)| match beside {
        true => meaning.hang(&Line::blank(2).join(name).pad(column), width),
        false => [name.hang(&Line::blank(2), width), meaning.hang(&Line::blank(4), width)].concat(),
    };
    pairs.iter().flat_map(rows).collect()
}

/// How many bytes of `text` fit in `width` columns.
fn fitting(text: &str, width: usize) -> usize {
    let mut used = 0;
    let overflow = text.grapheme_indices(true).find(|(_, grapheme)| {
        used += grapheme.width();
        used > width
    });
    overflow.map_or(text.len(), |(index, _)| index)
}

fn between_words(text: &str, full: usize) -> (usize, usize) {
    // One character past the row is enough to tell whether its last word is whole.
    let seen = &text[..text.ceil_char_boundary(full + 1)];
    let (mut end, mut next) = (0, 0);
    let mut last_space = None;
    for word in WordSeparator::UnicodeBreakProperties.find_words(seen) {
        if next + word.len() > full {
            break;
        }
        end = next + word.len();
        next = end + word.whitespace.len();
        // A path or a flag is not split at its slashes or dashes while a space will do.
        if end > 0 && (next > end || !word.ends_with(|last: char| last.is_ascii())) {
            last_space = Some(end);
        }
    }
    let end = last_space.unwrap_or(if end == 0 { full } else { end });
    (end, text.len() - text[end..].trim_start_matches(' ').len())
}

#[cfg(test)]
pub fn texts(lines: &[Line]) -> Vec<&str> {
    lines.iter().map(|line| line.text().trim_end()).collect()
}

#[cfg(test)]
mod tests {
    use super::super::style::{BAD, STRONG};
    use super::*;

    #[test]
    fn rows_break_between_words_and_count_wide_characters_twice() {
        let cases: [(&str, usize, &[&str]); 8] = [
            ("one two three", 7, &["one two", "three"]),
            ("see src/main.rs", 12, &["see", "src/main.rs"]),
            ("abcdefgh", 3, &["abc", "def", "gh"]),
            ("日本語のテキスト", 7, &["日本語", "のテキ", "スト"]),
            ("日本語。です", 6, &["日本", "語。で", "す"]),
            ("👩‍💻👩‍💻👩‍💻", 4, &["👩‍💻👩‍💻", "👩‍💻"]),
            ("a\n\nb", 9, &["a", "", "b"]),
            ("日本", 0, &["日", "本"]),
        ];
        for (text, width, rows) in cases {
            assert_eq!(texts(&Line::plain(text).wrap(width)), rows, "{text}");
        }
    }

    #[test]
    fn chopping_loses_no_space() {
        let rows = Line::plain("rm  -rf   x").chop(4);
        assert_eq!(rows.iter().map(Line::text).collect::<Vec<_>>(), ["rm  ", "-rf ", "  x"]);
    }

    #[test]
    fn a_clipped_line_shows_that_there_is_more() {
        assert_eq!(Line::plain("日本語").clip(6).text(), "日本語");
        assert_eq!(Line::plain("日本語").clip(4).text(), "日…");
        assert_eq!(Line::plain("ls\nrm x").clip(40).text(), "ls…");
    }

    #[test]
    fn styles_survive_wrapping_and_are_the_only_escapes() {
        let rows = Line::new("a b", STRONG).and("\x1b[2J", BAD).wrap(11);
        assert_eq!(rows[1].paint(true), "\x1b[1mb\x1b[0m\x1b[31m\\u{1b}[2J\x1b[0m");
        assert_eq!(rows[1].paint(false), "b\\u{1b}[2J");
    }
}
