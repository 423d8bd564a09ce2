//! One permission rule: `Tool` or `Tool(specifier)`.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;
use serde_json::Value;

use super::path_pattern::PathPattern;
use super::wildcard::Wildcard;

/// The list that a rule stands in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum List {
    Allow,
    Ask,
    Deny,
}

impl fmt::Display for List {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Allow => "allow",
            Self::Ask => "ask",
            Self::Deny => "deny",
        })
    }
}

/// Where a rule came from.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Source {
    /// A file or a flag, for people.
    pub name: String,
    /// Where its `/path` patterns start.
    pub anchor: PathBuf,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub(super) text: String,
    pub(super) list: List,
    pub(super) source: Arc<Source>,
    pub(super) target: Target,
    tool: String,
    /// `name:value`, which a deny or ask rule may use on any field of the input.
    parameter: Option<(String, Wildcard)>,
}

#[derive(Clone, Debug)]
pub(super) enum Target {
    /// Every call of the tool.
    Whole,
    Command(Wildcard),
    Reads(PathPattern),
    Edits(PathPattern),
    Domain(String),
    Skill(Wildcard),
    Agent(Wildcard),
    Parameter,
}

impl Rule {
    /// The error names the rule and says what is wrong with it.
    pub fn parse(text: &str, list: List) -> Result<Self> {
        Self::read(text.trim(), list).with_context(|| format!("`{text}` is not a valid rule"))
    }

    fn read(text: &str, list: List) -> Result<Self> {
        let (tool, specifier) = split_call(text)?;
        let specifier = specifier.unwrap_or("*");
        ensure!(!specifier.is_empty(), "its parentheses are empty; leave them out for every call");
        let restricts = list != List::Allow;
        if !restricts && tool.contains('*') {
            let server = tool.strip_prefix("mcp__").and_then(|rest| rest.split_once("__"));
            ensure!(
                server.is_some_and(|(server, _)| !server.contains('*')),
                "an allow rule may use `*` in a name only after `mcp__server__`"
            );
        }
        let parameter = parameter(specifier).filter(|_| restricts);
        let target = match tool {
            _ if specifier == "*" => Target::Whole,
            "Bash" => Target::Command(with_arguments(specifier)),
            "Read" | "Grep" | "Glob" => Target::Reads(PathPattern::parse(specifier, restricts)?),
            "Edit" | "Write" => Target::Edits(PathPattern::parse(specifier, restricts)?),
            "Skill" | "SlashCommand" => {
                Target::Skill(with_arguments(specifier.trim_start_matches('/')))
            }
            "Agent" => Target::Agent(Wildcard::new(specifier)),
            "WebFetch" if let Some(host) = specifier.strip_prefix("domain:") => {
                domain(host.trim())?
            }
            "WebFetch" if parameter.is_none() || specifier.contains("://") => {
                bail!("write `WebFetch(domain:example.com)`")
            }
            _ if parameter.is_some() => Target::Parameter,
            _ => bail!("{tool} takes no specifier; write `{tool}`"),
        };
        let (text, tool) = (text.to_owned(), tool.to_owned());
        Ok(Self { text, list, source: Arc::default(), target, tool, parameter })
    }

    pub(super) fn command(&self) -> Option<&Wildcard> {
        match &self.target {
            Target::Command(pattern) => Some(pattern),
            _ => None,
        }
    }

    /// Whether the rule is about every call of `tool`.
    pub(super) fn covers_tool(&self, tool: &str) -> bool {
        matches!(self.target, Target::Whole) && self.names(tool)
    }

    pub(super) fn matches_input(&self, tool: &str, input: &Value) -> bool {
        let Some((name, pattern)) = &self.parameter else { return false };
        self.names(tool)
            && match input.get(name) {
                Some(Value::String(text)) => pattern.matches(text),
                Some(value @ (Value::Bool(_) | Value::Number(_))) => {
                    pattern.matches(&value.to_string())
                }
                _ => false,
            }
    }

    pub(super) fn matches_host(&self, host: &str) -> bool {
        let Target::Domain(pattern) = &self.target else { return false };
        let (subdomains, pattern) =
            pattern.strip_prefix("*.").map_or((false, &**pattern), |rest| (true, rest));
        let mut labels = host.trim_end_matches('.').rsplit('.');
        let mut fits = |label| labels.next().is_some_and(|next| Wildcard::new(label).matches(next));
        pattern == "*"
            || (pattern.rsplit('.').all(&mut fits) && labels.next().is_some() == subdomains)
    }

    fn names(&self, tool: &str) -> bool {
        let of_server = |server: &str| {
            let rest = tool.strip_prefix(&self.tool);
            !server.contains("__") && rest.is_some_and(|rest| rest.starts_with("__"))
        };
        self.tool == tool
            || matches!((&*self.tool, tool), ("Edit", "Write") | ("Skill", "SlashCommand"))
            || self.tool.strip_prefix("mcp__").is_some_and(of_server)
            || (self.tool.contains('*') && Wildcard::new(&self.tool).matches(tool))
    }
}

/// The tool's usual name, and what stands in the parentheses after it.
pub fn split_call(text: &str) -> Result<(&str, Option<&str>)> {
    let (tool, inside) = match text.split_once('(') {
        Some((tool, rest)) => {
            (tool.trim_end(), Some(rest.strip_suffix(')').context("it must end with `)`")?.trim()))
        }
        None => (text, None),
    };
    let is_name = |c: char| c.is_alphanumeric() || "_-.*".contains(c);
    ensure!(!tool.is_empty() && tool.chars().all(is_name), "write `Tool` or `Tool(specifier)`");
    Ok((usual_name(tool), inside))
}

