//! Follows the loop's spans and events, and hands each on whole, with its secrets removed.

use std::fmt::Debug;
use std::time::{Duration, Instant};

use serde_json::{Map, Value};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::{Registry, Scope};

use super::Redactor;
use super::conventions::Translator;
use super::log::Log;

/// What tells apart the lines of runs and calls that overlap.
const INHERITED: [&str; 2] = ["session_id", "call_id"];

pub type Fields = Map<String, Value>;

pub struct Observer {
    pub log: Log,
    pub translator: Option<Translator>,
    pub redactor: Redactor,
}

/// An event, or a span that has ended.
pub struct Happening<'a> {
    pub what: &'a str,
    pub level: Level,
    pub duration: Option<Duration>,
    pub fields: Fields,
    /// From the spans around it.
    pub inherited: Fields,
}

/// A span that has begun, kept in the registry until it ends.
struct Open {
    started: Instant,
    fields: Fields,
    exported: Option<opentelemetry::Context>,
}

impl Layer<Registry> for Observer {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, spans: Context<'_, Registry>) {
        let Some(span) = spans.span(id) else { return };
        let parent = span
            .scope()
            .skip(1)
            .find_map(|outer| outer.extensions().get::<Open>()?.exported.clone());
        let exported =
            self.translator.as_ref().and_then(|translator| translator.begin(span.name(), parent));
        let mut fields = Fields::new();
        attributes.record(&mut Gatherer(&mut fields, &self.redactor));
        span.extensions_mut().insert(Open { started: Instant::now(), fields, exported });
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, spans: Context<'_, Registry>) {
        if let Some(span) = spans.span(id)
            && let Some(open) = span.extensions_mut().get_mut::<Open>()
        {
            values.record(&mut Gatherer(&mut open.fields, &self.redactor));
        }
    }

    fn on_close(&self, id: Id, spans: Context<'_, Registry>) {
        let Some(span) = spans.span(&id) else { return };
        let Some(open) = span.extensions_mut().remove::<Open>() else { return };
        let happening = Happening {
            what: span.name(),
            level: *span.metadata().level(),
            duration: Some(open.started.elapsed()),
            fields: open.fields,
            inherited: inherit(span.scope()),
        };
        self.log.write(&happening);
        if let Some((translator, exported)) = self.translator.as_ref().zip(open.exported) {
            translator.end(&exported, &happening);
        }
    }

    fn on_event(&self, event: &Event<'_>, spans: Context<'_, Registry>) {
        let mut fields = Fields::new();
        event.record(&mut Gatherer(&mut fields, &self.redactor));
        let message = fields.shift_remove("message").unwrap_or_default();
        self.log.write(&Happening {
            what: message.as_str().unwrap_or_default(),
            level: *event.metadata().level(),
            duration: None,
            fields,
            inherited: spans.event_scope(event).map(inherit).unwrap_or_default(),
        });
    }
}

fn inherit(scope: Scope<'_, Registry>) -> Fields {
    let mut inherited = Fields::new();
    for span in scope.from_root() {
        if let Some(open) = span.extensions().get::<Open>() {
            let passed = open.fields.iter().filter(|(name, _)| INHERITED.contains(&name.as_str()));
            inherited.extend(passed.map(|(name, value)| (name.clone(), value.clone())));
        }
    }
    inherited
}

struct Gatherer<'a>(&'a mut Fields, &'a Redactor);

impl Gatherer<'_> {
    fn set(&mut self, field: &Field, value: impl Into<Value>) {
        self.0.insert(field.name().into(), value.into());
    }
}

impl Visit for Gatherer<'_> {
    fn record_i64(&mut self, field: &Field, value: i64) {
        self.set(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field, value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.set(field, value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.set(field, value);
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.set(field, self.1.redact(value));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
