//! Conversations on disk, what they cost, and what can be seen of a run.

mod doctor;
mod faults;
mod logs;
mod otlp;
mod prefix;
mod resume;
mod sessions;
mod strictness;
mod usage;

use serde_json::Value;

use crate::support::{Project, Reply, Request, blocks, fail, plain};

const ID: &str = "0b6f1c52-7d0e-4c0a-9a41-5d3c2f8e7a10";

/// An error that is tried again with no wait to speak of.
fn overloaded() -> Reply {
    fail(529, "overloaded_error", "busy").header("retry-after-ms", "1")
}

fn transcript_of(id: &str) -> String {
    format!("~/.local/state/claude-cli/sessions/{id}.jsonl")
}

fn listing(project: &Project) -> Vec<Value> {
    let listed = project.run(&["sessions", "--all", "--json"], []).exits(0).json();
    listed.as_array().unwrap().clone()
}

/// All that the cache and thinking signatures bind, in their order.
fn prefix(request: &Request) -> Vec<Value> {
    let content = request.messages().iter().flat_map(|message| {
        blocks(message).into_iter().map(|block| Value::from_iter([message["role"].clone(), block]))
    });
    let fixed = [request.body["tools"].clone(), request.body["system"].clone()];
    fixed.into_iter().chain(content).map(|part| plain(&part)).collect()
}

#[track_caller]
fn assert_each_extends_the_last(requests: &[Request]) {
    for (index, pair) in requests.windows(2).enumerate() {
        let (earlier, later) = (prefix(&pair[0]), prefix(&pair[1]));
        for (place, part) in earlier.iter().enumerate() {
            assert_eq!(Some(part), later.get(place), "request {} changed part {place}", index + 1);
        }
    }
}
