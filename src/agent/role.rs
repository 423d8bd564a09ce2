//! What a subagent's file makes of a conversation.

use anyhow::{Context, Result, anyhow};
use serde_json::{Map, Value};

use crate::catalog::{Catalog, Document, Entry, Frontmatter, Kind, Scope};
use crate::model::Effort;
use crate::permission::{Mode, split_rules};

const BUILT_IN: [(&str, &str); 3] = [
    ("general-purpose", include_str!("builtin/general-purpose.md")),
    ("Explore", include_str!("builtin/explore.md")),
    ("Plan", include_str!("builtin/plan.md")),
];
const PRELOAD_LIMIT: usize = 32;

/// The default is the role of an ordinary main conversation.
#[derive(Clone, Default)]
pub struct Role {
    pub document: Option<Document>,
    /// The only tools that it gets, each perhaps with a specifier, as in `Agent(a, b)`.
    pub tools: Option<Vec<String>>,
    /// Deny rules.
    pub without: Vec<String>,
    pub model: Option<String>,
    pub effort: Option<Effort>,
    pub mode: Option<Mode>,
    pub max_turns: Option<u32>,
    /// The skills whose text it starts with.
    pub skills: Vec<String>,
    pub omits_memory: bool,
    pub isolated: bool,
}

impl Role {
    pub fn named(catalog: &Catalog, name: &str) -> Result<Self> {
        let entry = catalog.agent(name).ok_or_else(|| match catalog.nearest_agent(name) {
            Some(near) => anyhow!("there is no subagent `{name}`; did you mean `{}`?", near.name),
            None => anyhow!("there is no subagent `{name}`; `general-purpose` suits any task"),
        })?;
        Self::of(entry.load()?).with_context(|| format!("the subagent `{name}` cannot be used"))
    }

    fn of(document: Document) -> Result<Self> {
        let front = &document.front;
        let rules = |key| front.list(key).iter().flat_map(|item| split_rules(item)).collect();
        let tools: Vec<String> = rules("tools");
        let inherits = tools.iter().any(|tool| tool == "*")
            || tools.is_empty() && !front.value("tools").is_some_and(Value::is_array);
        Ok(Self {
            tools: (!inherits).then_some(tools),
            without: rules("disallowedTools"),
            model: model_of(front),
            effort: parsed(front, "effort")?,
            mode: parsed(front, "permissionMode")?.filter(|_| document.entry.plugin.is_none()),
            max_turns: parsed(front, "maxTurns")?,
            skills: front.list("skills").into_iter().take(PRELOAD_LIMIT).collect(),
            omits_memory: front.flag("omitClaudeMd").unwrap_or_default(),
            isolated: front.text("isolation").is_some_and(|kind| kind == "worktree"),
            document: Some(document),
        })
    }

    /// The subagent types that `Agent(a, b)` confines it to.
    pub fn delegates(&self) -> Option<Vec<&str>> {
        let names = self.tools.as_ref()?.iter().find_map(|tool| {
            tool.strip_prefix("Agent(").or_else(|| tool.strip_prefix("Task("))?.strip_suffix(')')
        })?;
        Some(names.split(',').map(str::trim).collect())
    }
}

/// The model that frontmatter pins, if it pins one.
pub fn model_of(front: &Frontmatter) -> Option<String> {
    front.text("model").filter(|name| !name.eq_ignore_ascii_case("inherit"))
}

pub fn parsed<T>(front: &Frontmatter, key: &str) -> Result<Option<T>>
where
    T: std::str::FromStr<Err: std::fmt::Display>,
{
    let parse = |text: String| text.parse().map_err(|error| anyhow!("`{key}: {text}`: {error}"));
    front.text(key).map(parse).transpose()
}

/// The subagent types that have no file: the built-in ones, and those `defined` for this run.
pub fn given(defined: &Map<String, Value>) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for (name, text) in BUILT_IN {
        let (front, body) = Frontmatter::split(text)?;
        entries.push(Entry::given(Kind::Agent, name, Scope::Bundled, front, body));
    }
    for (name, definition) in defined {
        let lacks = |key| anyhow!("--agents: `{name}` needs a `{key}` that is text");
        let text = |key| definition.get(key).and_then(Value::as_str).ok_or_else(|| lacks(key));
        let (prompt, _) = (text("prompt")?, text("description")?);
        let fields = definition.as_object().cloned().unwrap_or_default();
        entries.push(Entry::given(Kind::Agent, name, Scope::Flag, fields.into(), prompt));
    }
    Ok(entries)
}
