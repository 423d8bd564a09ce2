//! `claude-cli usage`: cost, tokens and latency, from the ledger.

use anyhow::{Context, Result};
use console::Alignment::{Left, Right};
use jiff::ToSpan;
use jiff::civil::Date;
use serde_json::json;

use super::table::table;
use super::{Exit, misuse};
use crate::config::{Environment, Paths, clock};
use crate::session::{Figures, Grouping, Ledger, Report, Row, Tally};
use crate::ui;

const COLUMNS: [&str; 9] =
    ["COST", "REQUESTS", "IN", "OUT", "CACHED", "P50", "P95", "ERRORS", "RETRIES"];
const BAR_WIDTH: f64 = 12.0;

#[derive(clap::Args, Debug)]
pub struct UsageArgs {
    /// Group by these
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        default_value = "day,model,command,skill"
    )]
    by: Vec<Grouping>,
    /// Cover this many days, today included
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = clap::value_parser!(u16).range(1..))]
    days: u16,
    /// Cover this day and those after it
    #[arg(long, value_name = "YYYY-MM-DD", conflicts_with = "days")]
    since: Option<Date>,
    /// Print a JSON object
    #[arg(long)]
    json: bool,
}

pub async fn run(args: UsageArgs) -> Result<Exit> {
    let cwd = std::env::current_dir().context("cannot open the working folder")?;
    let ledger = Ledger::new(Paths::locate(&cwd, &Environment::of_process())?.state);
    let zone = clock::zone();
    let today = clock::now().date();
    let since = args.since.unwrap_or(today - i32::from(args.days - 1).days());
    let start = zone.to_timestamp(since.into()).map_err(misuse)?;

    let mut tally = Tally::new(&args.by, zone);
    if let skipped @ 1.. = ledger.read(start, |entry| tally.add(entry))? {
        ui::notice(&format!(
            "left out {skipped} line(s) that are damaged, or from a newer claude-cli"
        ));
    }
    let report = tally.finish();
    if args.json {
        ui::print_json(&json!({"since": since, "total": report.total, "by": report.by}))?;
    } else if report.total.requests == 0 {
        ui::print(&format!("No requests since {since}."))?;
    } else {
        ui::print(&render(&report, since))?;
    }
    Ok(Exit::Done)
}

fn render(Report { total, by }: &Report, since: Date) -> String {
    let mut lines = vec![line(format!("SINCE {since}"), COLUMNS.map(String::from))];
    lines.push(line("total".into(), cells(total)));
    for (grouping, rows) in by.iter().filter(|(_, rows)| rows.iter().any(|row| row.name.is_some()))
    {
        lines.extend([Vec::new(), vec![format!("BY {grouping:?}").to_uppercase()]]);
        // Where nothing has a price, as with a local model, the bars compare tokens instead.
        let size = |row: &Row| match total.cost_usd {
            0.0 => row.figures.prompt_tokens() as f64 + row.figures.output_tokens as f64,
            _ => row.figures.cost_usd,
        };
        let largest = rows.iter().map(size).fold(f64::MIN_POSITIVE, f64::max);
        for row in rows {
            let name = row.name.clone().unwrap_or("(none)".into());
            lines.push(line(
                name,
                cells(&row.figures).into_iter().chain([bar(size(row) / largest)]),
            ));
        }
    }
    let alignments = [&[Left][..], &[Right; COLUMNS.len()], &[Left]].concat();
    table(&alignments, &lines) + &footnotes(total)
}

fn line(name: String, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    [name].into_iter().chain(cells).collect()
}

fn cells(figures: &Figures) -> [String; COLUMNS.len()] {
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    let floor = if figures.unpriced_requests > 0 { ">" } else { "" };
    let decimals = if figures.cost_usd < 1.0 { 4 } else { 2 };
    [
        format!("{floor}${:.decimals$}", figures.cost_usd),
        figures.requests.to_string(),
        count(figures.prompt_tokens()),
        count(figures.output_tokens),
        or_dash(figures.cache_hit_rate.map(|rate| format!("{:.0}%", rate * 100.0))),
        or_dash(figures.latency_ms.map(|latency| duration(latency.p50))),
        or_dash(figures.latency_ms.map(|latency| duration(latency.p95))),
        figures.errors.to_string(),
        figures.retries.to_string(),
    ]
}

fn footnotes(total: &Figures) -> String {
    let mut notes = String::new();
    if total.errors > 0 {
        let kinds: Vec<_> =
            total.error_kinds.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
        notes += &format!("\nErrors: {}.", kinds.join(", "));
    }
    if let unpriced @ 1.. = total.unpriced_requests {
        notes += &format!(
            "\nA cost after > leaves out models with no known price: {unpriced} of {} requests.",
            total.requests
        );
    }
    notes
}

fn bar(share: f64) -> String {
    let eighths = (share * BAR_WIDTH * 8.0).ceil() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

fn count(tokens: u64) -> String {
    match tokens {
        0..10_000 => tokens.to_string(),
        10_000..999_500 => format!("{:.0}k", tokens as f64 / 1e3),
        _ => format!("{:.1}M", tokens as f64 / 1e6),
    }
}

fn duration(milliseconds: u64) -> String {
    match milliseconds {
        0..1000 => format!("{milliseconds}ms"),
        _ => format!("{:.1}s", milliseconds as f64 / 1e3),
    }
}
