//! Entries that get in each other's way: by name, or by a description that could be the other's.

use std::collections::{BTreeSet, HashMap, HashSet};

use unicode_segmentation::UnicodeSegmentation;

use super::Finding;
use crate::authoring::Selection;
use crate::catalog::{Entry, Kind, Standing};
use crate::config::Paths;

/// The share of two descriptions' words that both must have, in percent.
const ALIKE: usize = 80;
const FEWEST_WORDS: usize = 4;

pub(super) fn check(selection: &Selection, paths: &Paths) -> Vec<Finding> {
    let shadowed = selection.entries.iter().filter_map(|entry| {
        let Standing::Shadowed(by) = &entry.standing else { return None };
        let message = format!("the name `{}` goes to {}", entry.name, paths.short(by));
        let finding = Finding::warning("shadowed", 1, message).help("rename or remove one of them");
        Some(finding.in_file(&entry.path))
    });
    let chosen: HashSet<_> = selection.entries.iter().map(|entry| &entry.path).collect();
    let others = selection.catalog.entries().filter(|entry| !chosen.contains(&entry.path));
    let offered = |entry: &&Entry| entry.is_active() && entry.model_invocable;
    let all: Vec<_> = others.chain(&selection.entries).filter(offered).collect();
    let alike = pairs(&all).into_iter().filter(|(entry, _)| chosen.contains(&entry.path));
    let alike = alike.map(|(entry, twin)| {
        let message = format!("the description is nearly that of {}", paths.short(&twin.path));
        let line = entry.load().ok().and_then(|file| Some(file.front.field("description")?.line));
        Finding::warning("similar-description", line.unwrap_or(1), message)
            .help("say what sets this one apart, so that the model can choose")
            .in_file(&entry.path)
    });
    shadowed.chain(alike).collect()
}

/// Each entry that is like an earlier one, with that one.
fn pairs<'a>(entries: &[&'a Entry]) -> Vec<(&'a Entry, &'a Entry)> {
    let words = |entry: &&Entry| entry.description.unicode_words().map(str::to_lowercase).collect();
    let sets: Vec<BTreeSet<String>> = entries.iter().map(words).collect();
    let mut frequency = HashMap::<&String, usize>::new();
    sets.iter().flatten().for_each(|word| *frequency.entry(word).or_default() += 1);
    let mut holders = HashMap::<&String, Vec<usize>>::new();
    let mut pairs = Vec::new();
    for (at, set) in sets.iter().enumerate().filter(|(_, set)| set.len() >= FEWEST_WORDS) {
        // Two sets this alike share one of their rarest words, so no other pair is compared.
        let mut rarest: Vec<_> = set.iter().collect();
        rarest.sort_by_key(|word| frequency[word]);
        rarest.truncate(set.len() * (100 - ALIKE) / 100 + 1);
        let is_twin = |&&other: &&usize| {
            let shared = set.intersection(&sets[other]).count();
            are_rivals(entries[at], entries[other])
                && 100 * shared >= ALIKE * (set.len() + sets[other].len() - shared)
        };
        match rarest.iter().filter_map(|word| holders.get(word)).flatten().find(is_twin) {
            Some(&twin) => pairs.push((entries[at], entries[twin])),
            None => rarest.into_iter().for_each(|word| holders.entry(word).or_default().push(at)),
        }
    }
    pairs
}

/// Whether the model may have to choose between the two.
fn are_rivals(one: &Entry, other: &Entry) -> bool {
    one.name != other.name && (one.kind == Kind::Agent) == (other.kind == Kind::Agent)
}