/// Older names and other letter cases, so that `bash(rm *)` does not silently deny nothing.
fn usual_name(tool: &str) -> &str {
    const NAMES: [&str; 9] =
        ["Agent", "Bash", "Edit", "Glob", "Grep", "Read", "Skill", "WebFetch", "Write"];
    match tool {
        "Task" => "Agent",
        "MultiEdit" => "Edit",
        _ => NAMES.into_iter().find(|name| name.eq_ignore_ascii_case(tool)).unwrap_or(tool),
    }
}

/// A final `:*` is the older way to write ` *`.
fn with_arguments(specifier: &str) -> Wildcard {
    // A rule copied from a web page may have no-break spaces, and would then deny nothing.
    let specifier = &specifier.replace('\u{a0}', " ");
    match specifier.strip_suffix(":*") {
        // In `./scripts/:*` the author means any file in the folder.
        Some(start) if start.ends_with(['/', '*']) => Wildcard::new(&format!("{start}*")),
        Some(start) => Wildcard::new(&format!("{} *", start.trim_end())),
        None => Wildcard::new(specifier),
    }
}

fn parameter(specifier: &str) -> Option<(String, Wildcard)> {
    let (name, value) = specifier.split_once(':')?;
    let is_field = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !matches!(name, "" | "command" | "file_path" | "path" | "url");
    is_field.then(|| (name.to_owned(), Wildcard::new(value.trim())))
}

/// Hosts are compared as URLs hold them: in lower case and Punycode.
fn domain(host: &str) -> Result<Target> {
    let host = url::Host::parse(host.trim_end_matches('.'));
    Ok(Target::Domain(host.context("name a host alone, without scheme, port or path")?.to_string()))
}

/// Splits `Read, Bash(git log *) Edit` at the commas and spaces outside of parentheses.
pub fn split_rules(text: &str) -> Vec<String> {
    let mut depth = 0_usize;
    let rules = text.split(|c: char| {
        match c {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && (c == ',' || c.is_whitespace())
    });
    rules.filter(|rule| !rule.is_empty()).map(str::to_owned).collect()
}

/// Whether a rule made from someone's text is read back whole, from `--allowedTools` too.
/// `Edit(./ )` is not: without its space it would cover the whole folder.
pub(super) fn is_offerable(rule: &str) -> bool {
    let inside = rule.split_once('(').and_then(|(_, rest)| rest.strip_suffix(')'));
    inside.is_none_or(|inside| !inside.is_empty() && inside.trim() == inside)
        && !rule.contains(char::is_control)
        && rule.matches('(').count() == rule.matches(')').count()
        && split_rules(rule) == [rule]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_are_split_outside_of_parentheses() {
        let rules = split_rules("Read, Bash(git log --format=%h,%s *)  Edit(a (1).txt),");
        assert_eq!(rules, ["Read", "Bash(git log --format=%h,%s *)", "Edit(a (1).txt)"]);
    }

    #[test]
    fn a_bad_rule_says_what_is_wrong() {
        let cases = [
            ("Bash(ls", "must end with `)`"),
            ("Bash()", "empty"),
            ("git status", "write `Tool`"),
            ("*", "only after `mcp__server__`"),
            ("mcp__*", "only after `mcp__server__`"),
            ("WebFetch(https://a.test)", "domain:example.com"),
            ("WebFetch(domain:a.test/x)", "a host alone"),
            ("Read(![x])", "only in deny and ask"),
            ("Read(a[)", "unclosed"),
            ("WebSearch(rust)", "takes no specifier"),
        ];
        for (text, expected) in cases {
            let error = format!("{:#}", Rule::parse(text, List::Allow).unwrap_err());
            assert!(error.contains(text) && error.contains(expected), "{error}");
        }
    }

    #[test]
    fn a_star_in_a_domain_crosses_dots_only_at_the_front() {
        let cases = [
            ("A.test", "a.test.", true),
            ("a.test", "b.a.test", false),
            ("*.a.test", "c.b.a.test", true),
            ("*.a.test", "a.test", false),
            ("*.a.test", "evila.test", false),
            ("a.*", "a.test", true),
            ("a.*", "a.evil.test", false),
            ("*", "any.test", true),
            ("bücher.test", "xn--bcher-kva.test", true),
        ];
        for (pattern, host, expected) in cases {
            let rule = Rule::parse(&format!("WebFetch(domain:{pattern})"), List::Allow).unwrap();
            assert_eq!(rule.matches_host(host), expected, "{pattern} on {host}");
        }
    }

    #[test]
    fn a_bare_name_covers_its_family() {
        let cases = [
            ("mcp__s", "mcp__s__t", true),
            ("mcp__s", "mcp__st__t", false),
            ("mcp__s__t", "mcp__s__t__u", false),
            ("mcp__*", "mcp__s__t", true),
            ("Task", "Agent", true),
            ("bash(*)", "Bash", true),
            ("Edit", "Write", true),
            ("Write", "Edit", false),
        ];
        for (text, tool, expected) in cases {
            assert_eq!(
                Rule::parse(text, List::Deny).unwrap().covers_tool(tool),
                expected,
                "{text}"
            );
        }
    }
}
