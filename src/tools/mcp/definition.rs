//! One server's entry in a configuration, and the address that it comes to.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde_json::{Map, Value};

#[derive(Clone)]
pub(super) struct Definition {
    pub name: String,
    pub source: PathBuf,
    pub entry: Value,
    /// Where its relative paths start, if not in the working folder.
    pub cwd: Option<PathBuf>,
    /// The `CLAUDE_PLUGIN_*` folders, if it is a plugin's.
    pub variables: Vec<(String, String)>,
    /// The user wrote it, so it may name variables that children do not get, such as the API key.
    pub is_own: bool,
}

/// How to reach a server. It has no `Debug`, since it often holds a token.
pub(super) enum Address {
    Program {
        command: String,
        args: Vec<String>,
        env: Vec<(String, String)>,
        cwd: Option<String>,
    },
    Http {
        url: String,
        headers: Vec<(String, String)>,
    },
    /// It runs inside the host program.
    Host,
}

#[derive(Default, Deserialize)]
#[serde(default, expecting = "an object with `command`, or with `type` and `url`")]
struct Fields {
    r#type: Option<String>,
    command: Option<String>,
    args: Vec<Value>,
    env: BTreeMap<String, Value>,
    cwd: Option<String>,
    url: Option<String>,
    headers: BTreeMap<String, Value>,
}

/// What is wrong with the entries of an `mcpServers` object.
pub fn problems(servers: &Map<String, Value>) -> Vec<String> {
    let problem = |(name, entry)| {
        let error = Address::parse(entry, &mut str::to_owned).err()?;
        Some(format!("MCP server `{name}`: {error:#}"))
    };
    servers.iter().filter_map(problem).collect()
}

impl Definition {
    pub fn each(servers: Map<String, Value>, source: &Path) -> impl Iterator<Item = Self> {
        let source = source.to_owned();
        servers.into_iter().filter(|(name, _)| !name.starts_with('$')).map(move |(name, entry)| {
            Self { name, source: source.clone(), entry, cwd: None, variables: vec![], is_own: true }
        })
    }
}

impl Address {
    /// `expand` is applied to every value that may hold variables.
    pub fn parse(entry: &Value, expand: &mut impl FnMut(&str) -> String) -> Result<Self> {
        let fields = Fields::deserialize(entry)?;
        // People write ports and switches without quotes.
        let mut text = |value: Value| match value {
            Value::String(text) => expand(&text),
            other => other.to_string(),
        };
        let command = fields.command.as_deref().map(str::trim).filter(|name| !name.is_empty());
        let implied = if command.is_none() && fields.url.is_some() { "http" } else { "stdio" };
        Ok(match fields.r#type.as_deref().unwrap_or(implied) {
            "stdio" => Self::Program {
                command: text(command.context("it has no `command`")?.into()),
                args: fields.args.into_iter().map(&mut text).collect(),
                cwd: fields.cwd.map(|cwd| text(cwd.into())),
                env: fields.env.into_iter().map(|(name, value)| (name, text(value))).collect(),
            },
            "http" | "streamable-http" => Self::Http {
                url: text(fields.url.context("it has no `url`")?.into()),
                headers: fields.headers.into_iter().map(|(name, it)| (name, text(it))).collect(),
            },
            "sdk" => Self::Host,
            other => bail!("the type `{other}` is not supported; use `stdio` or `http`"),
        })
    }
}

/// Fills in `${NAME}` and `${NAME:-default}`. A name with no value stays, and is added to `unset`.
pub(super) fn expand<'a>(
    text: &str,
    look_up: impl Fn(&str) -> Option<&'a str>,
    unset: &mut Vec<String>,
) -> String {
    let (mut expanded, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("${")
        && let Some((inside, after)) = after.split_once('}')
    {
        let value = match inside.split_once(":-") {
            Some((name, default)) => look_up(name).filter(|it| !it.is_empty()).or(Some(default)),
            None => look_up(inside),
        };
        expanded += before;
        match value {
            Some(value) => expanded += value,
            None => {
                expanded += &format!("${{{inside}}}");
                unset.push(inside.into());
            }
        }
        rest = after;
    }
    expanded + rest
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn variables_are_filled_in_once_and_unset_ones_stay() {
        let look_up = |name: &str| match name {
            "A" => Some("${B}"),
            "EMPTY" => Some(""),
            _ => None,
        };
        for (text, expected, missing) in [
            ("x${A}y${A}", "x${B}y${B}", ""),
            ("${EMPTY}|${EMPTY:-d}|${B:-http://h:1}", "|d|http://h:1", ""),
            ("${B}/$A/${A", "${B}/$A/${A", "B"),
        ] {
            let mut unset = Vec::new();
            assert_eq!(expand(text, look_up, &mut unset), expected);
            assert_eq!(unset.concat(), missing);
        }
    }

    #[test]
    fn each_bad_entry_is_named() {
        let servers = json!({
            "fine": {"command": "x", "args": [8080], "env": {"DEBUG": true}},
            "remote": {"url": "${URL}"},
            "empty": {},
            "old": {"type": "sse", "url": "http://localhost"},
        });
        assert_eq!(
            problems(servers.as_object().unwrap()),
            [
                "MCP server `empty`: it has no `command`",
                "MCP server `old`: the type `sse` is not supported; use `stdio` or `http`",
            ]
        );
    }
}
