//! Which tools, sources or triggers a group of hooks is for.

use anyhow::{Context, Result};
use fancy_regex::Regex;

#[derive(Clone, Debug)]
pub(super) enum Matcher {
    Anything,
    Names(Vec<String>),
    Pattern(Regex),
}

impl Matcher {
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        if matches!(text, "" | "*") {
            return Ok(Self::Anything);
        }
        if text.chars().all(|c| c.is_alphanumeric() || "_- ,|".contains(c)) {
            return Ok(Self::Names(
                text.split(['|', ',']).map(|name| name.trim().into()).collect(),
            ));
        }
        let pattern = Regex::new(text).ok().with_context(|| {
            format!("the matcher `{text}` is neither a list of names nor a regular expression")
        })?;
        Ok(Self::Pattern(pattern))
    }

    pub fn matches(&self, subject: &str) -> bool {
        match self {
            Self::Anything => true,
            Self::Names(names) => {
                // `Task` is the Agent tool's former name.
                names.iter().any(|name| name == subject || (name == "Task" && subject == "Agent"))
            }
            // A pattern that takes too long to tell may be a guard's, so its hook runs.
            Self::Pattern(pattern) => pattern.is_match(subject).unwrap_or(true),
        }
    }

    /// Why this is probably not the matcher for tools that its author had in mind.
    pub fn doubt_about_tools(&self) -> Option<String> {
        match self {
            Self::Anything => None,
            Self::Names(names) => names.iter().find_map(|name| doubt_about_name(name)),
            Self::Pattern(pattern) => {
                let text = pattern.as_str();
                let (tool, _) = text.strip_suffix(')')?.split_once('(')?;
                ["Bash", "Read", "Edit", "Write", "WebFetch"].contains(&tool).then(|| {
                    format!(
                        "a matcher sees only the tool's name; use `{tool}`, with \"if\": {text:?}"
                    )
                })
            }
        }
    }
}

fn doubt_about_name(name: &str) -> Option<String> {
    match name.strip_prefix("mcp__") {
        Some(rest) => (!rest.contains("__")).then(|| {
            format!("the matcher `{name}` names no tool; for all of them use `{name}__.*`")
        }),
        None => name.starts_with(char::is_lowercase).then(|| {
            format!("the matcher `{name}` names no built-in tool, as those start with a capital")
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_match_exactly_and_patterns_anywhere() {
        for (matcher, subject, expected) in [
            ("", "Bash", true),
            ("*", "Bash", true),
            ("Edit|Write", "Write", true),
            ("Edit, Write", "Write", true),
            ("Write", "TodoWrite", false),
            ("Writ.", "TodoWrite", true),
            ("bash", "Bash", false),
            ("^(?!Read$)", "Read", false),
            ("^(?!Read$)", "Edit", true),
            ("Task", "Agent", true),
            ("mcp__db", "mcp__db__query", false),
            ("mcp__db__.*", "mcp__db__query", true),
        ] {
            let found = Matcher::parse(matcher).unwrap().matches(subject);
            assert_eq!(found, expected, "{matcher} on {subject}");
        }
    }
}
