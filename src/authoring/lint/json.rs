//! Settings, hooks and MCP servers, judged by the code that loads them.

use std::path::Path;

use serde_json::{Map, Value};

use super::{Finding, Level, keys};
use crate::agent::hooks;
use crate::config::{Config, Layer, Scope, Settings, text};
use crate::permission::{Policy, PolicyFlags};
use crate::tools::mcp;

const RULE: &str = "bad-settings";
/// A slip in one of these would drop a restriction without a word.
const GUARDS: [&str; 4] = ["permissions", "hooks", "sandbox", "mcpServers"];

/// Gives the line that a message is about.
type Locate<'a> = &'a dyn Fn(&str) -> usize;

pub(super) fn check(path: &Path, config: &Config) -> Vec<Finding> {
    let source = match text::read(path, text::INSTRUCTION_LIMIT) {
        Ok(source) if source.trim().is_empty() => return Vec::new(),
        Ok(source) => source,
        Err(error) => return vec![Finding::unreadable(&error.to_string())],
    };
    let values: Map<String, Value> = match serde_json::from_str(&source) {
        Ok(values) => values,
        Err(error) => {
            let message = format!("this is not a JSON object: {error}");
            let help = "JSON allows no comments and no comma before a closing bracket";
            return vec![Finding::error(RULE, error.line().max(1), message).help(help)];
        }
    };
    let locate = |message: &str| line_of_quoted(message, &source);
    let mut findings: Vec<_> = values.keys().filter_map(|key| stray_key(key, &locate)).collect();
    findings.extend(values.get("hooks").into_iter().flat_map(|value| hooks(value, &locate)));
    let servers = values.get("mcpServers").and_then(Value::as_object).map(mcp::problems);
    findings.extend(servers.into_iter().flatten().map(|message| {
        Finding::error(RULE, locate(&message), message)
            .help("give a server a `command`, or a `type` and a `url`")
    }));
    findings.extend(permissions(path, values, config, &locate));
    findings
}

pub(super) fn hooks(definitions: &Value, locate: Locate) -> Vec<Finding> {
    let finding = |problem: hooks::HookProblem| {
        let level = if problem.is_serious { Level::Error } else { Level::Warning };
        Finding::new(level, "hook", locate(&problem.message), problem.message)
            .help("docs/hooks.md lists the events, types and matchers that work")
    };
    hooks::problems(definitions).into_iter().map(finding).collect()
}

pub(super) fn bad_rule(line: usize, message: String) -> Finding {
    Finding::error("bad-rule", line, message)
        .help("rules look like `Edit`, `Bash(make test *)`, `Read(./.env)` or `mcp__server__tool`")
}

fn stray_key(key: &str, locate: Locate) -> Option<Finding> {
    let help = match keys::nearest(key, &GUARDS) {
        _ if matches!(key, "allow" | "ask" | "deny") => "move it into `permissions`".to_owned(),
        Some((meant, _)) if meant != key => format!("write `{meant}`"),
        _ => return None,
    };
    let message = format!("`{key}` has no effect");
    Some(Finding::error("misspelt-key", locate(&message), message).help(help))
}

fn permissions(
    path: &Path,
    values: Map<String, Value>,
    config: &Config,
    locate: Locate,
) -> Vec<Finding> {
    let is_personal = path.starts_with(&config.paths.personal);
    let scope = if is_personal { Scope::User } else { Scope::Project };
    let anchor = config.paths.project.clone();
    let layer = Layer { scope, path: path.to_owned(), anchor, values: values.into() };
    let config = Config { settings: Settings { layers: vec![layer] }, ..config.clone() };
    let messages = match Policy::new(&config, &PolicyFlags::default()) {
        Ok((_, notices)) => notices,
        Err(error) => vec![format!("{error:#}")],
    };
    let prefixes = [path.display().to_string(), config.paths.short(path)].map(|name| name + ": ");
    let finding = |message: String| {
        let message =
            prefixes.iter().find_map(|name| message.strip_prefix(name)).unwrap_or(&message);
        Finding::error(RULE, locate(message), message)
            .help("docs/permissions.md lists the keys, modes and forms of rule")
    };
    messages.into_iter().map(finding).collect()
}

/// The line of the first JSON string that the message names, in backticks or as a dotted key.
fn line_of_quoted(message: &str, source: &str) -> usize {
    let quoted = message.split('`').skip(1).step_by(2);
    let words = message.split(['`', ' ', ':']);
    let keys = words.clone().filter_map(|word| Some(word.rsplit_once('.')?.1));
    let names = quoted.chain(keys).chain(words).filter(|name| !name.is_empty());
    let offset =
        names.map(|name| Value::from(name).to_string()).find_map(|name| source.find(&name));
    source[..offset.unwrap_or_default()].matches('\n').count() + 1
}
