//! The one gate that every effect passes: hooks, then rules, then a question.

use serde_json::{Value, json};

use super::hooks::{HookEvent, Reaction};
use super::{Agent, Approval, Consent, Halt};
use crate::model::ToolCall;
use crate::permission::{Action, Decision, List, Mode, Policy, Request, Verdict};
use crate::process::lock;
use crate::tools::{AnyTool, Context, Plan};

/// Whose idea a call is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The model's, or a template's.
    Agent,
    /// The user wrote or trusted this very line, so only a deny rule or a hook stops it.
    User,
}

/// Why a call does not run.
pub enum Stopped {
    Invalid(anyhow::Error),
    Refused(Denial),
}

pub struct Denial {
    pub subject: String,
    /// For the model.
    pub message: String,
    /// If it only lacked someone to approve it: how the user can.
    pub remedy: Option<String>,
}

impl Agent {
    /// Gives the plan of a call that may run. A hook or the user may amend the call's input.
    pub async fn admit(
        &self,
        tool: &dyn AnyTool,
        call: &mut ToolCall,
        origin: Origin,
        context: &Context,
    ) -> Result<Plan, Stopped> {
        let plan = |call: &ToolCall| tool.plan_call(&call.input, context).map_err(Stopped::Invalid);
        let mut planned = plan(call)?;
        let mut hooks = self
            .fire_on(
                Some(&planned.action),
                HookEvent::PreToolUse,
                || fields_of(call),
                &context.cancel,
            )
            .await;
        if let Some(input) = hooks.input.take() {
            call.input = input;
            planned = plan(call)?;
        }
        if let Some(reason) = objection(&hooks) {
            return Err(refused(&planned, format!("A hook refused this call: {reason}")));
        }
        let verdict = judge(&self.policy(), call, &planned.action);
        match weigh(&verdict, hooks.decision, origin) {
            Decision::Allow => return Ok(planned),
            Decision::Deny => return Err(denied(&planned, &verdict)),
            Decision::Ask => {}
        }
        let insisted = (hooks.decision == Some(Decision::Ask))
            .then(|| hooks.reason.unwrap_or_else(|| "a hook asks for approval".into()));
        if let Some(input) = self.ask(tool, call, &planned, insisted, context).await? {
            call.input = input;
            planned = plan(call)?;
            let verdict = judge(&self.policy(), call, &planned.action);
            if weigh(&verdict, None, Origin::User) == Decision::Deny {
                return Err(denied(&planned, &verdict));
            }
        }
        Ok(planned)
    }

    /// Fails unless the rules alone allow a step that has no call of its own to ask about.
    pub fn allows(&self, tool: &str, action: &Action) -> anyhow::Result<()> {
        let verdict = self.policy().judge(&Request { tool, input: &Value::Null, action });
        anyhow::ensure!(verdict.decision == Decision::Allow, verdict.reason);
        Ok(())
    }

    /// Seeks a yes from a hook or the user, and gives the input that they want instead, if any.
    async fn ask(
        &self,
        tool: &dyn AnyTool,
        call: &ToolCall,
        plan: &Plan,
        insisted: Option<String>,
        context: &Context,
    ) -> Result<Option<Value>, Stopped> {
        let _floor = self.runtime.floor.lock().await;
        // The answer to a question ahead of ours may have settled this one.
        let verdict = judge(&self.policy(), call, &plan.action);
        match verdict.decision {
            Decision::Allow if insisted.is_none() => return Ok(None),
            Decision::Deny => return Err(denied(plan, &verdict)),
            _ => {}
        }
        let hooks = self
            .fire_on(
                Some(&plan.action),
                HookEvent::PermissionRequest,
                || fields_of(call),
                &context.cancel,
            )
            .await;
        if let Some(reason) = objection(&hooks) {
            return Err(refused(plan, format!("A hook refused this call: {reason}")));
        }
        if hooks.decision == Some(Decision::Allow) && verdict.waivable {
            return Ok(hooks.input);
        }
        let reason = insisted.as_deref().unwrap_or(&verdict.reason);
        let Some(asker) = &self.runtime.front.asker else {
            let flags = insisted.is_none().then(|| self.flags_for(call, plan, &verdict)).flatten();
            return Err(Stopped::Refused(Denial {
                subject: plan.subject.clone(),
                message: format!("Not run: it needs approval, and nobody can be asked ({reason})."),
                remedy: Some(flags.unwrap_or_else(|| "a yes at a terminal".into())),
            }));
        };
        let waiting = || {
            let message = format!("claude-cli needs your approval to use {}", call.name);
            json!({"notification_type": "permission_prompt", "message": message})
        };
        self.fire(HookEvent::Notification, waiting, &context.cancel).await;
        let change = tool.preview_call(&call.input, context);
        let request = Approval {
            from: self.subagent.as_ref(),
            call,
            subject: &plan.subject,
            change: change.as_ref(),
            reason,
            rules: if insisted.is_some() { &[] } else { &verdict.suggestions },
        };
        let consent = context.cancel.run_until_cancelled(asker.approve(&request)).await;
        self.heed(consent.unwrap_or(Consent::Interrupt), request.rules)
            .map_err(|why| refused(plan, why))
    }

