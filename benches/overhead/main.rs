//! What claude-cli itself costs, in time and memory, with a scripted model on loopback.
//!
//!     cargo bench --bench overhead -- [WORKLOAD...] [--runs N] [--binary PATH] [--no-peers]
//!
//! Agents take turns within each round, so that a ratio compares runs that met the same machine.

#![allow(clippy::unwrap_used, clippy::print_stdout, reason = "it reports, or it panics")]

mod agent;
mod floor;
mod race;
mod service;
mod solo;
mod stopwatch;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../../tests/cli/support/mod.rs"]
mod support;

use std::path::PathBuf;

use clap::Parser;

use agent::Agent;
use race::Race;
use solo::Solo;
use support::Project;

const ONE_SHOT: Race = Race { calls: 0, skills: 0, is_secure: false, is_cold: false };

enum Workload {
    Race(Race),
    Solo(fn(&Solo) -> String),
}

const WORKLOADS: [(&str, Workload); 13] = [
    ("one-shot", Workload::Race(ONE_SHOT)),
    ("one-shot-tls", Workload::Race(Race { is_secure: true, ..ONE_SHOT })),
    ("loop-50", Workload::Race(Race { calls: 50, ..ONE_SHOT })),
    ("loop-500", Workload::Race(Race { calls: 500, ..ONE_SHOT })),
    ("skills-1k", Workload::Race(Race { skills: 1_000, ..ONE_SHOT })),
    ("skills-1k-cold", Workload::Race(Race { skills: 1_000, is_cold: true, ..ONE_SHOT })),
    ("skills-10k", Workload::Race(Race { skills: 10_000, ..ONE_SHOT })),
    ("skills-10k-cold", Workload::Race(Race { skills: 10_000, is_cold: true, ..ONE_SHOT })),
    ("verdict", Workload::Solo(Solo::verdict)),
    ("resume", Workload::Solo(Solo::resume)),
    ("subagents", Workload::Solo(Solo::subagents)),
    ("prompt", Workload::Solo(Solo::prompt)),
    ("map", Workload::Solo(Solo::map)),
];

/// Times claude-cli beside a bare client, and beside claude, codex, pi and opencode if on PATH
#[derive(Parser)]
struct Options {
    /// Run only these
    #[arg(value_parser = WORKLOADS.map(|(name, _)| name), value_delimiter = ',')]
    workloads: Vec<String>,
    /// Rounds to take the median of, after one that warms up
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// The claude-cli to measure
    #[arg(long, default_value = Project::BINARY)]
    binary: PathBuf,
    /// Leave the other agents out
    #[arg(long)]
    no_peers: bool,
    /// `cargo bench` passes this, and `cargo test --all-targets` does not
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    match arguments.get(1).map(String::as_str) {
        Some(floor::ROLE) => floor::main(),
        Some(stopwatch::ROLE) => stopwatch::main(&arguments[2..]),
        _ if arguments.iter().any(|word| word == "--bench") => run(&Options::parse()),
        _ => {}
    }
}

fn run(options: &Options) {
    let (binary, runs) = (options.binary.canonicalize().expect("--binary"), options.runs.into());
    let mut agents = vec![Agent::ours(binary.clone()), Agent::floor()];
    if !options.no_peers {
        agents.extend(Agent::peers());
    }
    let cores = std::thread::available_parallelism().unwrap();
    println!("Medians of {runs} runs on {cores} cores.");
    for (name, workload) in &WORKLOADS {
        if options.workloads.is_empty() || options.workloads.iter().any(|chosen| chosen == name) {
            let report = match workload {
                Workload::Race(race) => race.run(&agents, runs),
                Workload::Solo(measure) => measure(&Solo { binary: binary.clone(), runs }),
            };
            println!("\n{name}\n  {}", report.replace('\n', "\n  "));
        }
    }
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}
