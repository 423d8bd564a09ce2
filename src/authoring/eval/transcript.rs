//! What a run did, read from its `stream-json` output.

use std::fmt;
use std::path::Path;

use serde_json::Value;

/// The most that is kept of a run's output, or read of a file that it made.
pub const LIMIT: usize = 64 << 20;

/// The input that says what a call is about, for each of our tools.
const SUBJECTS: [&str; 8] =
    ["command", "file_path", "skill", "subagent_type", "url", "pattern", "query", "code"];

#[derive(Default)]
pub struct Transcript {
    pub exit: i32,
    pub calls: Vec<Call>,
    pub results: String,
    pub output: String,
    pub cost: f64,
    stderr: String,
}

pub struct Call {
    pub tool: String,
    pub subject: String,
}

impl Transcript {
    pub fn read(exit: i32, stdout: &str, stderr: String, root: &Path) -> Self {
        let mut run = Self { exit, stderr, ..Self::default() };
        for event in stdout.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok()) {
            for block in event["message"]["content"].as_array().into_iter().flatten() {
                match block["type"].as_str() {
                    Some("tool_use") => run.calls.push(Call::of(block, root)),
                    Some("tool_result") => run.results += &(text_of(&block["content"]) + "\n"),
                    _ => {}
                }
            }
            if event["type"] == "result" {
                run.output = text_of(&event["result"]);
                run.cost = event["total_cost_usd"].as_f64().unwrap_or_default();
            }
        }
        run
    }

    /// The end of stderr, to follow a sentence.
    pub fn last_words(&self) -> String {
        let lines: Vec<_> = self.stderr.lines().collect();
        lines[lines.len().saturating_sub(4)..].iter().flat_map(|line| ["\n", line]).collect()
    }
}

impl Call {
    fn of(block: &Value, root: &Path) -> Self {
        let input = &block["input"];
        let subject = SUBJECTS.iter().find_map(|key| input[key].as_str());
        let subject = subject.map_or_else(|| input.to_string(), String::from);
        let subject = subject.replace(&format!("{}/", root.display()), "");
        Self { tool: text_of(&block["name"]), subject }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}({})", self.tool, console::truncate_str(&self.subject, 80, "…"))
    }
}

fn text_of(content: &Value) -> String {
    match content {
        Value::Array(blocks) => blocks.iter().map(|block| text_of(&block["text"])).collect(),
        other => other.as_str().unwrap_or_default().to_owned(),
    }
}
