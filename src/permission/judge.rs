//! The verdict on one call: deny rules, ask rules, the mode, allow rules, and then a question.

use serde_json::Value;
use url::Url;

use super::files::Access;
use super::places::Place;
use super::rule::Target;
use super::verdict::Part;
use super::wildcard::Wildcard;
use super::{Action, Decision, List, Mode, Policy, Rule, Verdict, shell};

/// One call, as the gate sees it.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub tool: &'a str,
    pub input: &'a Value,
    pub action: &'a Action,
}

impl Policy {
    pub fn judge(&self, request: &Request<'_>) -> Verdict {
        let (mut parts, read_only) = self.parts(request);
        let on_tool = self.restrictions().find(|rule| {
            rule.covers_tool(request.tool) || rule.matches_input(request.tool, request.input)
        });
        parts.extend(on_tool.map(|rule| Part::by_rule(request.tool, rule)));
        let mut verdict = Verdict::of(parts, read_only);
        if verdict.decision == Decision::Ask
            && (self.mode == Mode::DontAsk || self.fixed.never_asks)
        {
            let cause =
                if self.fixed.never_asks { "denyInsteadOfPrompting" } else { "dontAsk mode" };
            verdict.decision = Decision::Deny;
            verdict.reason = format!("{} ({cause} refuses what would ask)", verdict.reason);
        }
        verdict
    }

    /// Whether an allow rule spells out this host, as a private address needs.
    pub fn names_host(&self, url: &Url) -> bool {
        self.listed(List::Allow).any(|rule| {
            matches!(&rule.target, Target::Domain(pattern) if !pattern.contains('*'))
                && rule.matches_host(url.host_str().unwrap_or_default())
        })
    }

    /// Whether `rule` is about this call at all, as a hook's `if` asks. A doubt counts as a yes.
    pub fn concerns(&self, rule: &Rule, request: &Request<'_>) -> bool {
        let mut rule = rule.clone();
        let anchor = self.fixed.paths.project.clone();
        rule.source = super::rule::Source { name: String::new(), anchor }.into();
        match (&rule.target, request.action) {
            _ if rule.covers_tool(request.tool) => true,
            _ if rule.matches_input(request.tool, request.input) => true,
            (Target::Command(pattern), Action::Shell { command, cwd, .. }) => {
                shell::may_run(self, pattern, command, cwd)
            }
            (Target::Reads(pattern), Action::Read(path))
            | (Target::Edits(pattern), Action::Write(path)) => Place::new(path)
                .both()
                .any(|path| pattern.covers(path, &rule.source.anchor, &self.fixed.paths)),
            _ => names_subject(&rule, request.action),
        }
    }

    fn parts(&self, request: &Request<'_>) -> (Vec<Part>, bool) {
        let tool = request.tool;
        let named = |subject: &str, free: Option<&str>, rule: String| {
            vec![self.judge_named(request, subject, free, rule)]
        };
        match request.action {
            Action::Read(path) => (vec![self.judge_path(tool, Access::Read, path)], true),
            Action::Write(path) => (vec![self.judge_path(tool, Access::Write, path)], false),
            Action::Shell { command, cwd, sandboxed } => {
                shell::judge(self, command, cwd, self.sandbox_approves(*sandboxed))
            }
            Action::Harmless => (vec![Part::allow(tool, "it stays within the conversation")], true),
            Action::Fetch(url) => {
                let rule = format!("WebFetch(domain:{})", url.host_str().unwrap_or_default());
                (named(url.as_str(), None, rule), true)
            }
            Action::Delegate(agent) => {
                let free = Some("each of its calls is judged in turn");
                (named(&format!("subagent {agent}"), free, format!("Agent({agent})")), false)
            }
            Action::Skill { name, powers, .. } => {
                let free = (!powers).then_some("it only loads text");
                (named(&format!("/{name}"), free, format!("Skill({name})")), false)
            }
            Action::Code { sandboxed } => {
                let free = self.sandbox_approves(*sandboxed).then_some("it runs in the sandbox");
                (named(tool, free, tool.to_owned()), false)
            }
            Action::Opaque => (named(tool, None, tool.to_owned()), false),
        }
    }

    /// Judges a call that rules know by one name. `free` says why it needs no allow rule.
    fn judge_named(
        &self,
        request: &Request<'_>,
        subject: &str,
        free: Option<&str>,
        suggestion: String,
    ) -> Part {
        let applies =
            |rule: &&Rule| rule.covers_tool(request.tool) || names_subject(rule, request.action);
        let by_rule = |rule| Part::by_rule(subject, rule);
        (self.restrictions().find(|rule| names_subject(rule, request.action)).map(by_rule))
            .or_else(|| free.map(|reason| Part::allow(subject, reason)))
            .or_else(|| self.listed(List::Allow).find(applies).map(by_rule))
            .unwrap_or_else(|| self.unruled(subject, "no rule allows it", Some(suggestion)))
    }

    /// The fate of something that no rule speaks of.
    pub(super) fn unruled(&self, subject: &str, reason: &str, suggestion: Option<String>) -> Part {
        match self.mode {
            Mode::Bypass => Part::by_mode(subject, self.mode),
            _ => Part::ask(subject, reason, suggestion),
        }
    }

    fn sandbox_approves(&self, sandboxed: bool) -> bool {
        sandboxed && self.mode != Mode::Plan
    }
}

fn names_subject(rule: &Rule, action: &Action) -> bool {
    let calls = |pattern: &Wildcard, name: &str, arguments: &str| {
        pattern.matches(name) || pattern.matches_command(format!("{name} {arguments}").trim_end())
    };
    match (&rule.target, action) {
        (_, Action::Fetch(url)) => rule.matches_host(url.host_str().unwrap_or_default()),
        (Target::Agent(pattern), Action::Delegate(agent)) => pattern.matches(agent),
        (Target::Skill(pattern), Action::Skill { name, arguments, .. }) => {
            calls(pattern, name, arguments)
        }
        _ => false,
    }
}
