//! One tool call, from the gate to its effects.

use std::sync::Arc;
use std::time::Instant;

use anyhow::anyhow;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;
use tracing::field::Empty;
use tracing::{Instrument, Span};

use super::gate::{self, Denial, Origin, Stopped};
use super::hooks::HookEvent;
use super::{Agent, Event, Halt, Refusal};
use crate::model::{Block, ToolCall};
use crate::permission::Action;
use crate::tools::shell::{self, Shell};
use crate::tools::{AnyTool, Context, Effect, Output, Plan};

/// A model that makes the same refused call this often will not find another way.
const REFUSAL_LIMIT: usize = 3;

impl Agent {
    /// Answers one of the model's calls. Whatever goes wrong becomes an error result.
    pub async fn answer(
        &self,
        tool: &dyn AnyTool,
        call: &ToolCall,
        cancel: &CancellationToken,
    ) -> Output {
        let context = self.context(call, cancel);
        let attempt = self.attempt(tool, call.clone(), Origin::Agent, context).await;
        attempt.unwrap_or_else(|denial| {
            let output = Output::error(&denial.message);
            self.count_refusal(call, denial);
            output
        })
    }

    /// Runs a shell line of our own, in a shell of its own, so that its `cd` does not move the model.
    pub async fn run_line(
        &self,
        input: Value,
        origin: Origin,
        cancel: &CancellationToken,
    ) -> Result<Output, Denial> {
        let (bash, call) = (self.own_bash(), own_call("Bash", input));
        let context = Context { watch: Vec::new(), ..self.context(&call, cancel) };
        let attempt = self.attempt(&*bash, call.clone(), origin, context).await;
        if let Err(Denial { subject, remedy: remedy @ Some(_), .. }) = &attempt {
            let (subject, remedy) = (subject.clone(), remedy.clone());
            self.tally().refusals.push(Refusal { call, subject, remedy });
        }
        attempt
    }

    pub fn own_bash(&self) -> Arc<dyn AnyTool> {
        let shell = Shell::new(Arc::clone(&self.runtime.launcher), self.shell.cwd());
        shell::bash(Arc::new(shell))
    }

    /// Whether a call may run beside its neighbours.
    pub fn is_concurrent(
        &self,
        tool: &dyn AnyTool,
        call: &ToolCall,
        cancel: &CancellationToken,
    ) -> bool {
        let context = self.context(call, cancel);
        tool.plan_call(&call.input, &context).is_ok_and(|plan| match &plan.action {
            Action::Delegate(_) => true,
            // The calls after a `cd` must see where it led.
            Action::Shell { command, .. } if shell::may_change_folder(command) => false,
            action => gate::judge(&context.policy, call, action).read_only,
        })
    }

    pub fn context(&self, call: &ToolCall, cancel: &CancellationToken) -> Context {
        let (view, from) = (Arc::clone(&self.family.view), self.subagent.clone());
        let call_id = call.id.clone();
        let line = call.input["command"].as_str().unwrap_or_default();
        let watch = self.tally().verdict.as_ref().map(|verdict| verdict.programs_in(line));
        Context {
            call_id: call.id.clone(),
            config: Arc::clone(&self.runtime.workspace.config),
            cwd: self.shell.cwd(),
            policy: self.policy(),
            variables: self.shell_variables(),
            watch: watch.unwrap_or_default(),
            cancel: cancel.clone(),
            progress: Arc::new(move |text| {
                view.show(from.as_ref(), Event::ToolProgress { call_id: &call_id, text });
            }),
        }
    }

    async fn attempt(
        &self,
        tool: &dyn AnyTool,
        mut call: ToolCall,
        origin: Origin,
        mut context: Context,
    ) -> Result<Output, Denial> {
        let span = tracing::info_span!(
            "tool",
            name = call.name,
            call_id = call.id,
            decision = Empty,
            error = Empty
        );
        let admitted = self.admit(tool, &mut call, origin, &context).instrument(span.clone()).await;
        span.record("decision", if admitted.is_ok() { "allow" } else { "deny" });
        let (subject, output) = match admitted {
            Ok(plan) => {
                // An answer may have added a rule.
                context.policy = self.policy();
                let output = self.run(tool, &call, &plan, &context).instrument(span).await;
                (plan.subject, output)
            }
            Err(Stopped::Invalid(error)) => (String::new(), Output::error(format!("{error:#}"))),
            Err(Stopped::Refused(denial)) => {
                tracing::debug!(parent: &span, reason = denial.message, "refused");
                let output = Output::error(&denial.message);
                self.show(Event::ToolFinished {
                    call: &call,
                    subject: &denial.subject,
                    output: &output,
                });
                return Err(denial);
            }
        };
        self.show(Event::ToolFinished { call: &call, subject: &subject, output: &output });
        if let Some(Effect::Todos(todos)) = &output.effect {
            self.show(Event::Todos(todos));
        }
        Ok(output)
    }

