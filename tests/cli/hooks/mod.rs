//! Hooks.

mod conversation;
mod http;
mod sources;
mod tools;

use serde_json::{Value, json};

use crate::support::Project;

const USER_SETTINGS: &str = "~/.claude/settings.json";

fn command(line: &str) -> Value {
    json!({"type": "command", "command": line})
}

/// A hook that prints `answer`.
fn answering(answer: Value) -> Value {
    json!({"type": "command", "command": "echo", "args": [answer.to_string()]})
}

/// A hook that adds its input to a file that [`heard`] reads.
fn listener() -> Value {
    command(r#"cat >> "$CLAUDE_PROJECT_DIR/heard""#)
}

fn heard(project: &Project) -> Vec<Value> {
    project.read("heard").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn settings(hooks: &[(&str, Value)]) -> Value {
    let mut settings = json!({"hooks": {}});
    for (event, hook) in hooks {
        let (event, matcher) = event.split_once(' ').unwrap_or((event, ""));
        let groups = settings["hooks"].as_object_mut().unwrap().entry(event).or_insert(json!([]));
        groups.as_array_mut().unwrap().push(json!({"matcher": matcher, "hooks": [hook]}));
    }
    settings
}

/// A project whose user has these hooks. An event may be followed by a space and a matcher.
fn hooked(hooks: &[(&str, Value)]) -> Project {
    Project::with(&[(USER_SETTINGS, &settings(hooks).to_string())])
}
