//! A change to a file, as numbered and coloured lines.

use std::time::Duration;

use console::Style;
use similar::{DiffOp, DiffTag, TextDiff};

use super::line::{Line, prefix};
use super::style::{BAD, FAINT, GOOD, PLAIN};
use crate::config::text::Encoding;
use crate::tools::Change;

const CONTEXT_LINES: usize = 2;
/// After this long the search settles for a diff that is right but not the shortest.
const PATIENCE: Duration = Duration::from_millis(200);

pub struct Diff {
    pub rows: Vec<Line>,
    added: usize,
    removed: usize,
    digits: usize,
    width: usize,
}

impl Diff {
    pub fn new(change: &Change, width: usize) -> Self {
        let decode = |bytes| Encoding::detect(bytes).decode(bytes);
        let before = decode(change.before.as_deref().unwrap_or_default());
        let after = decode(&change.after);
        let old: Vec<_> = before.split_inclusive('\n').collect();
        let new: Vec<_> = after.split_inclusive('\n').collect();
        let digits = old.len().max(new.len()).to_string().len();
        let mut diff = Self { rows: Vec::new(), added: 0, removed: 0, digits, width };
        let lines = TextDiff::configure().timeout(PATIENCE).diff_slices(&old, &new);
        for hunk in lines.grouped_ops(CONTEXT_LINES) {
            if !diff.rows.is_empty() {
                diff.rows.push(Line::new(format!("  {:>digits$}", "⋮"), FAINT));
            }
            hunk.iter().for_each(|step| diff.draw(step, &old, &new));
        }
        diff
    }

    /// Such as `+3 -1`.
    pub fn tally(&self) -> Line {
        let added = Line::new(format!("+{}", self.added), GOOD);
        if self.removed == 0 { added } else { added.and(format!(" -{}", self.removed), BAD) }
    }

    fn draw(&mut self, step: &DiffOp, old: &[&str], new: &[&str]) {
        let (tag, old_range, new_range) = step.as_tag_tuple();
        if tag == DiffTag::Equal {
            for index in new_range {
                self.row(index, Line::plain("  "), &Line::new(content(new[index]), FAINT));
            }
            return;
        }
        self.removed += old_range.len();
        self.added += new_range.len();
        let (gone, come) = (&old[old_range.clone()], &new[new_range.clone()]);
        let sides = [(old_range, gone, come, "- ", BAD), (new_range, come, gone, "+ ", GOOD)];
        for (range, lines, others, sign, style) in sides {
            for (offset, line) in lines.iter().enumerate() {
                let other = (lines.len() == others.len()).then(|| others[offset]);
                let text = marked(line, other, style.clone());
                self.row(range.start + offset, Line::new(sign, style.clone()), &text);
            }
        }
    }

    fn row(&mut self, index: usize, sign: Line, text: &Line) {
        let number = format!("  {:>1$} ", index + 1, self.digits);
        let gutter = Line::new(number, FAINT).join(&sign);
        let rows = text.chop(self.width.saturating_sub(gutter.width()));
        self.rows.extend(prefix(rows, &gutter, &Line::blank(gutter.width())));
    }
}

fn content(line: &str) -> &str {
    line.strip_suffix("\r\n").or_else(|| line.strip_suffix('\n')).unwrap_or(line)
}

/// `line` with the part marked in which it differs from the `other` version of it.
fn marked(line: &str, other: Option<&str>, style: Style) -> Line {
    let (text, Some(other)) = (content(line), other.map(content)) else {
        return Line::new(content(line), style);
    };
    if text == other {
        let ending = match &line[text.len()..] {
            "" => "no line end",
            "\n" => "LF",
            _ => "CRLF",
        };
        return Line::new(text, style).and(" ", PLAIN).and(format!("({ending})"), FAINT);
    }
    let head = shared(text.chars(), other.chars());
    let tail = shared(text[head..].chars().rev(), other[head..].chars().rev());
    let end = text.len() - tail;
    // Where little is shared, a mark would only be noise.
    let mark =
        if (head + tail) * 2 >= text.len() { style.clone().reverse() } else { style.clone() };
    Line::new(&text[..head], style.clone()).and(&text[head..end], mark).and(&text[end..], style)
}

/// How many bytes the two begin with alike.
fn shared(one: impl Iterator<Item = char>, other: impl Iterator<Item = char>) -> usize {
    one.zip(other).take_while(|(a, b)| a == b).map(|(a, _)| a.len_utf8()).sum()
}

#[cfg(test)]
mod tests {
    use super::super::line::texts;
    use super::*;

    fn diff(before: &[u8], after: &[u8], width: usize) -> Diff {
        Diff::new(
            &Change { path: "f".into(), before: Some(before.into()), after: after.into() },
            width,
        )
    }

    #[test]
    fn hunks_have_numbers_context_and_a_tally() {
        let diff = diff(b"a\nb\nc\nd\ne\nf\ng\n", b"A\nb\nc\nd\ne\nf\ng\nlong line\n", 12);
        let first = ["  1 - a", "  1 + A", "  2   b", "  3   c", "  ⋮"];
        let second = ["  6   f", "  7   g", "  8 + long", "      line"];
        assert_eq!(texts(&diff.rows), [&first[..], &second].concat());
        assert_eq!(diff.tally().text(), "+2 -1");
    }

    #[test]
    fn the_changed_part_of_a_line_stands_out() {
        let rows = diff("let é = 1;\n".as_bytes(), "let é = 2;\n".as_bytes(), 80).rows;
        assert!(rows[1].paint(true).contains("\x1b[7m2\x1b[0m"));
    }

    #[test]
    fn changes_that_cannot_be_seen_are_spelt_out() {
        assert_eq!(
            texts(&diff(b"a\r\n", b"a", 80).rows),
            ["  1 - a (CRLF)", "  1 + a (no line end)"]
        );
        assert_eq!(texts(&diff(b"", b"rm x\rls\n", 80).rows), [r"  1 + rm x\rls"]);
    }

    #[test]
    fn a_file_in_utf_16_reads_as_text() {
        let rows = diff(b"\xff\xfea\0\n\0", b"\xff\xfeb\0\n\0", 80).rows;
        assert_eq!(texts(&rows), ["  1 - a", "  1 + b"]);
    }
}
