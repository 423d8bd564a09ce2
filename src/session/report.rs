//! The ledger, added up.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use serde::Serialize;

use super::ledger::Entry;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Grouping {
    Day,
    Model,
    Command,
    Skill,
    Session,
}

/// Sums in the making.
pub struct Tally {
    zone: TimeZone,
    total: Figures,
    groups: BTreeMap<Grouping, BTreeMap<Option<String>, Figures>>,
}

#[derive(Debug, Serialize)]
pub struct Report {
    pub total: Figures,
    /// Days are in order, and the rest have the dearest first.
    pub by: BTreeMap<Grouping, Vec<Row>>,
}

#[derive(Debug, Serialize)]
pub struct Row {
    /// `None` for requests with no command, or no skill.
    pub name: Option<String>,
    #[serde(flatten)]
    pub figures: Figures,
}

#[derive(Debug, Default, Serialize)]
pub struct Figures {
    pub requests: u64,
    /// Of the requests whose price is known.
    pub cost_usd: f64,
    pub unpriced_requests: u64,
    pub input_tokens: u64,
    pub output_tokens: u64,
    pub cache_read_tokens: u64,
    pub cache_write_tokens: u64,
    /// The share of all prompt tokens that were read from the cache.
    pub cache_hit_rate: Option<f64>,
    /// Of the requests that succeeded.
    pub latency_ms: Option<Percentiles>,
    pub retries: u64,
    pub errors: u64,
    pub error_kinds: BTreeMap<String, u64>,
    #[serde(skip)]
    latencies: Vec<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Percentiles {
    pub p50: u64,
    pub p95: u64,
    pub p99: u64,
}

impl Tally {
    /// A day is a calendar day in `zone`.
    pub fn new(groupings: &[Grouping], zone: TimeZone) -> Self {
        let groups = groupings.iter().map(|grouping| (*grouping, BTreeMap::new())).collect();
        Self { zone, total: Figures::default(), groups }
    }

    pub fn add(&mut self, entry: &Entry) {
        self.total.add(entry);
        for (grouping, rows) in &mut self.groups {
            let names = match grouping {
                Grouping::Day => {
                    vec![Some(self.zone.to_datetime(entry.timestamp).date().to_string())]
                }
                Grouping::Model => vec![Some(entry.model.clone())],
                Grouping::Command => vec![entry.command.clone()],
                Grouping::Skill if entry.skills.is_empty() => vec![None],
                Grouping::Skill => entry.skills.iter().cloned().map(Some).collect(),
                Grouping::Session => vec![Some(entry.session.clone())],
            };
            for name in names {
                rows.entry(name).or_default().add(entry);
            }
        }
    }

    pub fn finish(self) -> Report {
        let by = self.groups.into_iter().map(|(grouping, rows)| {
            let rows =
                rows.into_iter().map(|(name, figures)| Row { name, figures: figures.finish() });
            let mut rows: Vec<Row> = rows.collect();
            if grouping != Grouping::Day {
                rows.sort_by(|a, b| b.figures.cost_usd.total_cmp(&a.figures.cost_usd));
            }
            (grouping, rows)
        });
        Report { total: self.total.finish(), by: by.collect() }
    }
}

impl Figures {
    pub fn prompt_tokens(&self) -> u64 {
        self.input_tokens
            .saturating_add(self.cache_read_tokens)
            .saturating_add(self.cache_write_tokens)
    }

    fn add(&mut self, entry: &Entry) {
        for (sum, part) in [
            (&mut self.requests, 1),
            (
                &mut self.unpriced_requests,
                (entry.cost_usd.is_none() && entry.error.is_none()).into(),
            ),
            (&mut self.input_tokens, entry.input_tokens),
            (&mut self.output_tokens, entry.output_tokens),
            (&mut self.cache_read_tokens, entry.cache_read_tokens),
            (&mut self.cache_write_tokens, entry.cache_write_tokens),
            (&mut self.retries, entry.retries.into()),
        ] {
            *sum = sum.saturating_add(part);
        }
        self.cost_usd += entry.cost_usd.unwrap_or_default();
        match &entry.error {
            Some(kind) => *self.error_kinds.entry(kind.clone()).or_default() += 1,
            None => self.latencies.push(entry.latency_ms),
        }
    }

    fn finish(mut self) -> Self {
        let prompt = self.prompt_tokens() as f64;
        self.cache_hit_rate = (prompt > 0.0).then(|| self.cache_read_tokens as f64 / prompt);
        self.latency_ms = Percentiles::of(&mut self.latencies);
        self.errors = self.error_kinds.values().sum();
        // A long sum of fractions ends in noise.
        self.cost_usd = (self.cost_usd * 1e9).round() / 1e9;
        self
    }
}

impl Percentiles {
    /// By nearest rank, so that each is a latency that was really seen.
    fn of(samples: &mut [u64]) -> Option<Self> {
        samples.sort_unstable();
        let at =
            |percent: usize| samples.get((samples.len() * percent).div_ceil(100).checked_sub(1)?);
        Some(Self { p50: *at(50)?, p95: *at(95)?, p99: *at(99)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let of =
            |mut samples: Vec<u64>| Percentiles::of(&mut samples).map(|p| [p.p50, p.p95, p.p99]);
        assert_eq!(of(vec![]), None);
        assert_eq!(of(vec![7]), Some([7, 7, 7]));
        assert_eq!(of(vec![40, 15, 50, 35, 20]), Some([35, 50, 50]));
        assert_eq!(of((1..=200).rev().collect()), Some([100, 190, 198]));
    }
}
