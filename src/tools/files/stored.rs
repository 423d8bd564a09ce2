//! How text lies in a file: whether it is text at all, and how its lines end.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use memchr::memchr;

use crate::config::text::Encoding;

/// The largest text that is held in memory whole. A larger one can be read and searched, not edited.
pub const WHOLE_LIMIT: u64 = 16 << 20;
/// How much of a file shows what kind it is.
const SAMPLE: usize = 8 << 10;

/// A regular file, and as much of its start as has been read.
pub struct Opened {
    pub start: Vec<u8>,
    pub rest: File,
    pub size: u64,
}

impl Opened {
    /// Reads a sample. A pipe or device is refused unopened, as it may never answer or never end.
    pub fn open(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        if metadata.is_dir() {
            return Err(io::Error::other("it is a folder; list it with Glob"));
        }
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let rest = OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
        let mut opened = Self { start: Vec::with_capacity(SAMPLE), rest, size: metadata.len() };
        opened.read_up_to(SAMPLE as u64)?;
        Ok(opened)
    }

    /// Whether `start` is now the whole file.
    pub fn read_up_to(&mut self, limit: u64) -> io::Result<bool> {
        let more = (limit + 1).saturating_sub(self.start.len() as u64);
        (&self.rest).take(more).read_to_end(&mut self.start)?;
        Ok(self.start.len() as u64 <= limit)
    }
}

/// A stray NUL, as logs and exports have, does not make a text binary.
pub fn is_binary(bytes: &[u8]) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let is_control = |byte: &&u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    memchr(0, sample).is_some()
        && sample.iter().filter(is_control).count() * 32 > sample.len()
        && !Encoding::detect(sample).is_utf16()
}

/// The byte that ends lines. A lone CR does so only in a text with no LF; elsewhere it is data.
pub fn line_break(text: &[u8]) -> u8 {
    if memchr(b'\n', text).is_none() && memchr(b'\r', text).is_some() { b'\r' } else { b'\n' }
}

/// The way in which the line around `at` ends, or else the one before it.
pub fn line_end_near(text: &[u8], at: usize) -> &'static str {
    let next = memchr(b'\n', &text[at..]).map(|offset| at + offset);
    match next.or_else(|| memchr::memrchr(b'\n', text)) {
        Some(end) if text[..end].ends_with(b"\r") => "\r\n",
        None if line_break(text) == b'\r' => "\r",
        _ => "\n",
    }
}

/// UTF-8 text with `\n` for each line end, and the way back to where things were.
pub struct Unified {
    pub text: Vec<u8>,
    /// The places in `text` of the line ends that were two bytes long.
    shortened: Vec<usize>,
}

impl Unified {
    pub fn new(original: &[u8]) -> Self {
        let (mut text, mut shortened) = (Vec::with_capacity(original.len()), Vec::new());
        let line_break = line_break(original);
        let mut from = 0;
        for end in memchr::memchr_iter(line_break, original) {
            let line = &original[from..end];
            text.extend_from_slice(line.strip_suffix(b"\r").unwrap_or(line));
            if line.ends_with(b"\r") {
                shortened.push(text.len());
            }
            text.push(b'\n');
            from = end + 1;
        }
        text.extend_from_slice(&original[from..]);
        Self { text, shortened }
    }

    pub fn original_offset(&self, offset: usize) -> usize {
        offset + self.shortened.partition_point(|&end| end < offset)
    }

    pub fn line_number(&self, offset: usize) -> usize {
        1 + memchr::memchr_iter(b'\n', &self.text[..offset]).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binary_takes_more_than_one_nul() {
        assert!(is_binary(&Vec::from_iter(0..=255)));
        assert!(!is_binary(b"a fixed-width field, padded at its end\0\n"));
        assert!(!is_binary(b"\xff\xfea\0b\0"));
    }
}
