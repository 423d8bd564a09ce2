//! Text as people save it: with a byte-order mark, in UTF-16 or a legacy code page, with any line end.

use std::fs::OpenOptions;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The most that a skill, command, memory or settings file may hold.
pub const INSTRUCTION_LIMIT: u64 = 2 << 20;

/// How a text is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub charset: &'static encoding_rs::Encoding,
    /// The length of the byte-order mark; zero without one.
    pub mark: usize,
}

impl Encoding {
    /// `bytes` may be only the start of a text.
    pub fn detect(bytes: &[u8]) -> Self {
        let (charset, mark) =
            encoding_rs::Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
        Self { charset, mark }
    }

    pub fn is_utf16(self) -> bool {
        self.charset == UTF_16LE || self.charset == UTF_16BE
    }

    /// The text with its line ends as they are.
    pub fn decode(self, bytes: &[u8]) -> String {
        let body = bytes.get(self.mark..).unwrap_or_default();
        self.charset.decode_without_bom_handling(body).0.into_owned()
    }

    /// The bytes of `text`, mark included, or `None` if this encoding lacks one of its characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let marked = format!("{}{text}", if self.mark > 0 { "\u{feff}" } else { "" });
        if self.is_utf16() {
            let order = if self.charset == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Some(marked.encode_utf16().flat_map(order).collect());
        }
        let (bytes, _, lossy) = self.charset.encode(&marked);
        (!lossy).then(|| bytes.into_owned())
    }
}

/// The text in `bytes`, with `\n` for every line end.
pub fn decode(bytes: &[u8]) -> String {
    let text = Encoding::detect(bytes).decode(bytes);
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Reads and decodes a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> io::Result<String> {
    read_bytes(path, limit).map(|bytes| decode(&bytes))
}

/// Reads a regular file of at most `limit` bytes. A pipe or device is refused, as it may never end.
pub fn read_bytes(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    // Without O_NONBLOCK, merely opening a named pipe waits for a writer.
    let file = OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
    }
    if metadata.len() > limit {
        return Err(too_large(limit));
    }
    read_to_limit(file, limit)
}

/// Reads a file that the user named on the command line, where `<(command)` is a pipe and welcome.
pub fn read_argument(path: &Path, limit: u64) -> io::Result<String> {
    read_to_limit(std::fs::File::open(path)?, limit).map(|bytes| decode(&bytes))
}

/// Reads to the end, or fails as soon as there are more than `limit` bytes.
pub fn read_to_limit(source: impl Read, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if source.take(limit.saturating_add(1)).read_to_end(&mut bytes)? as u64 > limit {
        return Err(too_large(limit));
    }
    Ok(bytes)
}

fn too_large(limit: u64) -> io::Error {
    let size = match limit >> 20 {
        0 => format!("{} KB", limit >> 10),
        megabytes => format!("{megabytes} MB"),
    };
    io::Error::new(io::ErrorKind::FileTooLarge, format!("it is larger than the limit of {size}"))
}

fn guess(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    if let Some(charset) = unmarked_utf16(bytes) {
        return charset;
    }
    if is_mostly_utf8(bytes) {
        return UTF_8;
    }
    // A few accents among ASCII are too little for statistics, and are nearly always Western.
    let few_high_bytes = bytes.iter().filter(|byte| !byte.is_ascii()).nth(3).is_none();
    if few_high_bytes && bytes.windows(2).all(|pair| pair[0].is_ascii() || pair[1].is_ascii()) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    detector.guess(None, Utf8Detection::Deny)
}

/// One damaged or cut-off character must not turn a whole UTF-8 text into a legacy one.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    if str::from_utf8(bytes).is_ok() {
        return true;
    }
    let (mut sound, mut damaged) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        damaged += usize::from(!chunk.invalid().is_empty());
    }
    sound >= 2 * damaged
}

/// In UTF-16, ASCII leaves a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let units = bytes.as_chunks::<2>().0;
    let sample = &units[..units.len().min(256)];
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let mostly = |low: usize| {
        let ascii = sample.iter().filter(|unit| is_text(unit[low]) && unit[1 - low] == 0);
        ascii.count() * 2 > sample.len()
    };
    if sample.len() < 2 || sample.contains(&[0, 0]) {
        return None;
    }
    [UTF_16LE, UTF_16BE]
        .into_iter()
        .enumerate()
        .find(|(low, _)| mostly(*low))
        .map(|(_, order)| order)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_reads_alike_and_writes_back_unchanged() {
        let western = "Serve café.\r\n";
        let cases = [
            (western, UTF_8, 0),
            (western, UTF_8, 3),
            (western, UTF_16LE, 2),
            (western, UTF_16BE, 2),
            (western, UTF_16LE, 0),
            (western, UTF_16BE, 0),
            (western, WINDOWS_1252, 0),
            ("Проверьте изменения перед отправкой.\r\n", encoding_rs::WINDOWS_1251, 0),
            ("変更を確認してからテストを実行します。\r\n", encoding_rs::SHIFT_JIS, 0),
        ];
        for (text, charset, mark) in cases {
            let bytes = Encoding { charset, mark }.encode(text).unwrap();
            assert_eq!(decode(&bytes), text.replace('\r', ""), "{}", charset.name());
            assert_eq!(Encoding::detect(&bytes).encode(text).unwrap(), bytes);
        }
    }

    #[test]
    fn one_damaged_byte_costs_one_character() {
        assert_eq!(decode(b"caf\xc3\xa9 \xff na\xc3\xafve"), "café \u{fffd} naïve");
    }

    #[test]
    fn endless_input_is_refused_by_name() {
        let error = read_to_limit(io::repeat(b'x'), 64 << 10).unwrap_err();
        assert_eq!(error.to_string(), "it is larger than the limit of 64 KB");
        assert!(read(Path::new("/dev/zero"), INSTRUCTION_LIMIT).is_err());
    }
}
