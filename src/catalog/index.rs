//! Reading the files of one root: just their heads in a small library, or else through the cache.

use anyhow::Result;

use super::cache::{Cache, Digest};
use super::roots::Root;
use super::search::{Analyzer, Terms};
use super::summary::{Summary, read_markdown};
use super::walk::Found;
use super::{Frontmatter, parallel};
use crate::config::Paths;

/// Up to this many files are read sooner than a cache is kept, and seldom need ranking.
pub const SMALL_LIBRARY: usize = 40;

/// What is learnt of each file, in order.
pub type Readings = Vec<Result<(Summary, Option<Terms>)>>;

pub fn heads(files: &[Found]) -> Readings {
    files.iter().map(|file| Ok((Summary::read(&file.path, file.stamp.size)?, None))).collect()
}

pub fn cached(paths: &Paths, root: &Root, files: &[Found]) -> Readings {
    let cache = Cache::new(paths, root);
    let known = cache.load(files);
    let missing: Vec<&Found> =
        files.iter().zip(&known).filter(|(_, is)| is.is_none()).map(|(file, _)| file).collect();
    let fresh = parallel::in_runs(&missing, |run| {
        let mut analyzer = Analyzer::default();
        run.iter()
            .map(|file| digest(&file.route, &read_markdown(&file.path)?, &mut analyzer))
            .collect()
    });
    let has_news =
        missing.iter().zip(&fresh).any(|(file, read)| read.is_ok() && cache.can_keep(file));
    let mut fresh = fresh.into_iter();
    let digests: Vec<Result<Digest>> =
        known.into_iter().filter_map(|known| known.map(Ok).or_else(|| fresh.next())).collect();
    if has_news {
        cache.store(
            files.iter().zip(&digests).filter_map(|(file, read)| Some((file, read.as_ref().ok()?))),
        );
    }
    digests
        .into_iter()
        .map(|read| read.map(|Digest { summary, terms }| (summary, Some(terms))))
        .collect()
}

pub fn digest(route: &str, text: &str, analyzer: &mut Analyzer) -> Result<Digest> {
    let (front, body) = Frontmatter::split(text)?;
    let summary = Summary::of(&front, body);
    let name = match &summary.name {
        Some(name) if name != route => &format!("{route} {name}"),
        _ => route,
    };
    let about = [&*summary.description, summary.when_to_use.as_deref().unwrap_or_default()];
    Ok(Digest { terms: analyzer.document(name, &about, body), summary })
}
