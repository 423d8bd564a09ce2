//! `@path` in prose: where one stands, and which paths it may mean.

use std::ops::Range;

/// Where each path stands within `range`, without its `@`.
pub fn scan(source: &str, range: Range<usize>) -> Vec<Range<usize>> {
    let source = &source[..range.end];
    let mut paths = Vec::new();
    let mut at = range.start;
    while let Some(sign) = source[at..].find('@').map(|offset| at + offset) {
        at = sign + 1;
        let previous = source[..sign].chars().next_back();
        if previous.is_some_and(|c| !c.is_whitespace() && !"([*".contains(c)) {
            continue;
        }
        let quoted = source[at..].strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let path = match quoted.filter(|(path, _)| !path.contains('\n')) {
            Some((path, _)) => at + 1..at + 1 + path.len(),
            None => at..at + unquoted_length(&source[at..]),
        };
        at = path.end;
        paths.extend(Some(path).filter(|path| !path.is_empty()));
    }
    paths
}

fn unquoted_length(text: &str) -> usize {
    let mut ends = text.match_indices(|c: char| c.is_whitespace() || "，。、；".contains(c));
    ends.find(|&(at, _)| !text[..at].ends_with('\\')).map_or(text.len(), |(at, _)| at)
}

/// The paths to try in turn: as written, then without what the sentence may have added.
pub fn spellings(written: &str) -> Vec<String> {
    let written = written.replace("\\ ", " ");
    let bare = written.trim_end_matches(|c| ".,;:!?)]*'\"".contains(c));
    let file = bare.split('#').next().unwrap_or(bare).trim_end_matches("'s");
    let mut spellings = vec![written.clone(), bare.to_owned(), file.to_owned()];
    spellings.dedup();
    // "@..." and "@." are not a wish to see a folder.
    spellings.retain(|path| path.contains(|c| c != '.'));
    spellings
}
