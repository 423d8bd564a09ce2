//! The flags that bound a run and judge its result.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Args, value_parser};
use jiff::SignedDuration;

use super::read_json;
use crate::agent::{Limits, Schema};
use crate::config::Config;

const HEADING: &str = "Limits and checks";

#[derive(Args, Clone, Debug, Default)]
pub struct ContractFlags {
    /// Stop after this many replies
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), help_heading = HEADING)]
    max_turns: Option<u32>,
    /// Stop once this much is spent
    #[arg(long, value_name = "USD", value_parser = dollars, help_heading = HEADING)]
    max_budget_usd: Option<f64>,
    /// Stop once this many tokens, in and out, are used
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..), hide_short_help = true, help_heading = HEADING)]
    max_total_tokens: Option<u64>,
    /// Stop after this long, such as 90, 10m or 1h30m
    #[arg(long, value_name = "TIME", value_parser = duration, help_heading = HEADING)]
    timeout: Option<Duration>,
    /// A shell line that must pass when the model stops
    #[arg(long, value_name = "LINE", help_heading = HEADING)]
    pub check: Option<String>,
    /// How often the model may mend a failed check or schema [default: 2]
    #[arg(long, value_name = "N", hide_short_help = true, help_heading = HEADING)]
    pub check_retries: Option<u32>,
    /// Answer with one JSON value that fits this schema
    #[arg(long, value_name = "JSON|FILE", help_heading = HEADING)]
    json_schema: Option<String>,
}

impl ContractFlags {
    pub fn limits(&self) -> Limits {
        Limits {
            turns: self.max_turns,
            time: self.timeout,
            cost: self.max_budget_usd,
            tokens: self.max_total_tokens,
        }
    }

    pub fn schema(&self, config: &Config) -> Result<Option<Arc<Schema>>> {
        let Some(given) = &self.json_schema else { return Ok(None) };
        let schema = Schema::new(read_json("--json-schema", given, config)?);
        Ok(Some(Arc::new(schema.context("--json-schema")?)))
    }
}

fn dollars(text: &str) -> Result<f64, &'static str> {
    let amount = text.trim_start_matches('$').parse().ok();
    amount
        .filter(|amount: &f64| amount.is_finite() && *amount > 0.0)
        .ok_or("give an amount above zero, such as 0.50")
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let duration = match text.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => text.parse::<SignedDuration>().ok().and_then(|signed| signed.try_into().ok()),
    };
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("give seconds, or a time such as 10m or 1h30m")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_seconds_or_has_units() {
        for (text, millis) in [("90", 90_000), ("0.5", 500), ("250ms", 250), ("1h30m", 5_400_000)] {
            assert_eq!(duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        for text in ["0", "-1", "-5m", "soon", "inf", "NaN", ""] {
            assert!(duration(text).is_err(), "{text}");
        }
    }
}
