//! Where items come from: a stream that is read a line at a time, or the files that match a glob.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use encoding_rs_io::DecodeReaderBytesBuilder;
use globset::GlobBuilder;

use super::item::Item;
use crate::config::text::{self, Encoding};

const ITEM_LIMIT: usize = 32 << 20;
const ITEMS: &str = "Items";

#[derive(Args, Debug)]
pub struct SourceFlags {
    /// Read the items from a file, and not from stdin
    #[arg(long, value_name = "FILE", help_heading = ITEMS)]
    input: Option<PathBuf>,
    /// Each item ends with a NUL, as from `find -print0`
    #[arg(short = '0', long, help_heading = ITEMS)]
    null: bool,
    /// Each line is JSON: a string, an array of arguments, or {"id", "args", "input"}
    #[arg(long, conflicts_with = "null", help_heading = ITEMS)]
    jsonl: bool,
    /// The items are the files that match, less hidden and ignored ones
    #[arg(long, value_name = "PATTERN", conflicts_with_all = ["input", "null", "jsonl"], help_heading = ITEMS)]
    glob: Vec<String>,
}

pub enum Source {
    /// Without a path, stdin.
    Stream(Option<PathBuf>, Format),
    /// They are listed before any work starts, which may add files.
    Files(Vec<Vec<u8>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Lines,
    Null,
    Json,
}

pub type Items<'a> = Box<dyn Iterator<Item = Result<Item>> + 'a>;

impl SourceFlags {
    pub fn open(&self) -> Result<Source> {
        if !self.glob.is_empty() {
            let lists: Vec<_> =
                self.glob.iter().map(|glob| matches(glob)).collect::<Result<_>>()?;
            let mut files = lists.concat();
            files.sort();
            files.dedup();
            return Ok(Source::Files(files));
        }
        let path = self.input.clone().filter(|path| path != Path::new("-"));
        match &path {
            Some(path) => {
                let unreadable = || format!("cannot read --input {}", path.display());
                let is_folder = path.metadata().with_context(unreadable)?.is_dir();
                ensure!(!is_folder, "{}: it is a folder; try --glob", unreadable());
            }
            None => ensure!(
                self.input.is_some() || !io::stdin().is_terminal(),
                "there are no items: pipe them in, or use --input FILE or --glob PATTERN"
            ),
        }
        let format = match (self.null, self.jsonl) {
            (true, _) => Format::Null,
            (_, true) => Format::Json,
            _ => Format::Lines,
        };
        Ok(Source::Stream(path, format))
    }
}

impl Source {
    pub fn can_be_read_twice(&self) -> bool {
        match self {
            Self::Stream(path, _) => path.as_deref().is_some_and(Path::is_file),
            Self::Files(_) => true,
        }
    }

    pub fn items(&self) -> Result<Items<'_>> {
        match self {
            Self::Files(names) => Ok(Box::new(names.iter().map(|name| Ok(Item::from_name(name))))),
            Self::Stream(None, format) => read(io::stdin().lock(), *format),
            Self::Stream(Some(path), format) => {
                let file =
                    File::open(path).with_context(|| format!("cannot read {}", path.display()));
                read(BufReader::new(file?), *format)
            }
        }
    }
}

fn read<'a>(mut stream: impl BufRead + 'a, format: Format) -> Result<Items<'a>> {
    const UNREADABLE: &str = "cannot read the items";
    let encoding = Encoding::detect(stream.fill_buf().context(UNREADABLE)?);
    let mut stream: Box<dyn BufRead> = if encoding.is_utf16() && format != Format::Null {
        let mut decoder = DecodeReaderBytesBuilder::new();
        Box::new(BufReader::new(decoder.encoding(Some(encoding.charset)).build(stream)))
    } else {
        Box::new(stream)
    };
    let end = if format == Format::Null { 0 } else { b'\n' };
    let pieces = std::iter::from_fn(move || next_piece(&mut stream, end).transpose());
    Ok(Box::new(pieces.zip(1..).flat_map(move |(piece, number)| match piece.context(UNREADABLE) {
        Ok(bytes) => parse(&bytes, format, number).into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    })))
}

