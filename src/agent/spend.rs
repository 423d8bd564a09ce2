//! What requests have cost.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use crate::model::{Model, Usage};

#[derive(Clone, Debug, Default)]
pub struct Spend {
    pub by_model: BTreeMap<String, Spent>,
    /// The time spent waiting for replies.
    pub waited: Duration,
}

#[derive(Clone, Debug)]
pub struct Spent {
    pub model: Arc<Model>,
    pub usage: Usage,
    /// In US dollars; `None` if the model's price is not known.
    pub cost: Option<f64>,
}

impl Spend {
    pub fn add(&mut self, more: &Spent, waited: Duration) {
        self.waited += waited;
        (self.by_model.entry(more.model.id.clone()))
            .and_modify(|spent| {
                spent.usage += &more.usage;
                spent.cost = spent.cost.zip(more.cost).map(|(before, now)| before + now);
            })
            .or_insert_with(|| more.clone());
    }

    /// `None` if any model's price is not known.
    pub fn cost(&self) -> Option<f64> {
        self.by_model.values().try_fold(0.0, |sum, spent| Some(sum + spent.cost?))
    }

    pub fn usage(&self) -> Usage {
        let mut total = Usage::default();
        self.by_model.values().for_each(|spent| total += &spent.usage);
        total
    }
}
