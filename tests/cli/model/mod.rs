//! Providers, faults, replay and `map`.

mod batch;
mod connection;
mod faults;
mod map;
mod map_load;
mod map_rerun;
mod openai;
mod recipes;
mod replay;

use serde_json::Value;

use crate::support::{Project, Reply, Request, fail, say};

/// An error that asks for next to no wait.
fn busy(status: u16) -> Reply {
    fail(status, "api_error", "busy").header("retry-after-ms", "1")
}

/// A project with `/label`, whose prompt holds its arguments between `<<` and `>>`.
fn labelling() -> Project {
    Project::with(&[("~/.claude/commands/label.md", "Label <<$ARGUMENTS>>")])
}

fn item_in(prompt: &str) -> &str {
    prompt.rsplit_once("<<").unwrap().1.split_once(">>").unwrap().0
}

fn label(request: &Request) -> Reply {
    say(&format!("label of {}", item_in(&request.prompt())))
}

fn numbers(count: usize) -> Vec<String> {
    (1..=count).map(|number| number.to_string()).collect()
}

fn records(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn column(records: &[Value], field: &str) -> Vec<String> {
    records.iter().map(|record| record[field].as_str().unwrap().to_owned()).collect()
}
