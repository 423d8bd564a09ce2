//! A text as the terms that it holds, packed so that it can be searched straight from the cache.

use bytes::Bytes;

use super::words;
use crate::catalog::hash::{self, QuickMap};

/// What comes later in a body is reference matter, and would only swell the index.
const BODY_LIMIT: usize = 32 << 10;

/// The hash of a stemmed word.
pub type Term = u32;

/// How often something occurs in the name, the description and the body.
pub type Counts = [u16; 3];

const MOST: Counts = [1, 3, 31];
const SHIFTS: [u8; 3] = [7, 5, 0];

/// The length of each field in two bytes, then each term in four with its counts in one, in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Terms(pub Bytes);

impl Terms {
    pub fn lengths(&self) -> Counts {
        let lengths = self.0.as_chunks().0;
        [0, 1, 2].map(|field| lengths.get(field).copied().map_or(0, u16::from_be_bytes))
    }

    /// The place in `wanted`, which is in order, of each term that is also here, with its counts.
    pub fn shared_with(&self, wanted: &[Term]) -> impl Iterator<Item = (usize, Counts)> {
        let records = self.0.get(size_of::<Counts>()..).unwrap_or_default().as_chunks::<5>().0;
        let term = |&[a, b, c, d, _]: &[u8; 5]| Term::from_be_bytes([a, b, c, d]);
        wanted.iter().enumerate().filter_map(move |(at, wanted)| {
            let packed = records[records.binary_search_by_key(wanted, term).ok()?][4];
            Some((at, [0, 1, 2].map(|field| u16::from(packed >> SHIFTS[field]) & MOST[field])))
        })
    }

    fn pack(lengths: Counts, mut counts: Vec<(Term, Counts)>) -> Self {
        counts.sort_unstable_by_key(|(term, _)| *term);
        let mut bytes = Vec::with_capacity(size_of::<Counts>() + 5 * counts.len());
        bytes.extend(lengths.iter().flat_map(|length| length.to_be_bytes()));
        for (term, counts) in counts {
            bytes.extend(term.to_be_bytes());
            bytes.push(
                (0..3).map(|field| (counts[field].min(MOST[field]) as u8) << SHIFTS[field]).sum(),
            );
        }
        Self(bytes.into())
    }
}

/// Remembers the words that it has met, as stemming is most of the work.
#[derive(Default)]
pub struct Analyzer {
    known: QuickMap<u64, Box<[Term]>>,
}

impl Analyzer {
    pub fn document(&mut self, name: &str, about: &[&str], body: &str) -> Terms {
        let body = &body[..body.floor_char_boundary(BODY_LIMIT)];
        let mut lengths = Counts::default();
        let mut counts = QuickMap::<Term, Counts>::default();
        for (field, text) in [name, &about.join(" "), body].into_iter().enumerate() {
            self.each_term(text, |term| {
                let count = &mut counts.entry(term).or_default()[field];
                *count = count.saturating_add(1);
                lengths[field] = lengths[field].saturating_add(1);
            });
        }
        Terms::pack(lengths, counts.into_iter().collect())
    }

    pub fn each_term(&mut self, text: &str, mut take: impl FnMut(Term)) {
        let terms =
            |run| words::words(run).iter().map(|word| hash::of(word.as_bytes()) as Term).collect();
        for run in words::runs(text) {
            let known = self.known.entry(hash::of(run.as_bytes())).or_insert_with(|| terms(run));
            known.iter().copied().for_each(&mut take);
        }
    }
}
