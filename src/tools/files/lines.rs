//! A window of numbered lines out of a text of any size.

use std::fmt::Write;
use std::io::{self, Read};

use tokio_util::sync::CancellationToken;

use super::stored;
use crate::config::text::Encoding;

const CHUNK: u64 = 64 << 10;

#[derive(Clone, Copy)]
pub struct Window {
    /// Counted from one.
    pub first: usize,
    pub count: usize,
    /// The most bytes to show of one line, and of all together.
    pub line_room: usize,
    pub room: usize,
}

/// Numbers the lines in `window`, and says where to go on if there are more. `start` is enough of the
/// file to tell its encoding.
pub fn show(
    start: &[u8],
    rest: impl Read,
    window: Window,
    cancel: &CancellationToken,
) -> io::Result<String> {
    let encoding = Encoding::detect(start);
    let mut decoder = encoding.charset.new_decoder_without_bom_handling();
    let mut source = start[encoding.mark..].chain(rest);
    let mut page = Page { window, text: String::new(), number: 1, line: String::new(), length: 0 };
    let line_break = char::from(stored::line_break(start));
    loop {
        if cancel.is_cancelled() {
            return Err(io::Error::other("the read was interrupted"));
        }
        let mut bytes = Vec::new();
        let last = source.by_ref().take(CHUNK).read_to_end(&mut bytes)? == 0;
        let mut text =
            String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        let _ = decoder.decode_to_string(&bytes, &mut text, last);
        for piece in text.split_inclusive(line_break) {
            let whole = piece.strip_suffix(line_break);
            page.extend_line(whole.unwrap_or(piece));
            if whole.is_some() && !page.end_line() {
                return Ok(page.unfinished());
            }
        }
        if last {
            return Ok(if page.length == 0 || page.end_line() {
                page.finished()
            } else {
                page.unfinished()
            });
        }
    }
}

struct Page {
    window: Window,
    text: String,
    /// The line being gathered: its number, its start, and its full length.
    number: usize,
    line: String,
    length: usize,
}

impl Page {
    fn extend_line(&mut self, piece: &str) {
        if self.number >= self.window.first && self.length == self.line.len() {
            self.line += &piece[..piece.floor_char_boundary(self.window.line_room - self.length)];
        }
        self.length += piece.len();
    }

    /// Whether the line found room.
    fn end_line(&mut self) -> bool {
        if let Some(shown) = self.number.checked_sub(self.window.first) {
            if shown >= self.window.count || self.text.len() + self.line.len() > self.window.room {
                return false;
            }
            let line = self.line.strip_suffix('\r').unwrap_or(&self.line);
            write!(self.text, "{}\t{line}", self.number).ok();
            if self.length > self.line.len() {
                write!(self.text, " [{} more bytes on this line]", self.length - self.line.len())
                    .ok();
            }
            self.text.push('\n');
        }
        self.number += 1;
        self.line.clear();
        self.length = 0;
        true
    }

    fn unfinished(self) -> String {
        format!("{}[The file goes on: Read it with offset {}]", self.text, self.number)
    }

    fn finished(self) -> String {
        match self.number - 1 {
            0 => "[The file is empty]".into(),
            last if self.text.is_empty() => format!("[The file ends at line {last}]"),
            _ => self.text,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(bytes: &[u8], first: usize, count: usize) -> String {
        let window = Window { first, count, line_room: 8, room: 24 };
        let (start, rest) = bytes.split_at(bytes.len().min(1_000));
        show(start, rest, window, &CancellationToken::new()).unwrap()
    }

    #[test]
    fn a_window_says_what_lies_beyond_it() {
        let cases = [
            ("", 1, 9, "[The file is empty]"),
            ("a\n\nb", 1, 9, "1\ta\n2\t\n3\tb\n"),
            ("a\nb\n", 1, 2, "1\ta\n2\tb\n"),
            ("a\nb\nc", 2, 1, "2\tb\n[The file goes on: Read it with offset 3]"),
            ("a\nb\n", 7, 9, "[The file ends at line 2]"),
            ("aééééé\n", 1, 9, "1\taééé [4 more bytes on this line]\n"),
            (
                "1234567\n1234567\n1234567\n",
                1,
                9,
                "1\t1234567\n2\t1234567\n[The file goes on: Read it with offset 3]",
            ),
        ];
        for (text, first, count, expected) in cases {
            assert_eq!(shown(text.as_bytes(), first, count), expected, "{text:?}");
        }
    }

    #[test]
    fn every_way_of_saving_reads_alike() {
        let saved: [&[u8]; 5] = [
            b"caf\xc3\xa9\nb\n",
            b"\xef\xbb\xbfcaf\xc3\xa9\r\nb\r\n",
            b"caf\xe9\rb\r",
            b"\xff\xfec\0a\0f\0\xe9\0\r\0\n\0b\0",
            b"\0c\0a\0f\0\xe9\0\n\0b",
        ];
        for bytes in saved {
            assert_eq!(shown(bytes, 1, 9), "1\tcafé\n2\tb\n", "{bytes:?}");
        }
    }

    #[test]
    fn lines_far_into_a_file_are_found_whole() {
        assert_eq!(shown("é€\r\n".repeat(40_000).as_bytes(), 39_999, 9), "39999\té€\n40000\té€\n");
    }
}
