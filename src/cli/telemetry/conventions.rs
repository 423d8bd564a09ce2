//! The loop's `run`, `request` and `tool` spans, in the terms of OpenTelemetry's GenAI conventions.
//!
//! Only the fields named here leave the machine: never a prompt, an argument or a tool's output.

use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::Arc;
use std::time::Instant;

use opentelemetry::metrics::{Counter, Histogram, Meter};
use opentelemetry::trace::{SpanKind, Status, TraceContextExt, Tracer};
use opentelemetry::{Array, Context, KeyValue, Value};
use opentelemetry_sdk::trace::SdkTracer;
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing_subscriber::layer::{self, Layer};
use tracing_subscriber::registry::Registry;

use super::Redactor;

#[derive(Debug)]
struct Operation {
    span: &'static str,
    name: &'static str,
    kind: SpanKind,
    /// The field that completes the span's name and labels its metrics, and its attribute.
    subject: (&'static str, &'static str),
}

const OPERATIONS: [Operation; 3] = [
    Operation {
        span: "run",
        name: "invoke_agent",
        kind: SpanKind::Internal,
        subject: ("command", "gen_ai.agent.name"),
    },
    Operation {
        span: "request",
        name: "chat",
        kind: SpanKind::Client,
        subject: ("model", "gen_ai.request.model"),
    },
    Operation {
        span: "tool",
        name: "execute_tool",
        kind: SpanKind::Internal,
        subject: ("name", "gen_ai.tool.name"),
    },
];

const ATTRIBUTES: [(&str, &str); 9] = [
    ("session_id", "gen_ai.conversation.id"),
    ("exit_code", "process.exit.code"),
    ("output_tokens", "gen_ai.usage.output_tokens"),
    ("cache_read_tokens", "gen_ai.usage.cache_read.input_tokens"),
    ("cache_write_tokens", "gen_ai.usage.cache_creation.input_tokens"),
    ("cost", "claude_cli.cost_usd"),
    ("request_id", "claude_cli.request_id"),
    ("call_id", "gen_ai.tool.call.id"),
    ("decision", "claude_cli.tool.decision"),
];

pub struct Translator {
    tracer: SdkTracer,
    caller: Context,
    redactor: Arc<Redactor>,
    durations: Histogram<f64>,
    tokens: Histogram<u64>,
    cost: Counter<f64>,
}

/// A span that has begun, kept in the registry until it ends.
struct Open {
    operation: &'static Operation,
    context: Context,
    started: Instant,
    fields: Fields,
}

impl Translator {
    pub fn new(tracer: SdkTracer, meter: &Meter, caller: Context, redactor: Arc<Redactor>) -> Self {
        let powers = |first: f64, factor: f64| (0..14).map(|n| first * factor.powi(n)).collect();
        let durations = meter.f64_histogram("gen_ai.client.operation.duration").with_unit("s");
        let tokens = meter.u64_histogram("gen_ai.client.token.usage").with_unit("{token}");
        Self {
            durations: durations.with_boundaries(powers(0.01, 2.0)).build(),
            tokens: tokens.with_boundaries(powers(1.0, 4.0)).build(),
            cost: meter.f64_counter("claude_cli.cost").with_unit("USD").build(),
            tracer,
            caller,
            redactor,
        }
    }

    fn end(&self, Open { operation, context, started, fields }: Open) {
        let span = context.span();
        let mut labels = vec![KeyValue::new("gen_ai.operation.name", operation.name)];
        let (field, attribute) = operation.subject;
        if let Some(subject) = fields.0.get(field) {
            span.update_name(format!("{} {subject}", operation.name));
            labels.push(KeyValue::new(attribute, subject.clone()));
        }
        if let Some(provider) = fields.0.get("provider") {
            labels.push(KeyValue::new("gen_ai.provider.name", provider.clone()));
        }
        self.count_usage(&fields, &labels);
        if let Some(error) = fields.error() {
            let error = self.redactor.redact(&error);
            span.set_status(Status::error(error.clone()));
            labels.push(KeyValue::new("error.type", error));
        }
        self.durations.record(started.elapsed().as_secs_f64(), &labels);
        span.set_attributes(labels.into_iter().chain(fields.attributes()));
        span.end();
    }

