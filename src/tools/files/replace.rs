//! Replacing a passage in a file's bytes, and leaving every other byte as it was.

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::UTF_8;
use memchr::memmem;

use super::stored::{self, Unified};
use crate::config::text::Encoding;

#[derive(Debug)]
pub struct Replaced {
    pub bytes: Vec<u8>,
    pub count: usize,
    pub first_line: usize,
}

/// `old` matches whatever the file's line ends are, and `new` takes those of the place where it goes.
pub fn replace(content: &[u8], old: &str, new: &str, all: bool) -> Result<Replaced> {
    let (old, new) = (old.replace("\r\n", "\n"), new.replace("\r\n", "\n"));
    ensure!(!old.is_empty(), "`old_string` is empty; use Write to replace a whole file");
    ensure!(old != new, "`old_string` and `new_string` are the same");
    ensure!(!stored::is_binary(content), "it is a binary file");
    let encoding = Encoding::detect(content);
    if encoding.charset == UTF_8 {
        // Working on the bytes themselves keeps even those that are not valid UTF-8.
        return splice(content, &old, &new, all);
    }
    let (text, name) = (encoding.decode(content), encoding.charset.name());
    let faithful = encoding.encode(&text).is_some_and(|bytes| bytes == content);
    ensure!(faithful, "it seems to be {name}, but saving it as such would alter other bytes");
    let replaced = splice(text.as_bytes(), &old, &new, all)?;
    let bytes = encoding.encode(str::from_utf8(&replaced.bytes)?);
    let bytes = bytes.with_context(|| {
        format!("it is saved as {name}, which lacks a character of `new_string`")
    })?;
    Ok(Replaced { bytes, ..replaced })
}

fn splice(text: &[u8], old: &str, new: &str, all: bool) -> Result<Replaced> {
    let unified = Unified::new(text);
    let places = find(&unified, old, all)?;
    let (mut bytes, mut from) = (Vec::with_capacity(text.len()), 0);
    for &place in &places {
        let start = unified.original_offset(place);
        bytes.extend_from_slice(&text[from..start]);
        let line_end = if new.contains('\n') { stored::line_end_near(text, start) } else { "\n" };
        bytes.extend(new.replace('\n', line_end).bytes());
        from = unified.original_offset(place + old.len());
        ensure!(
            bytes.len() as u64 <= 2 * stored::WHOLE_LIMIT,
            "the result would be too large to edit"
        );
    }
    bytes.extend_from_slice(&text[from..]);
    Ok(Replaced { bytes, count: places.len(), first_line: unified.line_number(places[0]) })
}

/// At least one place; exactly one unless `all`.
fn find(unified: &Unified, old: &str, all: bool) -> Result<Vec<usize>> {
    let places: Vec<usize> = memmem::find_iter(&unified.text, old).collect();
    let Some(&first) = places.first() else {
        match line_but_for_spacing(&String::from_utf8_lossy(&unified.text), old) {
            Some(line) => bail!(
                "`old_string` was not found, but line {line} starts text that differs only in spacing"
            ),
            None => bail!("`old_string` was not found; Read the file and copy the text exactly"),
        }
    };
    // The second place may overlap the first, and then it is not in the list.
    if !all && let Some(gap) = memmem::find(&unified.text[first + 1..], old.as_bytes()) {
        bail!(
            "`old_string` occurs {} times, first at lines {} and {}; add text around it, or set `replace_all`",
            places.len().max(2),
            unified.line_number(first),
            unified.line_number(first + 1 + gap),
        );
    }
    Ok(places)
}

fn line_but_for_spacing(text: &str, wanted: &str) -> Option<usize> {
    let squeeze = |text: &str| text.split_whitespace().collect::<String>();
    let wanted = Some(squeeze(wanted)).filter(|wanted| !wanted.is_empty())?;
    let place = squeeze(text).find(&wanted)?;
    let mut passed = 0;
    let line = text.lines().position(|line| {
        passed += squeeze(line).len();
        passed > place
    });
    line.map(|index| index + 1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn only_the_passage_changes() {
        let cases: [(&[u8], &str, &str, &[u8]); 8] = [
            (b"caf\xe9\r\nq\nx=1\r\n", "x=1", "x=2", b"caf\xe9\r\nq\nx=2\r\n"),
            (b"caf\xe9\n", "café", "thé", b"th\xe9\n"),
            (b"a\r\nb\r\nc\n", "a\nb", "1\n2\n3", b"1\r\n2\r\n3\r\nc\n"),
            (b"a\r\nb\r\n", "\nb\n", "", b"a"),
            (b"a\rb\r", "a\nb", "1\n2", b"1\r2\r"),
            (b"\xef\xbb\xbfa", "a", "b\nc", b"\xef\xbb\xbfb\nc"),
            (b"\xff\xfea\0\r\0\n\0", "a\n", "é\n", b"\xff\xfe\xe9\0\r\0\n\0"),
            (b"\xc3\xa9\xc3\xa9 \xff a", "a", "b", b"\xc3\xa9\xc3\xa9 \xff b"),
        ];
        for (content, old, new, expected) in cases {
            assert_eq!(replace(content, old, new, false).unwrap().bytes, expected, "{content:?}");
        }
    }

    #[test]
    fn a_refusal_says_what_to_try() {
        let cases: [(&[u8], &str, &str, &str); 7] = [
            (b"x\ny\nx\n", "x", "z", "2 times, first at lines 1 and 3"),
            (b"aaa", "aa", "b", "2 times"),
            (
                b"a\n\tif x {\n\t\ty\n",
                "  if x {\n    y",
                "z",
                "line 2 starts text that differs only in spacing",
            ),
            (b"a", "b", "c", "not found"),
            (b"a", "", "c", "use Write"),
            (b"caf\xe9", "caf", "日本", "windows-1252"),
            (b"\0\0\x01a", "a", "b", "binary"),
        ];
        for (content, old, new, expected) in cases {
            let error = replace(content, old, new, false).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_crlf_file_is_edited_like_its_lf_twin(text in "[abé\n]{0,30}\n", old in "[abé\n]{1,2}", new in "[xy\n]{0,4}") {
            prop_assume!(old != new);
            let crlf = |text: &str| text.replace('\n', "\r\n").into_bytes();
            let expected = text.contains(&old).then(|| crlf(&text.replace(&old, &new)));
            prop_assert_eq!(replace(&crlf(&text), &old, &new, true).ok().map(|done| done.bytes), expected);
        }
    }
}
