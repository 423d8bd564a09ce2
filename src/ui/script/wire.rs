//! The JSON messages of `claude -p`, which scripts and the Agent SDK parse.

use serde_json::{Map, Value, json};
use uuid::Uuid;

use crate::agent::{Halt, Limit, Outcome, Overview, Rejection, Spend};
use crate::catalog::Kind;
use crate::model::{Block, Usage};

/// The version of Claude Code whose protocol this is. The Agent SDK checks it.
pub const PROTOCOL_VERSION: &str = "2.1.248";

/// `message` with the fields that every line carries.
pub fn stamped(mut message: Value, session_id: &str) -> Value {
    message["session_id"] = session_id.into();
    message["uuid"] = Uuid::new_v4().to_string().into();
    message
}

pub fn init(overview: &Overview<'_>) -> Value {
    let Overview { runtime, catalog, .. } = overview;
    let config = &runtime.workspace.config;
    let names = |kinds: &[Kind]| {
        let entries =
            catalog.entries().filter(|entry| kinds.contains(&entry.kind) && entry.user_invocable);
        entries.map(|entry| entry.name.as_str()).collect::<Vec<_>>()
    };
    let plugins = catalog
        .plugins()
        .iter()
        .map(|plugin| json!({"name": plugin.name, "path": plugin.root.to_string_lossy()}));
    let key = ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"]
        .into_iter()
        .find(|name| config.env.get(name).is_some());
    json!({
        "type": "system",
        "subtype": "init",
        "cwd": config.paths.cwd.to_string_lossy(),
        "model": overview.model,
        "tools": overview.tools.iter().map(|tool| &tool.name).collect::<Vec<_>>(),
        "mcp_servers": runtime.servers.statuses(),
        "permissionMode": runtime.policy().mode().name(),
        "slash_commands": names(&[Kind::Skill, Kind::Command]),
        "skills": names(&[Kind::Skill]),
        "agents": names(&[Kind::Agent]),
        "plugins": plugins.collect::<Vec<_>>(),
        "output_style": "default",
        "apiKeySource": key.unwrap_or("none"),
        "claude_code_version": PROTOCOL_VERSION,
    })
}

/// A tool result whose content is a string if it is only text, as scripts expect.
pub fn simplified(Block(mut result): Block) -> Value {
    if let Some([only]) = result["content"].as_array().map(Vec::as_slice)
        && only["text"].is_string()
    {
        result["content"] = result["content"][0]["text"].take();
    }
    result
}

pub fn result(outcome: &Outcome) -> Value {
    let denials = outcome.refusals.iter().map(|refusal| {
        let call = &refusal.call;
        json!({"tool_name": call.name, "tool_use_id": call.id, "tool_input": call.input})
    });
    let mut result = json!({
        "type": "result",
        "subtype": subtype(outcome.halt.as_ref()),
        "is_error": !matches!(outcome.halt, None | Some(Halt::Blocked(_))),
        "result": outcome.answer,
        "terminal_reason": outcome.halt.as_ref().map_or("completed", Halt::kind),
        "stop_reason": outcome.stop_reason,
        "num_turns": outcome.turns,
        "duration_ms": outcome.duration.as_millis(),
        "duration_api_ms": outcome.spend.waited.as_millis(),
        "total_cost_usd": outcome.spend.cost(),
        "usage": tokens(&outcome.spend.usage()),
        "modelUsage": by_model(&outcome.spend),
        "permission_denials": denials.collect::<Vec<_>>(),
    });
    if let Some(value) = &outcome.structured {
        result["structured_output"] = value.clone();
    }
    if let Some(halt) = &outcome.halt {
        result["errors"] = json!([halt.to_string()]);
    }
    if let Some(Halt::Model(error)) = &outcome.halt {
        result["result"] = error.to_string().into();
        result["api_error_status"] = error.status().into();
    }
    stamped(result, &outcome.session_id)
}

/// An API error is a `success` with `is_error`, as in `claude`.
fn subtype(halt: Option<&Halt>) -> &'static str {
    match halt {
        None | Some(Halt::Blocked(_) | Halt::Model(_)) => "success",
        Some(Halt::Limit(Limit::Turns(_))) => "error_max_turns",
        Some(Halt::Limit(Limit::Cost(_) | Limit::Tokens(_))) => "error_max_budget_usd",
        Some(Halt::Rejected(Rejection::Schema(_))) => "error_max_structured_output_retries",
        Some(_) => "error_during_execution",
    }
}

fn tokens(usage: &Usage) -> Value {
    json!({
        "input_tokens": usage.input_tokens,
        "output_tokens": usage.output_tokens,
        "cache_creation_input_tokens": usage.cache_creation_input_tokens,
        "cache_read_input_tokens": usage.cache_read_input_tokens,
    })
}

fn by_model(spend: &Spend) -> Map<String, Value> {
    let rows = spend.by_model.iter().map(|(model, spent)| {
        let row = json!({
            "inputTokens": spent.usage.input_tokens,
            "outputTokens": spent.usage.output_tokens,
            "cacheReadInputTokens": spent.usage.cache_read_input_tokens,
            "cacheCreationInputTokens": spent.usage.cache_creation_input_tokens,
            "webSearchRequests": spent.usage.web_searches(),
            "costUSD": spent.cost,
            "contextWindow": spent.model.window,
            "maxOutputTokens": spent.model.max_output,
        });
        (model.clone(), row)
    });
    rows.collect()
}