    fn count_usage(&self, fields: &Fields, labels: &[KeyValue]) {
        for (kind, count) in
            [("input", fields.prompt_tokens()), ("output", fields.integer("output_tokens"))]
        {
            if let Some(count) = count {
                let labels = [labels, &[KeyValue::new("gen_ai.token.type", kind)]].concat();
                self.tokens.record(count.unsigned_abs(), &labels);
            }
        }
        if let Some(Value::F64(cost)) = fields.0.get("cost") {
            self.cost.add(*cost, labels);
        }
    }
}

impl Layer<Registry> for Translator {
    fn on_new_span(
        &self,
        attributes: &Attributes<'_>,
        id: &Id,
        spans: layer::Context<'_, Registry>,
    ) {
        let Some(span) = spans.span(id) else { return };
        let Some(operation) = OPERATIONS.iter().find(|known| known.span == span.name()) else {
            return;
        };
        let parent = (span.scope().skip(1))
            .find_map(|outer| outer.extensions().get::<Open>().map(|open| open.context.clone()))
            .unwrap_or_else(|| self.caller.clone());
        let builder = self.tracer.span_builder(operation.name).with_kind(operation.kind.clone());
        let context = parent.with_span(builder.start_with_context(&self.tracer, &parent));
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        span.extensions_mut().insert(Open { operation, context, started: Instant::now(), fields });
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, spans: layer::Context<'_, Registry>) {
        if let Some(span) = spans.span(id)
            && let Some(open) = span.extensions_mut().get_mut::<Open>()
        {
            values.record(&mut open.fields);
        }
    }

    fn on_close(&self, id: Id, spans: layer::Context<'_, Registry>) {
        if let Some(open) = spans.span(&id).and_then(|span| span.extensions_mut().remove::<Open>())
        {
            self.end(open);
        }
    }
}

#[derive(Default)]
struct Fields(HashMap<&'static str, Value>);

impl Fields {
    fn attributes(&self) -> impl Iterator<Item = KeyValue> {
        let renamed = ATTRIBUTES.map(|(field, attribute)| (attribute, self.0.get(field).cloned()));
        let reason = self.0.get("stop_reason").map(|reason| vec![reason.to_string().into()]);
        let derived = [
            ("gen_ai.usage.input_tokens", self.prompt_tokens().map(Value::I64)),
            ("gen_ai.response.finish_reasons", reason.map(Array::String).map(Value::Array)),
        ];
        renamed
            .into_iter()
            .chain(derived)
            .filter_map(|(name, value)| Some(KeyValue::new(name, value?)))
    }

    /// The conventions count cached tokens as input; the Messages API does not.
    fn prompt_tokens(&self) -> Option<i64> {
        let cached = ["cache_read_tokens", "cache_write_tokens"].map(|name| self.integer(name));
        Some(cached.into_iter().flatten().fold(self.integer("input_tokens")?, i64::saturating_add))
    }

    fn error(&self) -> Option<String> {
        match (self.0.get("error"), self.integer("exit_code")) {
            (Some(Value::Bool(true)), _) => Some("tool_error".into()),
            (Some(Value::String(kind)), _) => Some(kind.to_string()),
            (_, Some(code @ 1..)) => Some(format!("exit_{code}")),
            _ => None,
        }
    }

    fn integer(&self, name: &str) -> Option<i64> {
        if let Value::I64(number) = self.0.get(name)? { Some(*number) } else { None }
    }
}

impl Visit for Fields {
    fn record_i64(&mut self, field: &Field, value: i64) {
        self.0.insert(field.name(), value.into());
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.record_i64(field, value.try_into().unwrap_or(i64::MAX));
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.0.insert(field.name(), value.into());
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.0.insert(field.name(), value.into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name(), value.to_owned().into());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
