//! Numbers as a person wants them at a glance.

use std::time::Duration;

/// `950`, `12.3k`, `1.2M`.
pub fn tokens(count: u64) -> String {
    let (value, unit) = match count {
        0..1000 => return count.to_string(),
        1000..999_950 => (count as f64 / 1e3, 'k'),
        _ => (count as f64 / 1e6, 'M'),
    };
    format!("{}{unit}", format!("{value:.1}").trim_end_matches(".0"))
}

/// `0.4s`, `12s`, `3m 05s`.
pub fn duration(time: Duration) -> String {
    match time.as_secs() {
        0..10 => format!("{:.1}s", time.as_secs_f64()),
        seconds @ 10..60 => format!("{seconds}s"),
        seconds => format!("{}m {:02}s", seconds / 60, seconds % 60),
    }
}

pub fn dollars(amount: f64) -> String {
    if amount > 0.0 && amount < 0.1 { format!("${amount:.4}") } else { format!("${amount:.2}") }
}

/// `1 line`, `2 lines`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short() {
        let counts = [999, 1000, 12_345, 200_000, 999_999].map(tokens);
        assert_eq!(counts, ["999", "1k", "12.3k", "200k", "1M"]);
        let times = [420, 12_900, 185_000].map(Duration::from_millis).map(duration);
        assert_eq!(times, ["0.4s", "12s", "3m 05s"]);
        assert_eq!([0.0, 0.00123, 1.5].map(dollars), ["$0.00", "$0.0012", "$1.50"]);
    }
}