    /// Acts on an answer. A no comes back as the words for the model.
    pub fn heed(&self, consent: Consent, rules: &[String]) -> Result<Option<Value>, String> {
        match consent {
            Consent::Once => {}
            Consent::Amended(input) => return Ok(Some(input)),
            Consent::Conversation => lock(&self.family.approved).extend_from_slice(rules),
            Consent::Always => {
                let trust = &self.runtime.workspace.trust;
                if let Err(error) = self.runtime.change_policy(|all| all.allow_always(rules, trust))
                {
                    self.notice(&format!("{error:#}"));
                }
            }
            Consent::No(words) if words.trim().is_empty() => return Err("The user said no.".into()),
            Consent::No(words) => return Err(format!("The user said no: {words}")),
            Consent::Interrupt => {
                self.stop(Halt::Interrupted);
                return Err("The user interrupted the work.".into());
            }
        }
        Ok(None)
    }

    /// The narrowest flag that would let the call through. Each is tried, so none is a guess.
    fn flags_for(&self, call: &ToolCall, plan: &Plan, verdict: &Verdict) -> Option<String> {
        let base = self.policy();
        let allows = |change: &dyn Fn(&mut Policy)| {
            let mut policy = Policy::clone(&base);
            change(&mut policy);
            judge(&policy, call, &plan.action).decision == Decision::Allow
        };
        let by_rules = [verdict.suggestions.clone(), vec![call.name.clone()]]
            .into_iter()
            .find(|rules| allows(&|policy| drop(policy.add_rules(List::Allow, rules, ""))))
            .map(|rules| format!("--allowedTools '{}'", rules.join(",").replace('\'', r"'\''")));
        by_rules.or_else(|| {
            [Mode::AcceptEdits, Mode::Bypass]
                .into_iter()
                .find(|mode| allows(&|policy| drop(policy.set_mode(*mode))))
                .map(|mode| format!("--permission-mode {mode}"))
        })
    }
}

pub fn judge(policy: &Policy, call: &ToolCall, action: &Action) -> Verdict {
    policy.judge(&Request { tool: &call.name, input: &call.input, action })
}

/// A call as hooks are told of it.
pub fn fields_of(call: &ToolCall) -> Value {
    json!({"tool_name": call.name, "tool_input": call.input, "tool_use_id": call.id})
}

/// A hook can stand in for a missing approval, and never for more.
fn weigh(verdict: &Verdict, hooks: Option<Decision>, origin: Origin) -> Decision {
    match (verdict.decision, hooks) {
        (Decision::Deny, _) if !verdict.waivable => Decision::Deny,
        (decision, Some(Decision::Ask)) => decision.max(Decision::Ask),
        _ if origin == Origin::User => Decision::Allow,
        (_, Some(Decision::Allow)) if verdict.waivable => Decision::Allow,
        (decision, _) => decision,
    }
}

fn objection(hooks: &Reaction) -> Option<&str> {
    hooks.block.as_deref().or(hooks.stop.as_deref())
}

fn denied(plan: &Plan, verdict: &Verdict) -> Stopped {
    refused(plan, format!("Denied: {}.", verdict.reason))
}

fn refused(plan: &Plan, message: String) -> Stopped {
    Stopped::Refused(Denial { subject: plan.subject.clone(), message, remedy: None })
}