/// The bytes before the next `end`, of which at most one more than the limit is kept.
fn next_piece(stream: &mut impl BufRead, end: u8) -> io::Result<Option<Vec<u8>>> {
    let mut piece = Vec::new();
    if stream.take(ITEM_LIMIT as u64 + 1).read_until(end, &mut piece)? == 0 {
        return Ok(None);
    }
    if piece.pop_if(|last| *last == end).is_none() && piece.len() > ITEM_LIMIT {
        stream.skip_until(end)?;
    }
    Ok(Some(piece))
}

/// No item for a blank line, and several where lines end with a lone carriage return.
fn parse(bytes: &[u8], format: Format, number: u64) -> Vec<Item> {
    match format {
        _ if bytes.len() > ITEM_LIMIT => {
            vec![Item::bad_line(
                number,
                &format!("it is over the limit of {} MB", ITEM_LIMIT >> 20),
            )]
        }
        Format::Null => Vec::from_iter((!bytes.is_empty()).then(|| Item::from_name(bytes))),
        _ if bytes.contains(&0) => vec![Item::bad_line(number, "it holds a NUL; try -0")],
        Format::Lines | Format::Json => {
            let item = |line| match format {
                Format::Json => {
                    Item::from_json(line).unwrap_or_else(|why| Item::bad_line(number, &why))
                }
                _ => Item::from_text(line),
            };
            text::decode(bytes).lines().filter(|line| !line.trim().is_empty()).map(item).collect()
        }
    }
}

fn matches(pattern: &str) -> Result<Vec<Vec<u8>>> {
    let pattern = pattern.trim_start_matches("./");
    let glob = GlobBuilder::new(pattern).literal_separator(true).build()?.compile_matcher();
    let is_literal =
        |part: &&std::ffi::OsStr| !part.to_string_lossy().contains(['*', '?', '[', '{', '\\']);
    let base: PathBuf = Path::new(pattern).iter().take_while(is_literal).collect();
    let start = Path::new(".").join(base);
    let mut files = Vec::new();
    for entry in start.exists().then(|| ignore::Walk::new(&start)).into_iter().flatten() {
        let entry = entry.with_context(|| format!("cannot list the files for --glob {pattern}"))?;
        let path = entry.path().strip_prefix(".").unwrap_or(entry.path());
        if glob.is_match(path) && path.is_file() {
            files.push(path.as_os_str().to_owned().into_vec());
        }
    }
    ensure!(
        !files.is_empty(),
        "no file matches --glob {pattern}; hidden and ignored ones never do"
    );
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(bytes: &[u8], format: Format) -> Vec<String> {
        read(bytes, format).unwrap().map(|item| item.unwrap().id).collect()
    }

    #[test]
    fn lines_read_alike_however_they_were_saved() {
        let utf16: Vec<_> =
            "\u{feff}café\r\nb c\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [
            "café\n\n  \nb c".as_bytes(),
            "\u{feff}café\r\nb c\r\n".as_bytes(),
            "café\rb c\r".as_bytes(),
            b"caf\xe9\nb c\n",
            &utf16,
        ] {
            assert_eq!(ids(bytes, Format::Lines), ["café", "b c"], "{bytes:?}");
        }
    }

    #[test]
    fn names_that_end_with_a_nul_are_kept_whole() {
        assert_eq!(ids(b"a\0b\0\0c\r\nd \0", Format::Null), ["a", "b", "c\r\nd "]);
    }

    #[test]
    fn an_overlong_line_fails_alone() {
        let bytes = [&b"a\n"[..], &vec![b'x'; ITEM_LIMIT + 9], b"\nb\n"].concat();
        assert_eq!(ids(&bytes, Format::Lines), ["a", "line 2", "b"]);
    }
}
