//! WebSearch. The API's server tool runs in a request of its own, so that the gate sees each search.

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::agent::Agent;
use crate::agent::request::Query;
use crate::model::{Block, Message, Options, Reply, ToolSpec};
use crate::permission::Action;
use crate::tools::{Context, Output, Plan, Tool};

const SYSTEM: &str = "Search the web for what the user asks, and report what you find, briefly.";
const MAX_SEARCHES: u32 = 5;

pub struct WebSearch(pub Arc<Agent>);

#[derive(Deserialize)]
pub struct Input {
    query: String,
    #[serde(default)]
    allowed_domains: Vec<String>,
    #[serde(default)]
    blocked_domains: Vec<String>,
}

impl Tool for WebSearch {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        let domains = json!({"type": "array", "items": {"type": "string"}});
        ToolSpec {
            name: "WebSearch".into(),
            description: "Searches the web. Cite the sources that you use.".into(),
            input_schema: json!({
                "type": "object",
                "properties": {"query": {"type": "string"}, "allowed_domains": domains, "blocked_domains": domains},
                "required": ["query"],
            }),
        }
    }

    fn plan(&self, input: &Input, _: &Context) -> Result<Plan> {
        ensure!(!input.query.trim().is_empty(), "`query` is empty");
        ensure!(
            input.allowed_domains.is_empty() || input.blocked_domains.is_empty(),
            "give `allowed_domains` or `blocked_domains`, not both"
        );
        Ok(Plan { action: Action::Opaque, subject: input.query.clone() })
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let mut tool =
            json!({"type": "web_search_20250305", "name": "web_search", "max_uses": MAX_SEARCHES});
        for (key, domains) in
            [("allowed_domains", input.allowed_domains), ("blocked_domains", input.blocked_domains)]
        {
            if !domains.is_empty() {
                tool[key] = domains.into();
            }
        }
        let options = &Options { server_tools: vec![tool], ..Options::default() };
        let messages = &[Message::user(vec![Block::text(&input.query)])];
        let query = Query { system: SYSTEM, tools: &[], messages, options, shown: false };
        let reply = self.0.query(query, &context.cancel).await?;

        let sources = sources(&reply);
        let failure =
            reply.content.iter().find_map(|block| block.0["content"]["error_code"].as_str());
        if let (Some(code), []) = (failure, &*sources) {
            return Ok(Output::error(format!("The search failed: {code}")));
        }
        let list: String = sources.iter().map(|source| format!("\n- {source}")).collect();
        if !list.is_empty() {
            self.0.notice(&format!("sources for {:?}:{list}", input.query));
        }
        let text = self.0.runtime.launcher.clip(&format!("{}\n\nSources:{list}", reply.text()));
        Ok(Output {
            details: json!({"query": input.query, "sources": sources}),
            ..Output::text(text)
        })
    }
}

/// The pages that the reply cites or, if it cites none, those that the search found.
fn sources(reply: &Reply) -> Vec<String> {
    let pages_under = |key: &str| {
        let mut pages = Vec::new();
        for page in reply.content.iter().filter_map(|block| block.0[key].as_array()).flatten() {
            pages.extend(describe(page).filter(|page| !pages.contains(page)));
        }
        pages
    };
    Some(pages_under("citations"))
        .filter(|cited| !cited.is_empty())
        .unwrap_or_else(|| pages_under("content"))
}

fn describe(page: &Value) -> Option<String> {
    Some(format!("{} <{}>", page["title"].as_str().unwrap_or("untitled"), page["url"].as_str()?))
}
