//! What a request asks for: its terms, and the entries that it names.

use std::collections::{BTreeMap, HashSet};

use super::terms::{Analyzer, Term};

/// Of a longer request only this much of each end counts. The middle is a pasted log or diff.
const END_SIZE: usize = 4 << 10;

pub struct Query {
    /// In order, each once.
    pub terms: Vec<Term>,
    /// For each term: 1 if it was said once, and towards 2 the more it was repeated.
    pub emphasis: Vec<f32>,
    /// Words that are written like names: `/deploy`, `git-commit`, `kit:review`.
    names: HashSet<String>,
    /// The request, if it is a single word.
    only_word: Option<String>,
}

impl Query {
    pub fn new(request: &str, analyzer: &mut Analyzer) -> Self {
        let (head, rest) = request.split_at(request.floor_char_boundary(END_SIZE));
        let tail = &rest[rest.floor_char_boundary(rest.len().saturating_sub(END_SIZE))..];
        let text = [head, tail].concat();
        let mut counts = BTreeMap::<Term, f32>::new();
        analyzer.each_term(&text, |term| *counts.entry(term).or_default() += 1.0);

        let text = text.trim().to_lowercase();
        let words = text
            .split_whitespace()
            .map(|word| word.trim_matches(|c: char| !c.is_alphanumeric() && c != '/'));
        let names = words.filter(|word| word.contains(['/', '-', '_', ':']));
        Self {
            terms: counts.keys().copied().collect(),
            emphasis: counts.values().map(|count| 2.0 * count / (count + 1.0)).collect(),
            names: names.map(|name| name.trim_start_matches('/').to_owned()).collect(),
            only_word: (!text.contains(char::is_whitespace) && text.len() >= 3).then_some(text),
        }
    }

    /// What an entry gains by its name, as a share of the best score that terms gave to any.
    pub fn naming(&self, name: &str) -> f32 {
        match &self.only_word {
            _ if self.names.contains(name) => 1.0,
            Some(word) if word.eq_ignore_ascii_case(name) => 1.0,
            // Stems do not match the start of a word, as in `kube`.
            Some(word) if name.contains(word) => 0.3,
            _ => 0.0,
        }
    }
}
