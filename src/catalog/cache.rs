//! What was read from one root's files, kept between runs.
//!
//! A record counts only while its file's stamp is unchanged, and any trouble with the cache is
//! a miss. A cache file is [`HEADER`], a checksum of the rest, and the records in postcard.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::hash::{self, QuickMap};
use super::roots::Root;
use super::search::Terms;
use super::summary::Summary;
use super::walk::{Found, Stamp};
use crate::config::{Paths, atomic, text};

/// Raise the number whenever a file would give another record. A test says when that is.
const HEADER: &[u8] = b"claude-cli index 1\n";
const SIZE_LIMIT: u64 = 1 << 30;
/// Nothing tells us when a root is deleted, so old cache files go. One in use is built again.
const LIFETIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// What is known of a file once it has been read.
#[derive(Clone, Debug, PartialEq)]
pub struct Digest {
    pub summary: Summary,
    pub terms: Terms,
}

#[derive(Serialize, Deserialize)]
struct Record<'a, S> {
    route: &'a str,
    stamp: Stamp,
    summary: S,
    terms: &'a [u8],
}

pub struct Cache {
    file: PathBuf,
    /// A moment before any file was read.
    opened: SystemTime,
}

impl Cache {
    pub fn new(paths: &Paths, root: &Root) -> Self {
        let plugin = root.plugin.as_ref().map_or("", |plugin| &plugin.name);
        let key = hash::of(format!("{} {plugin} {}", root.kind, root.path.display()).as_bytes());
        Self { file: paths.cache.join(format!("index/{key:016x}")), opened: SystemTime::now() }
    }

    /// One place for each file, filled where the cache is up to date.
    pub fn load(&self, files: &[Found]) -> Vec<Option<Digest>> {
        let bytes = text::read_bytes(&self.file, SIZE_LIMIT).unwrap_or_default();
        decode(&bytes.into(), files)
    }

    /// Whether a further change to the file is sure to show in its stamp. Two changes within one
    /// tick of the file system's clock look alike, and some clocks count whole seconds.
    pub fn can_keep(&self, file: &Found) -> bool {
        let (seconds, nanoseconds) = file.stamp.changed;
        let tick = if nanoseconds == 0 { 2.0 } else { 0.05 };
        let now = self.opened.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        (now.as_secs_f64() - seconds as f64 - nanoseconds as f64 / 1e9).abs() > tick
    }

    pub fn store<'a>(&self, digests: impl Iterator<Item = (&'a Found, &'a Digest)>) {
        if let Some(bytes) = encode(digests.filter(|(file, _)| self.can_keep(file)))
            && atomic::write_private(&self.file, &bytes).is_ok()
            && let Some(folder) = self.file.parent()
        {
            remove_old_files(folder);
        }
    }
}

fn encode<'a>(digests: impl Iterator<Item = (&'a Found, &'a Digest)>) -> Option<Vec<u8>> {
    let mut bytes = [HEADER, &[0; 8]].concat();
    for (file, Digest { summary, terms }) in digests {
        let record = Record { route: &file.route, stamp: file.stamp, summary, terms: &terms.0 };
        bytes = postcard::to_extend(&record, bytes).ok()?;
    }
    let (checksum, records) = bytes[HEADER.len()..].split_first_chunk_mut()?;
    *checksum = hash::of(records).to_le_bytes();
    Some(bytes)
}

fn decode(bytes: &Bytes, files: &[Found]) -> Vec<Option<Digest>> {
    let mut digests = vec![None; files.len()];
    let places: QuickMap<&str, usize> = files.iter().map(|file| &*file.route).zip(0..).collect();
    let mut rest = intact_records(bytes).unwrap_or_default();
    while let Ok((record, after)) = postcard::take_from_bytes::<Record<Summary>>(rest) {
        if let Some(&place) =
            places.get(record.route).filter(|&&at| files[at].stamp == record.stamp)
        {
            let terms = Terms(bytes.slice_ref(record.terms));
            digests[place] = Some(Digest { summary: record.summary, terms });
        }
        rest = after;
    }
    digests
}

fn intact_records(bytes: &[u8]) -> Option<&[u8]> {
    let (checksum, records) = bytes.strip_prefix(HEADER)?.split_first_chunk()?;
    (*checksum == hash::of(records).to_le_bytes()).then_some(records)
}

fn remove_old_files(folder: &Path) {
    for file in fs::read_dir(folder).into_iter().flatten().flatten() {
        let written = file.metadata().and_then(|metadata| metadata.modified());
        if written.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > LIFETIME)) {
            fs::remove_file(file.path()).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::index;
    use crate::catalog::search::Analyzer;

    const STORED: &[u8] = include_bytes!("../../tests/fixtures/index-1.bin");

    fn sample() -> (Found, Digest) {
        let text =
            "---\nname: tides\ndescription: Predicts: tides\npaths: '*.csv'\n---\nreadTables 潮汐";
        let stamp = Stamp { id: (1, 2), size: 3, changed: (4, 5) };
        let file = Found { path: "/s/tides/SKILL.md".into(), route: "tides".into(), stamp };
        (file, index::digest("tides", text, &mut Analyzer::default()).unwrap())
    }

    #[test]
    fn the_same_file_gives_the_same_record_as_long_as_the_version_stays() {
        let (file, digest) = sample();
        let bytes = encode([(&file, &digest)].into_iter()).unwrap();
        assert_eq!(bytes, STORED);
        assert_eq!(decode(&Bytes::from_static(STORED), &[file]), [Some(digest)]);
    }

    #[test]
    fn any_damage_is_a_miss() {
        let files = [sample().0];
        for at in 0..STORED.len() {
            let mut flipped = STORED.to_vec();
            flipped[at] ^= 1;
            assert_eq!(decode(&flipped.into(), &files), [None]);
            assert_eq!(decode(&Bytes::from_static(&STORED[..at]), &files), [None]);
        }
    }

    #[test]
    fn a_file_that_has_only_just_changed_is_not_kept() {
        let opened = SystemTime::UNIX_EPOCH + Duration::from_secs(100);
        let (cache, mut file) = (Cache { file: PathBuf::new(), opened }, sample().0);
        for (changed, kept) in [((99, 990_000_000), false), ((99, 1), true), ((99, 0), false)] {
            file.stamp.changed = changed;
            assert_eq!(cache.can_keep(&file), kept, "{changed:?}");
        }
    }
}
