//! Reading the `hooks` object of a settings file, a plugin or a frontmatter.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;
use serde_json::Value;
use url::Url;

use super::HookEvent;
use super::event::WITHOUT_A_MOMENT;
use super::matcher::Matcher;
use crate::permission::{List, Rule};
use crate::tools::mcp::HostChannel;

pub(super) struct Hook {
    pub event: HookEvent,
    pub matcher: Matcher,
    pub condition: Option<Rule>,
    pub handler: Handler,
    pub timeout: Duration,
    pub blocks_on_failure: bool,
    pub in_background: bool,
    /// For a hook that runs only once: whether it has.
    pub spent: Option<AtomicBool>,
    /// The `CLAUDE_*` folders of the file that it comes from.
    pub variables: Vec<(String, String)>,
    /// The hook and its matcher as written, to tell a repeat by.
    pub written: (Value, Value),
}

pub(super) enum Handler {
    Shell(String),
    /// A program and its arguments, with no shell between.
    Program(Vec<String>),
    Http(Endpoint),
    Callback {
        id: String,
        host: Arc<dyn HostChannel>,
    },
}

pub(super) struct Endpoint {
    pub url: Url,
    pub headers: BTreeMap<String, String>,
    /// The only variables that the headers may use.
    pub variables: Vec<String>,
}

/// Something wrong with a `hooks` object.
#[derive(Debug, PartialEq, Eq)]
pub struct HookProblem {
    pub message: String,
    /// A hook that its author may count on was left out, so every run says so, and not just `lint`.
    pub is_serious: bool,
}

/// Reads hooks one by one, so that a bad one costs only itself.
#[derive(Default)]
pub(super) struct Reader {
    pub variables: Vec<(String, String)>,
    /// Whom to call back, if the definitions are a host program's.
    pub host: Option<Arc<dyn HostChannel>>,
    pub hooks: Vec<Hook>,
    pub problems: Vec<HookProblem>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object with `type` and `command`")]
struct Fields {
    r#type: Option<String>,
    command: Option<String>,
    args: Option<Vec<String>>,
    shell: Option<String>,
    url: Option<String>,
    headers: BTreeMap<String, String>,
    allowed_env_vars: Vec<String>,
    timeout: Option<f64>,
    r#if: Option<String>,
    once: bool,
    r#async: bool,
    async_rewake: bool,
    on_failure: Option<String>,
}

impl Reader {
    pub fn read(mut self, definitions: &Value) -> Self {
        match definitions {
            Value::Null => {}
            Value::Object(events) => events.iter().for_each(|(name, list)| self.event(name, list)),
            _ => self.refuse("`hooks` should map event names to lists of hooks".into()),
        }
        self
    }

    fn event(&mut self, name: &str, groups: &Value) {
        match (HookEvent::deserialize(Value::from(name)), groups.as_array()) {
            _ if WITHOUT_A_MOMENT.contains(&name) => {
                self.doubt(format!("{name} hooks never run: claude-cli has no such event"));
            }
            (Err(_), _) => self.refuse(format!("`{name}` is not a hook event, such as PreToolUse")),
            (Ok(_), None) => self.refuse(format!("{name} should be a list of groups of hooks")),
            (Ok(event), Some(groups)) => {
                for group in groups {
                    if let Err(error) = self.group(event, group) {
                        self.refuse(format!("{event} hooks are left out: {error:#}"));
                    }
                }
            }
        }
    }

