//! Ranking entries for a request: BM25F over name, description and body.

mod query;
mod terms;
#[cfg(test)]
mod tests;
mod words;

use std::array;

use query::Query;
use terms::Counts;
pub use terms::{Analyzer, Terms};

use super::Entry;

/// What one occurrence is worth in the name, the description and the body.
const WEIGHTS: [f32; 3] = [2.0, 1.0, 0.2];
/// How far a field's length is held against it (BM25's `b`). A long body mentions nearly
/// everything, so there only density counts.
const LENGTH_EFFECTS: [f32; 3] = [0.5, 0.75, 1.0];
/// Or a word in a body of one line would outweigh the same word in a name.
const SHORTEST_LENGTH: f32 = 0.25;
/// The weight at which a term earns half of what it can (BM25's `k1`).
const SATURATION: f32 = 2.0;

/// The entries that have something in common with the request, best first.
pub fn rank<'a>(entries: &[&'a Entry], request: &str) -> Vec<&'a Entry> {
    let mut analyzer = Analyzer::default();
    let query = Query::new(request, &mut analyzer);
    let documents: Vec<_> = entries.iter().map(|entry| entry.terms(&mut analyzer)).collect();
    let scores = scores(&documents, &query);
    let best = scores.iter().copied().fold(f32::EPSILON, f32::max);
    let mut hits: Vec<_> = entries.iter().copied().zip(scores).collect();
    hits.iter_mut().for_each(|(entry, score)| *score += best * query.naming(&entry.name));
    hits.retain(|(_, score)| *score > 0.0);
    // Stable, so that among equals the stronger scope comes first.
    hits.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    hits.into_iter().map(|(entry, _)| entry).collect()
}

fn scores(documents: &[Terms], query: &Query) -> Vec<f32> {
    let total = documents.len() as f32;
    let average = |field| {
        documents.iter().map(|terms| f32::from(terms.lengths()[field])).sum::<f32>() / total
    };
    let averages = array::from_fn(average);
    let mut holders = vec![0.0_f32; query.terms.len()];
    for terms in documents {
        terms.shared_with(&query.terms).for_each(|(at, _)| holders[at] += 1.0);
    }
    let rarity = |holders: f32| (1.0 + (total - holders + 0.5) / (holders + 0.5)).ln();
    let worth: Vec<f32> = holders
        .into_iter()
        .zip(&query.emphasis)
        .map(|(holders, emphasis)| rarity(holders) * emphasis)
        .collect();
    let score = |terms: &Terms| {
        let weights = field_weights(terms.lengths(), averages);
        let earned = terms.shared_with(&query.terms).map(|(at, counts)| {
            let weight: f32 =
                counts.iter().zip(weights).map(|(&count, weight)| f32::from(count) * weight).sum();
            worth[at] * weight / (weight + SATURATION)
        });
        earned.sum()
    };
    documents.iter().map(score).collect()
}

fn field_weights(lengths: Counts, averages: [f32; 3]) -> [f32; 3] {
    array::from_fn(|field| {
        let length = (f32::from(lengths[field]) / averages[field].max(1.0)).max(SHORTEST_LENGTH);
        WEIGHTS[field] / (1.0 + LENGTH_EFFECTS[field] * (length - 1.0))
    })
}
