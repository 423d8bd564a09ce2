use serde_json::{Value, json};

use super::overloaded;
use crate::support::{Project, Run, assert_holds, assert_lacks, fail, say, tool};

const LEDGER: &str = "~/.local/state/claude-cli/usage/2026-03-01.jsonl";
const FIXTURE: &str = include_str!("../../fixtures/usage-v1.jsonl");

fn report(ledger: &str, zone: &str, flags: &[&str]) -> Run {
    let project = Project::with(&[(LEDGER, ledger)]);
    project.cli(&[&["usage"], flags].concat()).env("TZ", zone).run([])
}

fn requests_by(report: &Value, grouping: &str) -> Value {
    let rows = report["by"][grouping].as_array().unwrap();
    rows.iter().map(|row| json!([row["name"], row["requests"]])).collect()
}

#[test]
fn the_first_format_adds_up() {
    let report = report(FIXTURE, "UTC0", &["--since", "2026-03-01", "--json"]).exits(0).json();
    assert_eq!(
        report["total"],
        json!({
            "requests": 4, "cost_usd": 0.0204, "unpriced_requests": 1,
            "input_tokens": 12000, "output_tokens": 650, "cache_read_tokens": 4000, "cache_write_tokens": 4000,
            "cache_hit_rate": 0.2, "latency_ms": {"p50": 1800, "p95": 7000, "p99": 7000},
            "retries": 6, "errors": 1, "error_kinds": {"overloaded_error": 1},
        })
    );
    assert_eq!(requests_by(&report, "skill"), json!([[null, 2], ["pdf", 1], ["tides", 2]]));
}

#[test]
fn the_table_has_bars_and_says_what_it_leaves_out() {
    let run = report(FIXTURE, "UTC0", &["--since", "2026-03-01", "--by", "model,skill"]);
    insta::assert_snapshot!(run.exits(0).out, @"
    SINCE 2026-03-01       COST  REQUESTS    IN  OUT  CACHED    P50    P95  ERRORS  RETRIES
    total              >$0.0204         4   20k  650     20%   1.8s   7.0s       1        6

    BY MODEL
    claude-sonnet-5-5   $0.0204         2   10k  600     40%  900ms   1.8s       0        2  ████████████
    claude-opus-5-5     $0.0000         1     0    0       -      -      -       1        4
    qwen3              >$0.0000         1   10k   50      0%   7.0s   7.0s       0        0

    BY SKILL
    (none)              $0.0140         2  5000  200      0%   1.8s   1.8s       1        4  ████████████
    pdf                 $0.0064         1  5000  400     80%  900ms  900ms       0        2  █████▌
    tides              >$0.0064         2   15k  450     27%  900ms   7.0s       0        2  █████▌

    Errors: 1 overloaded_error.
    A cost after > leaves out models with no known price: 1 of 4 requests.
    ");
}

#[test]
fn a_day_is_the_users_day() {
    let days =
        |since| requests_by(&report(FIXTURE, "JST-9", &["--since", since, "--json"]).json(), "day");
    assert_eq!(days("2026-03-01"), json!([["2026-03-01", 3], ["2026-03-02", 1]]));
    assert_eq!(days("2026-03-02"), json!([["2026-03-02", 1]]));
}

#[test]
fn a_damaged_line_is_counted_and_costs_only_itself() {
    let ledger = format!("\u{feff}{}{{\"version\":1,\"times", FIXTURE.replace('\n', "\r\n"));
    let run = report(&ledger, "UTC0", &["--since", "2026-03-01", "--json"]);
    assert_eq!(run.json()["total"]["requests"], 4);
    assert_holds(&run.err, "left out 1 line");
}

#[test]
fn a_run_is_charged_to_its_model_command_and_skills() {
    let project = Project::with(&[
        (".claude/commands/sail.md", "Plan a trip."),
        (".claude/skills/tides/SKILL.md", "---\ndescription: Predicts tides\n---\nUse the tables."),
    ]);
    let cached = say("ok").usage(json!({"cache_read_input_tokens": 1000}));
    project
        .run(
            &["/sail", "--model", "claude-sonnet-5-5"],
            [overloaded(), tool("Skill", json!({"skill": "tides"})), cached],
        )
        .exits(0);
    project
        .run(&["-p", "hi", "--model", "claude-opus-5-5"], [fail(401, "authentication_error", "no")])
        .exits(1);

    let report = project.run(&["usage", "--json"], []).json();

    // 200 in at $2, 40 out at $10 and 1,000 from the cache at $0.10, each per million.
    assert_eq!(report["total"]["cost_usd"], 0.0009);
    assert_eq!(report["total"]["retries"], 1);
    assert_eq!(report["total"]["error_kinds"], json!({"authentication_error": 1}));
    assert_eq!(
        requests_by(&report, "model"),
        json!([["claude-sonnet-5-5", 2], ["claude-opus-5-5", 1]])
    );
    assert_eq!(requests_by(&report, "command"), json!([["sail", 2], [null, 1]]));
    assert_eq!(requests_by(&report, "skill"), json!([["tides", 1], [null, 2]]));
}

#[test]
fn the_daily_warning_counts_earlier_runs() {
    let project = Project::with(&[("~/.claude/settings.json", r#"{"dailySpendWarningUsd": 1.5}"#)]);
    let one_dollar = || [say("ok").usage(json!({"input_tokens": 0, "output_tokens": 100_000}))];
    let spend = || {
        project
            .run(&["-p", "hi", "--model", "claude-sonnet-5-5"], one_dollar())
            .exits(0)
            .err
            .clone()
    };

    assert_lacks(&(spend() + &spend()), "today");
    assert_holds(&spend(), "today's requests have cost $2.00");
}