    fn group(&mut self, event: HookEvent, group: &Value) -> Result<()> {
        let key = if self.host.is_some() { "hookCallbackIds" } else { "hooks" };
        let items = group[key].as_array().with_context(|| {
            format!(r#"each group should look like {{"matcher": "...", "{key}": [...]}}"#)
        })?;
        let matcher = self.matcher(event, &group["matcher"])?;
        for item in items {
            match self.hook(event, &matcher, group, item) {
                Ok(hook) => self.hooks.push(hook),
                Err(error) => self.refuse(format!("a {event} hook is left out: {error:#}")),
            }
        }
        Ok(())
    }

    fn matcher(&mut self, event: HookEvent, written: &Value) -> Result<Matcher> {
        let text = Option::<&str>::deserialize(written).ok().context("`matcher` should be text")?;
        let matcher = Matcher::parse(text.unwrap_or_default())?;
        if event.matched_field().is_none() && !matches!(matcher, Matcher::Anything) {
            self.doubt(format!("{event} has nothing to match, so its hooks always run"));
        }
        if let Some(doubt) = matcher.doubt_about_tools().filter(|_| event.is_about_a_tool()) {
            self.doubt(format!("{event}: {doubt}"));
        }
        Ok(matcher)
    }

    fn hook(
        &self,
        event: HookEvent,
        matcher: &Matcher,
        group: &Value,
        item: &Value,
    ) -> Result<Hook> {
        // A host program sets its options on the group, and lists bare ids in it.
        let fields = Fields::deserialize(if self.host.is_some() { group } else { item })?;
        let handler = match &self.host {
            Some(host) => Handler::Callback { id: String::deserialize(item)?, host: host.clone() },
            None => fields.handler()?,
        };
        ensure!(
            fields.r#if.is_none() || event.is_about_a_tool(),
            "`if` tests a tool call, and this event has none"
        );
        Ok(Hook {
            event,
            matcher: matcher.clone(),
            condition: fields.r#if.as_ref().map(|rule| Rule::parse(rule, List::Ask)).transpose()?,
            handler,
            timeout: fields.timeout()?.unwrap_or(event.default_timeout()),
            blocks_on_failure: fields.on_failure.as_deref() == Some("block"),
            in_background: fields.r#async || fields.async_rewake,
            spent: fields.once.then(AtomicBool::default),
            variables: self.variables.clone(),
            written: (item.clone(), group["matcher"].clone()),
        })
    }

    fn refuse(&mut self, message: String) {
        self.problems.push(HookProblem { message, is_serious: true });
    }

    fn doubt(&mut self, message: String) {
        self.problems.push(HookProblem { message, is_serious: false });
    }
}

impl Fields {
    fn handler(&self) -> Result<Handler> {
        match self.r#type.as_deref().unwrap_or("command") {
            "command" => {
                let command = self.command.clone().context("it has no `command`")?;
                match (&self.args, self.shell.as_deref()) {
                    (Some(args), _) => Ok(Handler::Program([&[command], &args[..]].concat())),
                    (None, None | Some("bash" | "sh")) => Ok(Handler::Shell(command)),
                    (None, Some(shell)) => bail!("the shell `{shell}` is not supported; use bash"),
                }
            }
            "http" => {
                let url = self.url.as_deref().context("it has no `url`")?;
                let parsed = Url::parse(url).ok().filter(|url| url.scheme().starts_with("http"));
                Ok(Handler::Http(Endpoint {
                    url: parsed.with_context(|| format!("`{url}` is not an HTTP address"))?,
                    headers: self.headers.clone(),
                    variables: self.allowed_env_vars.clone(),
                }))
            }
            other => bail!("the type `{other}` is not supported; use `command` or `http`"),
        }
    }

    fn timeout(&self) -> Result<Option<Duration>> {
        let Some(seconds) = self.timeout else { return Ok(None) };
        let limit = Duration::try_from_secs_f64(seconds).ok().filter(|limit| !limit.is_zero());
        limit.map(Some).ok_or_else(|| anyhow!("`timeout` should be a number of seconds above 0"))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_flaw_is_named_and_costs_only_its_own_hook() {
        let good = json!({"type": "command", "command": "true"});
        let before = |hook: Value| json!({"PreToolUse": [{"hooks": [hook]}]});
        let matching = |text| json!({"PreToolUse": [{"matcher": text, "hooks": []}]});
        for (mut flawed, words, is_serious) in [
            (json!({"PreTool": []}), "not a hook event", true),
            (json!({"Setup": []}), "never run", false),
            (json!({"PreToolUse": good}), "should be a list", true),
            (json!({"PreToolUse": [good]}), "each group should look like", true),
            (json!({"PostToolBatch": [{"matcher": "x", "hooks": []}]}), "nothing to match", false),
            (
                json!({"PreCompact": [{"hooks": [{"command": "x", "if": "Bash"}]}]}),
                "has none",
                true,
            ),
            (before(json!("true")), "an object with `type`", true),
            (before(json!({"type": "agent"})), "`agent` is not supported", true),
            (before(json!({"type": "command"})), "no `command`", true),
            (before(json!({"type": "http", "url": "file:///x"})), "not an HTTP address", true),
            (before(json!({"command": "x", "timeout": -1})), "above 0", true),
            (before(json!({"command": "x", "shell": "powershell"})), "use bash", true),
            (matching("*.py"), "nor a regular expression", true),
            (matching("mcp__db"), "`mcp__db__.*`", false),
            (matching("Bash(git *)"), r#""if": "Bash(git *)""#, false),
            (matching("Edit|write"), "a capital", false),
        ] {
            flawed["Stop"] = json!([{"hooks": [good]}]);
            let Reader { hooks, problems, .. } = Reader::default().read(&flawed);
            assert_eq!((hooks.len(), problems.len()), (1, 1), "{flawed}");
            assert!(problems[0].message.contains(words), "{}", problems[0].message);
            assert_eq!(problems[0].is_serious, is_serious, "{flawed}");
        }
    }
}
