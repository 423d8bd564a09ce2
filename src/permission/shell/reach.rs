//! The files that a command reaches through a folder that it is given.

use std::path::Path;

use ignore::WalkBuilder;

use super::step::Reach;
use crate::permission::Policy;
use crate::permission::files::Access;
use crate::permission::places::{Place, has_protected_name};

const ENTRY_LIMIT: usize = 50_000;

/// The places below `folder` that need a verdict of their own: the first that a rule restricts or
/// that is protected, and links that lead out. `None` if there are too many entries to look at.
pub fn notable(policy: &Policy, access: Access, folder: &Path, reach: Reach) -> Option<Vec<Place>> {
    let (depth, links) = match reach {
        Reach::Tree { depth, links } => (depth, links),
        Reach::Search => (usize::MAX, false),
        Reach::Itself | Reach::Mention => return Some(Vec::new()),
    };
    let (restricts, writes) = (policy.restricts(access), access == Access::Write);
    if !(links || restricts) || !folder.is_dir() {
        return Some(Vec::new());
    }
    let start = Place::new(folder);
    let mut walk = WalkBuilder::new(&start.real);
    walk.standard_filters(reach == Reach::Search).max_depth(Some(depth)).follow_links(false);
    let mut places = Vec::new();
    for (count, entry) in walk.build().flatten().enumerate() {
        if count == ENTRY_LIMIT {
            return None;
        }
        let path = entry.path();
        if links && entry.path_is_symlink() {
            places.push(Place::new(path));
            continue;
        }
        let is_restricted = restricts && policy.bars(access, path);
        if is_restricted || (writes && has_protected_name(path)) {
            places.push(Place { written: path.to_owned(), real: path.to_owned() });
            break;
        }
    }
    places.retain(|place| {
        !policy.is_inside(access, place) || policy.path_obstacle(access, place).is_some()
    });
    Some(places)
}
