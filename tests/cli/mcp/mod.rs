//! MCP servers.

mod failures;
mod http;
mod sources;
mod using;

use serde_json::{Value, json};

use crate::support::{Project, Reply, tool};

const SERVER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/mcp/server.sh");

/// The entry for `server.sh`.
pub fn entry() -> Value {
    json!({"command": "bash", "args": [SERVER], "env": {"LOG": "log"}})
}

/// The entry for `server.sh`, started after a line of shell.
fn entry_after(line: &str) -> Value {
    json!({"command": "bash", "args": ["-c", format!("{line}\nexec bash \"$0\""), SERVER]})
}

pub fn config(servers: Value) -> String {
    json!({"mcpServers": servers}).to_string()
}

/// A project whose user has these servers, and allows every tool of the one named `s`.
fn served(servers: Value) -> Project {
    Project::with(&[
        ("~/.claude.json", &config(servers)),
        ("~/.claude/settings.json", r#"{"permissions": {"allow": ["mcp__s"]}}"#),
    ])
}

fn greet() -> Reply {
    tool("mcp__s__greet", json!({"who": "Ada"}))
}
