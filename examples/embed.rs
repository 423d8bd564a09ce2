//! An agent inside a Rust program, with a typed tool of its own.
//!
//!     cargo run --example embed -- "How many words are in 'to be or not to be'?"

#![allow(clippy::print_stdout, clippy::print_stderr)]

use claude_cli::{Agent, Event};
use serde::Deserialize;
use serde_json::json;

#[derive(Deserialize)]
struct Passage {
    text: String,
}

async fn count_words(Passage { text }: Passage) -> Result<String, &'static str> {
    match text.split_whitespace().count() {
        0 => Err("the text is empty"),
        count => Ok(count.to_string()),
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let schema = json!({
        "type": "object",
        "properties": {"text": {"type": "string"}},
        "required": ["text"],
    });
    let mut agent = Agent::builder()
        .model("haiku")
        .max_turns(5)
        .tool("count_words", "Counts the words in a text.", schema, count_words)
        .on_event(|event| match event {
            Event::ToolStarted { name, input, .. } => eprintln!("{name} {input}"),
            Event::Notice(text) => eprintln!("{text}"),
            _ => {}
        })
        .start()
        .await?;

    for message in std::env::args().skip(1) {
        println!("{}", agent.send(&message).await?.text);
    }
    agent.close().await;
    Ok(())
}
