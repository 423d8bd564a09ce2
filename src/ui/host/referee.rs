//! Questions put to a program in place of a person: `--permission-prompt-tool`.

use std::sync::{Arc, OnceLock, Weak};

use anyhow::{Context, Result, bail, ensure};
use async_trait::async_trait;
use serde_json::{Value, json};

use crate::agent::{Approval, Asker, Choice, Consent, Runtime};
use crate::config::Power;
use crate::config::trust::Standing;
use crate::model::ToolCall;
use crate::permission::{List, Mode};
use crate::tools::mcp::HostChannel;

/// Anything but a clear yes is a no.
pub struct Referee {
    judge: Judge,
    /// The runtime holds its asker, so this cannot be there from the start.
    runtime: OnceLock<Weak<Runtime>>,
}

enum Judge {
    Host(Arc<dyn HostChannel>),
    McpTool(String),
}

impl Referee {
    /// `tool` is `stdio` for `host`, or the name of an MCP tool.
    pub fn new(tool: &str, host: Option<Arc<dyn HostChannel>>) -> Arc<Self> {
        let host = host.filter(|_| tool == "stdio");
        let judge = host.map_or_else(|| Judge::McpTool(tool.into()), Judge::Host);
        Arc::new(Self { judge, runtime: OnceLock::new() })
    }

    /// Must come before the first question.
    pub fn attach(&self, runtime: &Arc<Runtime>) -> Result<()> {
        self.runtime.get_or_init(|| Arc::downgrade(runtime));
        if let Judge::McpTool(name) = &self.judge {
            let exists = runtime.servers.tools().iter().any(|tool| tool.describe().name == *name);
            ensure!(exists, "--permission-prompt-tool: no running MCP server has a tool {name}");
        }
        Ok(())
    }

    /// Puts `call` to the judge, with the fields of `request`, and applies the updates of a yes.
    async fn ask(&self, call: &ToolCall, mut request: Value) -> Result<Value> {
        let runtime = self.runtime.get().and_then(Weak::upgrade).context("the run is over")?;
        let answer = match &self.judge {
            Judge::Host(host) => {
                request["subtype"] = "can_use_tool".into();
                host.request(about(call, request)).await?
            }
            Judge::McpTool(name) => {
                let text = runtime.servers.call(name, about(call, json!({}))).await?;
                serde_json::from_str(&text)
                    .with_context(|| format!("{name} did not answer in JSON"))?
            }
        };
        match answer["behavior"].as_str() {
            Some("allow") => {
                for update in answer["updatedPermissions"].as_array().into_iter().flatten() {
                    if let Err(error) = apply(update, &runtime) {
                        runtime.front.notice(&format!("`updatedPermissions`: {error:#}"));
                    }
                }
            }
            Some("deny") => {}
            _ => bail!("the answer's `behavior` is neither `allow` nor `deny`"),
        }
        Ok(answer)
    }
}

#[async_trait]
impl Asker for Referee {
    async fn approve(&self, approval: &Approval<'_>) -> Consent {
        let request = json!({
            "description": approval.subject,
            "decision_reason": approval.reason,
            "agent_id": approval.from.map(|subagent| &subagent.call_id),
            "permission_suggestions": suggestions(approval.rules),
        });
        match self.ask(approval.call, request).await {
            Err(error) => Consent::No(format!("the question failed: {error:#}")),
            Ok(answer) if answer["behavior"] == "allow" => match &answer["updatedInput"] {
                input @ Value::Object(_) if *input != approval.call.input => {
                    Consent::Amended(input.clone())
                }
                _ => Consent::Once,
            },
            Ok(answer) if answer["interrupt"] == true => Consent::Interrupt,
            Ok(answer) => Consent::No(message(&answer)),
        }
    }

    /// The protocol has no such question; a host program passes `--trust`.
    async fn trust(&self, _: &[Power], _: &[Standing]) -> bool {
        false
    }

    async fn choose(&self, call: &ToolCall, questions: &[Choice]) -> Option<Vec<String>> {
        let answer = self.ask(call, json!({})).await.ok()?;
        let chosen = |choice: &Choice| match &answer["updatedInput"]["answers"][&choice.question] {
            Value::Array(labels) => {
                Some(labels.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(", "))
            }
            label => label.as_str().map(String::from),
        };
        questions.iter().map(chosen).collect()
    }

    async fn approve_plan(&self, call: &ToolCall, _: &str) -> Result<Mode, String> {
        let answer = self.ask(call, json!({})).await.map_err(|error| format!("{error:#}"))?;
        if answer["behavior"] != "allow" {
            return Err(message(&answer));
        }
        // The yes may have set a mode.
        let mode = self.runtime.get().and_then(Weak::upgrade).map(|it| it.policy().mode());
        Ok(mode.filter(|mode| *mode != Mode::Plan).unwrap_or(Mode::Default))
    }
}

fn about(call: &ToolCall, mut request: Value) -> Value {
    request["tool_name"] = json!(call.name);
    request["input"] = json!(call.input);
    request["tool_use_id"] = json!(call.id);
    request
}

fn message(answer: &Value) -> String {
    answer["message"].as_str().unwrap_or_default().into()
}

/// The update that would add `rules`, if there are any.
fn suggestions(rules: &[String]) -> Vec<Value> {
    let split = |rule: &String| match rule.strip_suffix(')').and_then(|rule| rule.split_once('(')) {
        Some((tool, content)) => json!({"toolName": tool, "ruleContent": content}),
        None => json!({"toolName": rule}),
    };
    let rules: Vec<_> = rules.iter().map(split).collect();
    let update =
        json!({"type": "addRules", "behavior": "allow", "destination": "session", "rules": rules});
    Vec::from_iter((!rules.is_empty()).then_some(update))
}

fn apply(update: &Value, runtime: &Runtime) -> Result<()> {
    let field = |key| update[key].as_str().with_context(|| format!("an update has no `{key}`"));
    let destination = field("destination").unwrap_or("session");
    match field("type")? {
        "setMode" => runtime.set_mode(parse_mode(&update["mode"])?)?,
        "addRules" => {
            let list = match field("behavior")? {
                "allow" => List::Allow,
                "ask" => List::Ask,
                "deny" => List::Deny,
                other => bail!("`{other}` is not allow, ask or deny"),
            };
            let rules: Vec<_> =
                update["rules"].as_array().into_iter().flatten().map(joined).collect();
            if (list, destination) == (List::Allow, "localSettings") {
                let trust = &runtime.workspace.trust;
                return runtime
                    .change_policy(|policy| policy.allow_always(&rules, trust))
                    .map(drop);
            }
            let notices =
                runtime.change_policy(|it| it.add_rules(list, &rules, "the host program"));
            ensure!(notices.is_empty(), notices.join("\n"));
        }
        other => bail!("`{other}` is not supported, and changes nothing"),
    }
    ensure!(
        destination == "session",
        "{destination} is not written; the update holds for this run"
    );
    Ok(())
}

fn joined(rule: &Value) -> String {
    let tool = rule["toolName"].as_str().unwrap_or_default();
    rule["ruleContent"].as_str().map_or(tool.into(), |content| format!("{tool}({content})"))
}

pub(super) fn parse_mode(name: &Value) -> Result<Mode> {
    name.as_str().context("`mode` should be text")?.parse().map_err(anyhow::Error::msg)
}
