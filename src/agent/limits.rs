//! The bounds that a user puts on a run.

use std::time::Duration;

use anyhow::anyhow;

use super::{Halt, Limit, Spend};
use crate::model::Model;

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// Replies to one user message.
    pub turns: Option<u32>,
    /// The time for one user message.
    pub time: Option<Duration>,
    /// US dollars, for all the conversations of the run together.
    pub cost: Option<f64>,
    /// Tokens in and out, for all of them together.
    pub tokens: Option<u64>,
}

impl Limits {
    /// Whether one more request may go to `model`. The last one may cross the line.
    pub fn check_budget(&self, spend: &Spend, model: &Model) -> Result<(), Halt> {
        if let Some(most) = self.cost {
            let Some(cost) = spend.cost().filter(|_| model.has_price()) else {
                let unpriced = spend.by_model.iter().find(|(_, spent)| spent.cost.is_none());
                return Err(Halt::Misuse(anyhow!(
                    "--max-budget-usd needs the price of {}, which is not known\n\
                     Add it to the `models` setting, or use --max-total-tokens.",
                    unpriced.map_or(&model.id, |(id, _)| id)
                )));
            };
            if cost >= most {
                return Err(Limit::Cost(most).into());
            }
        }
        let usage = spend.usage();
        match self.tokens {
            Some(most) if usage.prompt_tokens() + usage.output_tokens >= most => {
                Err(Limit::Tokens(most).into())
            }
            _ => Ok(()),
        }
    }
}
