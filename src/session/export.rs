//! A conversation as a document, for people or for programs.

use serde_json::{Value, json};

use super::history::History;
use super::record::{Opening, Record};
use crate::model::{Block, Message, Role};

/// How many lines of a tool's input or result an outline shows, and how much of each.
const GLIMPSE: (usize, usize) = (4, 160);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Markdown with tool calls and results cut short, and no thinking.
    Outline,
    Markdown,
    Json,
}

pub fn export(opening: &Opening, records: Vec<Record>, format: Format) -> String {
    if format == Format::Json {
        let mut document = json!(opening);
        document.as_object_mut().and_then(|fields| fields.shift_remove("type"));
        document["records"] = json!(records);
        return format!("{document:#}\n");
    }
    let mut page = Page { parts: Vec::new(), speaker: None, is_brief: format == Format::Outline };
    page.introduce(opening);
    // Results are stored as their calls end, and read best in the order of the calls.
    let mut history = History::default();
    for record in records {
        match record {
            Record::Compaction { .. } => {
                history.messages.iter().for_each(|message| page.message(message));
                page.mark_compaction();
            }
            Record::ThinkingDropped => continue,
            _ => {}
        }
        history.apply(record);
    }
    history.messages.iter().for_each(|message| page.message(message));
    page.parts.join("\n\n") + "\n"
}

struct Page {
    parts: Vec<String>,
    speaker: Option<Role>,
    is_brief: bool,
}

impl Page {
    fn introduce(&mut self, Opening { header, title, started, .. }: &Opening) {
        self.parts.push(format!("# {}", header.name.as_ref().unwrap_or(title)));
        self.parts.push(format!(
            "- Conversation: {}\n- Started: {started:.0}\n- Folder: {}\n- Model: {}",
            header.id,
            header.cwd.display(),
            header.model
        ));
    }

    fn mark_compaction(&mut self) {
        self.parts
            .push("---\n\n*From here on, the model no longer saw the messages above.*".into());
        self.speaker = None;
    }

    fn message(&mut self, message: &Message) {
        for block in message.content() {
            // A result reads best under the call that it answers.
            if block.kind() != "tool_result"
                && self.speaker.replace(message.role) != Some(message.role)
            {
                self.parts.push(format!("## {:?}", message.role));
            }
            self.parts.extend(self.block(block));
        }
    }

    fn block(&self, block: &Block) -> Option<String> {
        let field = |name| block.0[name].as_str().unwrap_or_default();
        Some(match block.kind() {
            "text" => field("text").trim_end().into(),
            "thinking" if !self.is_brief && !field("thinking").is_empty() => {
                format!("> {}", field("thinking").trim_end().replace('\n', "\n> "))
            }
            "thinking" | "redacted_thinking" => return None,
            "tool_use" | "server_tool_use" => {
                let input = &block.0["input"];
                let input = if self.is_brief { input.to_string() } else { format!("{input:#}") };
                format!("**{}**\n\n{}", field("name"), self.fenced("json", &input))
            }
            "tool_result" => {
                let label = if block.0["is_error"] == true { "Error" } else { "Result" };
                format!("*{label}*\n\n{}", self.fenced("", &text_of(&block.0["content"])))
            }
            other => format!("*({other})*"),
        })
    }

    /// The fence is longer than any run of backticks inside, so that output cannot close it.
    fn fenced(&self, language: &str, text: &str) -> String {
        let text = if self.is_brief { glimpse(text) } else { text.trim_end().into() };
        let longest = text.split(|character| character != '`').map(str::len).max();
        let fence = "`".repeat(longest.unwrap_or_default().max(2) + 1);
        format!("{fence}{language}\n{text}\n{fence}")
    }
}

fn text_of(content: &Value) -> String {
    match content {
        Value::Array(blocks) => blocks.iter().map(text_of).collect::<Vec<_>>().join("\n"),
        Value::String(text) => text.clone(),
        _ if content["type"] == "text" => text_of(&content["text"]),
        _ => content["type"].as_str().map(|kind| format!("({kind})")).unwrap_or_default(),
    }
}

fn glimpse(text: &str) -> String {
    let (height, width) = GLIMPSE;
    let shorten = |line| console::truncate_str(line, width, "…").into_owned();
    let mut lines: Vec<String> = text.lines().take(height).map(shorten).collect();
    if let more @ 1.. = text.lines().count() - lines.len() {
        lines.push(format!("… {more} more"));
    }
    lines.join("\n")
}
