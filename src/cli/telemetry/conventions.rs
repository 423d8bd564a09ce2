//! The loop's `run`, `request` and `tool` spans, in the terms of OpenTelemetry's GenAI conventions.
//!
//! Only the fields named here leave the machine: never a prompt, an argument or a tool's output.

use opentelemetry::metrics::{Counter, Histogram, Meter};
use opentelemetry::trace::{SpanKind, Status, TraceContextExt, Tracer};
use opentelemetry::{Array, Context, KeyValue, Value};
use opentelemetry_sdk::trace::SdkTracer;
use serde_json::Value as Json;

use super::observer::{Fields, Happening};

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

const ATTRIBUTES: [(&str, &str); 7] = [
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
    /// The span of whatever started us.
    caller: Context,
    durations: Histogram<f64>,
    tokens: Histogram<u64>,
    cost: Counter<f64>,
}

impl Translator {
    pub fn new(tracer: SdkTracer, meter: &Meter, caller: Context) -> Self {
        let powers = |first: f64, factor: f64| (0..14).map(|n| first * factor.powi(n)).collect();
        let durations = meter.f64_histogram("gen_ai.client.operation.duration").with_unit("s");
        let tokens = meter.u64_histogram("gen_ai.client.token.usage").with_unit("{token}");
        Self {
            durations: durations.with_boundaries(powers(0.01, 2.0)).build(),
            tokens: tokens.with_boundaries(powers(1.0, 4.0)).build(),
            cost: meter.f64_counter("claude_cli.cost").with_unit("USD").build(),
            tracer,
            caller,
        }
    }

    pub fn begin(&self, span: &str, parent: Option<Context>) -> Option<Context> {
        let (operation, parent) = (operation_of(span)?, parent.as_ref().unwrap_or(&self.caller));
        let builder = self.tracer.span_builder(operation.name).with_kind(operation.kind.clone());
        Some(parent.with_span(builder.start_with_context(&self.tracer, parent)))
    }

    pub fn end(
        &self,
        begun: &Context,
        Happening { what, duration, fields, inherited, .. }: &Happening<'_>,
    ) {
        let (Some(operation), span) = (operation_of(what), begun.span()) else { return };
        let mut labels = vec![KeyValue::new("gen_ai.operation.name", operation.name)];
        let (field, attribute) = operation.subject;
        if let Some(subject) = fields.get(field).and_then(scalar) {
            span.update_name(format!("{} {subject}", operation.name));
            labels.push(KeyValue::new(attribute, subject));
        }
        labels.extend(provider(fields).map(|name| KeyValue::new("gen_ai.provider.name", name)));
        self.count_usage(fields, &labels);
        if let Some(error) = error(fields) {
            span.set_status(Status::error(error.clone()));
            labels.push(KeyValue::new("error.type", error));
        }
        self.durations.record(duration.unwrap_or_default().as_secs_f64(), &labels);
        let conversation =
            fields.get("session_id").or(inherited.get("session_id")).and_then(scalar);
        span.set_attributes(conversation.map(|id| KeyValue::new("gen_ai.conversation.id", id)));
        span.set_attributes(labels.into_iter().chain(attributes(fields)));
        span.end();
    }

    fn count_usage(&self, fields: &Fields, labels: &[KeyValue]) {
        for (kind, count) in
            [("input", prompt_tokens(fields)), ("output", count(fields, "output_tokens"))]
        {
            if let Some(count) = count {
                self.tokens
                    .record(count, &[labels, &[KeyValue::new("gen_ai.token.type", kind)]].concat());
            }
        }
        if let Some(cost) = fields.get("cost").and_then(Json::as_f64) {
            self.cost.add(cost, labels);
        }
    }
}

fn operation_of(span: &str) -> Option<&'static Operation> {
    OPERATIONS.iter().find(|operation| operation.span == span)
}

fn attributes(fields: &Fields) -> impl Iterator<Item = KeyValue> {
    let renamed = ATTRIBUTES.map(|(field, name)| (name, fields.get(field).and_then(scalar)));
    let reason = fields.get("stop_reason").and_then(Json::as_str);
    let reasons = reason.map(|reason| Array::String(vec![reason.to_owned().into()]));
    let derived = [
        ("gen_ai.usage.input_tokens", scalar(&prompt_tokens(fields).into())),
        ("gen_ai.response.finish_reasons", reasons.map(Value::Array)),
    ];
    renamed.into_iter().chain(derived).filter_map(|(name, value)| Some(KeyValue::new(name, value?)))
}

/// The conventions count cached tokens as input; the Messages API does not.
fn prompt_tokens(fields: &Fields) -> Option<u64> {
    let cached = ["cache_read_tokens", "cache_write_tokens"].map(|name| count(fields, name));
    Some(cached.into_iter().flatten().fold(count(fields, "input_tokens")?, u64::saturating_add))
}

fn error(fields: &Fields) -> Option<String> {
    let error = fields.get("error")?;
    error.as_str().or((*error == true).then_some("tool_error")).map(str::to_owned)
}

/// Who made the model, where its id tells. Who serves it cannot be seen through a gateway.
fn provider(fields: &Fields) -> Option<&'static str> {
    let model = fields.get("model")?.as_str()?;
    let makers = [("claude", "anthropic"), ("gpt", "openai")];
    makers.into_iter().find(|(family, _)| model.contains(family)).map(|(_, maker)| maker)
}

fn count(fields: &Fields, name: &str) -> Option<u64> {
    fields.get(name)?.as_u64()
}

fn scalar(json: &Json) -> Option<Value> {
    let text = || json.as_str().map(|text| text.to_owned().into());
    json.as_i64().map(Value::I64).or(json.as_f64().map(Value::F64)).or_else(text)
}
