//! Writes fixes into files, which keep their encoding, line ends and mode.

use std::path::Path;

use anyhow::{Context, Result};

use super::Finding;
use super::finding::Fix;
use crate::config::atomic;
use crate::config::text::{self, Encoding};

/// Applies the fixes that do not overlap, and counts them. `findings` are in the order of files.
pub fn apply_fixes(findings: &[Finding]) -> Result<usize> {
    let mut count = 0;
    for of_file in findings.chunk_by(|a, b| a.path == b.path) {
        let fixes: Vec<_> = of_file.iter().filter_map(|finding| finding.fix.as_ref()).collect();
        let path = &of_file[0].path;
        if !fixes.is_empty() {
            count += mend(path, fixes).with_context(|| format!("cannot fix {}", path.display()))?;
        }
    }
    Ok(count)
}

fn mend(path: &Path, mut fixes: Vec<&Fix>) -> Result<usize> {
    let bytes = text::read_bytes(path, text::INSTRUCTION_LIMIT)?;
    let encoding = Encoding::detect(&bytes);
    let old = encoding.decode(&bytes);
    let mut lines: Vec<String> = old.split_inclusive('\n').map(String::from).collect();
    let counted_alike = lines.len() == text::decode(&bytes).lines().count();
    if !counted_alike || encoding.encode(&old).as_ref() != Some(&bytes) {
        return Ok(0);
    }
    let line_end =
        if lines.first().is_some_and(|line| line.ends_with("\r\n")) { "\r\n" } else { "\n" };
    // From the bottom up, so that the line numbers of the rest still hold.
    fixes.sort_by_key(|fix| std::cmp::Reverse((fix.lines.start, fix.lines.end)));
    let (mut count, mut untouched) = (0, lines.len() + 1);
    for fix in fixes {
        if fix.lines.end <= untouched {
            lines
                .splice(fix.lines.start - 1..fix.lines.end - 1, [fix.text.replace('\n', line_end)]);
            (count, untouched) = (count + 1, fix.lines.start);
        }
    }
    let new = encoding.encode(&lines.concat()).context("its encoding lacks a character")?;
    atomic::write(path, &new)?;
    Ok(count)
}