    async fn run(
        &self,
        tool: &dyn AnyTool,
        call: &ToolCall,
        plan: &Plan,
        context: &Context,
    ) -> Output {
        self.show(Event::ToolStarted { call, subject: &plan.subject });
        tracing::debug!(input = %call.input, "call");
        let started = Instant::now();
        let result = tool.run_call(&call.input, context).await;
        let mut output = result.unwrap_or_else(|error| Output::error(format!("{error:#}")));
        self.absorb(plan, &output, context);

        let mut event = HookEvent::PostToolUse;
        if output.is_error {
            event = HookEvent::PostToolUseFailure;
            Span::current().record("error", "tool_error");
        }
        let fields = || report(call, &output, started, context.cancel.is_cancelled());
        let hooks = self.fire_on(Some(&plan.action), event, fields, &context.cancel).await;
        if let Some(replacement) = hooks.output {
            let text = replacement.as_str().map_or_else(|| replacement.to_string(), str::to_owned);
            output.content = Output::text(text).content;
        }
        output
            .content
            .extend(hooks.block.map(|reason| Block::text(format!("A hook objects: {reason}"))));
        output
    }

    fn absorb(&self, plan: &Plan, output: &Output, context: &Context) {
        if let (Action::Shell { command, .. }, [_, ..]) = (&plan.action, &*context.watch)
            && let Some(verdict) = &mut self.tally().verdict
        {
            verdict.observe(command, output);
        }
        match &output.effect {
            Some(Effect::Read(path)) => self.touched(path),
            Some(Effect::Changed(change)) => {
                self.touched(&change.path);
                if self.runtime.setup.keeps_changes {
                    self.tally().changes.push(Arc::clone(change));
                }
            }
            Some(Effect::Todos(todos)) => {
                let mut state = self.state();
                (state.todos, state.unsaved) = (todos.clone(), true);
            }
            Some(Effect::Ran(_)) | None => {}
        }
    }

    fn count_refusal(&self, call: &ToolCall, Denial { subject, remedy, .. }: Denial) {
        let is_same = |other: &&Refusal| other.call.name == call.name && other.subject == subject;
        if self.tally().refusals.iter().filter(is_same).count() + 1 >= REFUSAL_LIMIT {
            let why = format!(
                "stopped the model, which kept repeating a refused {} call: {subject}",
                call.name
            );
            self.stop(if remedy.is_some() { Halt::Blocked(why) } else { anyhow!(why).into() });
        }
        self.tally().refusals.push(Refusal { call: call.clone(), subject, remedy });
    }

    /// What start-up hooks export, and the programs of trusted plugins.
    fn shell_variables(&self) -> Vec<(String, String)> {
        let mut variables = self.state().hooks.variables();
        let runtime = &self.runtime;
        let plugins = runtime.workspace.catalog.plugins().iter();
        let trusted = plugins.filter(|plugin| !plugin.in_project || !runtime.distrusts);
        let folders: Vec<_> = trusted.filter_map(|plugin| plugin.bin.as_ref()?.to_str()).collect();
        if !folders.is_empty() {
            // They go last, so that a plugin cannot stand in for a command that the gate knows.
            let inherited = runtime.workspace.config.env.get("PATH").unwrap_or("/usr/bin:/bin");
            variables.push(("PATH".into(), format!("{inherited}:{}", folders.join(":"))));
        }
        variables
    }
}

/// A call that no model made.
pub fn own_call(name: &str, input: Value) -> ToolCall {
    ToolCall { id: format!("own_{:016x}", fastrand::u64(..)), name: name.into(), input }
}

pub fn text_of(blocks: &[Block]) -> String {
    blocks.iter().filter_map(Block::as_text).collect::<Vec<_>>().join("\n")
}

/// A finished call as hooks are told of it.
fn report(call: &ToolCall, output: &Output, started: Instant, interrupted: bool) -> Value {
    let mut fields = gate::fields_of(call);
    fields["duration_ms"] = json!(started.elapsed().as_millis());
    if output.is_error {
        fields["error"] = text_of(&output.content).into();
        fields["is_interrupt"] = interrupted.into();
    } else if output.details.is_null() {
        fields["tool_response"] = text_of(&output.content).into();
    } else {
        fields["tool_response"] = output.details.clone();
    }
    fields
}
