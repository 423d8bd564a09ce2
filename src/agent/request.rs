//! One request to the model: its budget, its span and its cost.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use tokio_util::sync::CancellationToken;
use tracing::field::Empty;
use tracing::{Instrument, Span};

use super::spend::Spent;
use super::{Agent, Event, Halt};
use crate::model::{
    Block, Message, ModelError, Options, Progress, Reply, Request, StopReason, ToolSpec,
};
use crate::process::lock;
use crate::session::Charge;

const PAUSE_LIMIT: usize = 10;

/// A request, less what the agent knows by itself.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub system: &'a str,
    pub tools: &'a [ToolSpec],
    pub messages: &'a [Message],
    pub options: &'a Options,
    /// Whether the reply is the conversation's own, which front ends show as it comes.
    pub shown: bool,
}

impl Agent {
    /// The run's options, with the effort that holds just now.
    pub fn options(&self) -> Options {
        let options = self.runtime.setup.options.clone();
        Options { effort: self.state().terms.effort.or(options.effort), ..options }
    }

    /// One whole reply. The parts of a turn that the server paused are joined, so that an open
    /// server call is never stored.
    pub async fn query(&self, query: Query<'_>, cancel: &CancellationToken) -> Result<Reply, Halt> {
        let mut reply = self.request(query, cancel).await?;
        for _ in 0..PAUSE_LIMIT {
            if reply.stop_reason != StopReason::PauseTurn {
                return Ok(reply);
            }
            let mut so_far = sendable(reply.content);
            let mut messages = query.messages.to_vec();
            if so_far.iter().any(|block| block.kind() == "server_tool_use") {
                messages.push(Message::assistant(so_far.clone()));
            } else {
                // Without a server call it would count as a prefill, which is refused.
                so_far.clear();
            }
            reply = self.request(Query { messages: &messages, ..query }, cancel).await?;
            reply.content.splice(0..0, so_far);
        }
        Err(anyhow!("the server paused one turn {PAUSE_LIMIT} times without finishing it").into())
    }

    async fn request(&self, query: Query<'_>, cancel: &CancellationToken) -> Result<Reply, Halt> {
        let (runtime, model) = (&self.runtime, self.model());
        runtime.setup.limits.check_budget(&lock(&runtime.spend), &model)?;
        let provider = runtime.provider.as_ref().context("a dry run sends no request")?;
        let Query { system, tools, messages, options, shown } = query;
        let conversation = self.subagent.as_ref().map_or("", |own| &own.name);
        let request = Request { model: &model, system, tools, messages, options, conversation };
        let retries = AtomicU32::new(0);
        let progress = |progress: &Progress<'_>| {
            if let Progress::Retry { attempt, delay, error, .. } = progress {
                retries.fetch_add(1, Relaxed);
                tracing::info!(attempt, ?delay, error = error.kind(), "retry");
            }
            if shown || matches!(progress, Progress::Retry { .. } | Progress::Notice(_)) {
                self.show(Event::Progress(progress));
            }
        };
        let span = tracing::info_span!(
            "request",
            model = model.id,
            input_tokens = Empty,
            output_tokens = Empty,
            cache_read_tokens = Empty,
            cache_write_tokens = Empty,
            cost = Empty,
            stop_reason = Empty,
            request_id = Empty,
            error = Empty,
        );
        let started = Instant::now();
        let completion = provider.complete(&request, &progress).instrument(span.clone());
        let result = cancel.run_until_cancelled(completion).await.ok_or(Halt::Interrupted)?;
        self.account(&result, started.elapsed(), retries.load(Relaxed), &span);
        Ok(result?)
    }

    fn account(
        &self,
        result: &Result<Reply, ModelError>,
        latency: Duration,
        retries: u32,
        span: &Span,
    ) {
        let runtime = &self.runtime;
        let mut charge = Charge {
            session: self.family.session_id.clone(),
            model: self.model().id.clone(),
            command: self.tally().command.clone(),
            skills: self.loaded_skills(),
            latency,
            retries,
            ..Charge::default()
        };
        match result {
            Ok(reply) => {
                let spent = self.price(reply);
                self.tally().spend.add(&spent, latency);
                lock(&runtime.spend).add(&spent, latency);
                record(span, reply, spent.cost);
                charge.model.clone_from(&spent.model.id);
                (charge.usage, charge.cost) = (spent.usage, spent.cost);
            }
            Err(error) => {
                span.record("error", error.kind());
                tracing::debug!(parent: span, %error, "request failed");
                charge.error = Some(error.kind().to_owned());
            }
        }
        let is_scripted = result.as_ref().is_ok_and(|reply| reply.price_factor == 0.0);
        if !is_scripted
            && let Err(error) = runtime.ledger.record(&charge)
            && !runtime.ledger_failed.swap(true, Relaxed)
        {
            self.notice(&format!("requests are missing from `claude-cli usage`: {error:#}"));
        }
    }

    fn price(&self, reply: &Reply) -> Spent {
        let model = reply.fallback.clone().unwrap_or_else(|| self.model());
        Spent { cost: reply.cost(&model), usage: reply.usage.clone(), model }
    }
}

/// The blocks that the API will take back: it sends blank text, yet refuses it.
pub fn sendable(mut blocks: Vec<Block>) -> Vec<Block> {
    blocks.retain(|block| !block.as_text().is_some_and(|text| text.trim().is_empty()));
    blocks
}

fn record(span: &Span, reply: &Reply, cost: Option<f64>) {
    let usage = &reply.usage;
    span.record("input_tokens", usage.input_tokens)
        .record("output_tokens", usage.output_tokens)
        .record("cache_read_tokens", usage.cache_read_input_tokens)
        .record("cache_write_tokens", usage.cache_creation_input_tokens)
        .record("cost", cost)
        .record("stop_reason", reply.stop_reason.as_str())
        .record("request_id", reply.request_id.as_deref());
}
