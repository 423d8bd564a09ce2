//! Where servers are configured, and which entry wins when two have the same name.

use std::collections::{BTreeMap, HashMap};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::Definition;
use crate::catalog::Catalog;
use crate::config::{Config, Power, Scope, text};

/// `~/.claude.json` also holds Claude Code's history, and grows large.
const STATE_LIMIT: u64 = 64 << 20;

#[derive(Clone, Debug, Default)]
pub struct McpFlags {
    /// Each is a file name, or JSON text.
    pub configs: Vec<String>,
    /// Use `configs` and nothing else.
    pub strict: bool,
    /// The scopes that `--setting-sources` leaves out.
    pub skipped: Vec<Scope>,
    /// Whether the user trusts [`project_powers`].
    pub project_trusted: bool,
}

/// The parts of `~/.claude.json` that are about servers. One project's part has the same shape.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Personal {
    mcp_servers: Map<String, Value>,
    disabled_mcp_servers: Vec<String>,
    projects: HashMap<PathBuf, Personal>,
}

/// The servers that the project's `.mcp.json` asks to have started.
pub fn project_powers(config: &Config) -> Vec<Power> {
    let power = |Definition { name, source, entry, .. }| {
        Power::new(source, format!("MCP server {name} {entry}"))
    };
    let readable = project_files(config).flat_map(|file| of_project(config, &file));
    readable.flatten().map(power).collect()
}

/// Why [`project_powers`] leaves a file out.
pub fn project_problems(config: &Config) -> Vec<String> {
    let errors = project_files(config).filter_map(|file| of_project(config, &file).err());
    errors.map(|error| left_out(&error)).collect()
}

fn left_out(error: &anyhow::Error) -> String {
    format!("{error:#}; its MCP servers are left out")
}

/// Every server to start, by name. Only a bad `--mcp-config` is an error; a bad file is a notice.
pub(super) fn gather(
    config: &Config,
    catalog: &Catalog,
    flags: &McpFlags,
    notices: &mut Vec<String>,
) -> Result<Vec<Definition>> {
    let mut weakest_first =
        if flags.strict { Vec::new() } else { discover(config, catalog, flags, notices) };
    for argument in &flags.configs {
        weakest_first.extend(of_flag(config, argument)?);
    }
    let by_name: BTreeMap<_, _> =
        weakest_first.into_iter().map(|server| (server.name.clone(), server)).collect();
    Ok(by_name.into_values().filter(|server| server.entry["disabled"] != true).collect())
}

fn discover(
    config: &Config,
    catalog: &Catalog,
    flags: &McpFlags,
    notices: &mut Vec<String>,
) -> Vec<Definition> {
    let mut note = |error| notices.push(left_out(&error));
    let wanted = |scope| !flags.skipped.contains(&scope);
    let relocated = config.env.path("CLAUDE_CONFIG_DIR").is_some();
    let paths = &config.paths;
    let state = if relocated { &paths.personal } else { &paths.home }.join(".claude.json");
    let mut user: Personal = read(&state, STATE_LIMIT).map_err(&mut note).unwrap_or_default();
    let local = [&paths.cwd, &paths.project].iter().find_map(|key| user.projects.remove(*key));
    let local = local.unwrap_or_default();

    let mut found = of_plugins(catalog);
    if wanted(Scope::User) {
        found.extend(Definition::each(user.mcp_servers, &state));
    }
    for file in project_files(config).filter(|_| wanted(Scope::Project)) {
        let servers = of_project(config, &file).map_err(&mut note).unwrap_or_default();
        found.extend(servers.into_iter().filter(|_| flags.project_trusted));
    }
    if wanted(Scope::Local) {
        found.extend(Definition::each(local.mcp_servers, &state));
    }
    found.retain(|server| !local.disabled_mcp_servers.contains(&server.name));
    found
}

fn of_plugins(catalog: &Catalog) -> Vec<Definition> {
    let mut found = Vec::new();
    for plugin in catalog.plugins() {
        for file in &plugin.mcp_servers {
            found.extend(Definition::each(file.values.clone(), &file.source).map(|server| {
                Definition {
                    name: format!("plugin:{}:{}", plugin.name, server.name),
                    variables: plugin.variables().map(|(name, value)| (name.into(), value)).into(),
                    is_own: false,
                    ..server
                }
            }));
        }
    }
    found
}

fn project_files(config: &Config) -> impl Iterator<Item = PathBuf> {
    let mut folders = vec![&config.paths.project, &config.paths.cwd];
    folders.dedup();
    folders.into_iter().map(|folder| folder.join(".mcp.json"))
}

fn of_project(config: &Config, file: &Path) -> Result<Vec<Definition>> {
    let servers = unwrapped(read(file, text::INSTRUCTION_LIMIT)?);
    let disabled = config.settings.list::<String>("disabledMcpjsonServers")?;
    let enabled = Definition::each(servers, file).filter(|server| !disabled.contains(&server.name));
    let cwd = file.parent().map(Path::to_owned);
    Ok(enabled.map(|server| Definition { is_own: false, cwd: cwd.clone(), ..server }).collect())
}

fn of_flag(config: &Config, argument: &str) -> Result<Vec<Definition>> {
    let (source, json) = if argument.trim_start().starts_with('{') {
        ("--mcp-config".into(), argument.to_owned())
    } else {
        let path = config.paths.expand(argument, &config.paths.cwd);
        let json = text::read_argument(&path, text::INSTRUCTION_LIMIT)
            .with_context(|| format!("cannot read --mcp-config {argument}"))?;
        (path, json)
    };
    Ok(Definition::each(unwrapped(parse(&json, &source)?), &source).collect())
}

/// Editors write the same map of servers under another key, or under none.
fn unwrapped(mut file: Map<String, Value>) -> Map<String, Value> {
    match file.remove("mcpServers").or_else(|| file.remove("servers")) {
        Some(Value::Object(servers)) => servers,
        _ => file,
    }
}

/// A missing file is an empty one.
fn read<T: DeserializeOwned + Default>(path: &Path, limit: u64) -> Result<T> {
    match text::read(path, limit) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(T::default()),
        json => parse(&json.with_context(|| format!("cannot read {}", path.display()))?, path),
    }
}

fn parse<T: DeserializeOwned>(json: &str, source: &Path) -> Result<T> {
    serde_json::from_str(if json.trim().is_empty() { "{}" } else { json }).with_context(|| {
        format!(r#"{} should be JSON like {{"mcpServers": {{...}}}}"#, source.display())
    })
}
