//! Where the loop's `tracing` spans and events go: logs, an OTLP collector, or by default nowhere.

mod conventions;
mod log;
mod otlp;
mod redact;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Layer, SubscriberExt};
use tracing_subscriber::registry::Registry;

use super::misuse;
use crate::config::Environment;
use crate::ui;
use otlp::Exporters;
pub use redact::Redactor;

const LOGS: &str = "Logs";

type Sink = Box<dyn Layer<Registry> + Send + Sync>;

#[derive(clap::Args, Clone, Debug, Default)]
pub struct LogFlags {
    /// Log each request and tool call to stderr
    #[arg(long, help_heading = LOGS)]
    pub verbose: bool,
    /// Log in more detail
    #[arg(long, hide_short_help = true, help_heading = LOGS)]
    pub debug: bool,
    /// Add the detailed log to a file, as JSON lines
    #[arg(long, value_name = "FILE", hide_short_help = true, help_heading = LOGS)]
    pub debug_file: Option<PathBuf>,
}

#[must_use = "spans are lost unless `finish` is called"]
pub struct Telemetry(Option<Exporters>);

impl LogFlags {
    /// `verbose_logs` is false where `--verbose` means something else, as with JSON output.
    pub fn start(&self, env: &Environment, verbose_logs: bool) -> Result<Telemetry> {
        let exporters = Exporters::start(env).unwrap_or_else(|error| {
            ui::notice(&format!("no telemetry is sent: {error:#}"));
            None
        });
        let redactor = || Arc::new(Redactor::new(env));
        let mut sinks = Vec::new();
        if self.debug || (self.verbose && verbose_logs) {
            let level = if self.debug { Level::DEBUG } else { Level::INFO };
            sinks.push(ours(log::to_stderr(redactor()), level));
        }
        if let Some(path) = &self.debug_file {
            sinks.push(ours(log::to_file(path, redactor()).map_err(misuse)?, Level::DEBUG));
        }
        if let Some(exporters) = &exporters {
            sinks.push(ours(exporters.sink(redactor()), Level::INFO));
        }
        // With no subscriber, a span is one comparison.
        if !sinks.is_empty() {
            tracing::subscriber::set_global_default(Registry::default().with(sinks))?;
        }
        Ok(Telemetry(exporters))
    }
}

impl Telemetry {
    /// Sends what is left. A collector's trouble is told, and never changes how the run ends.
    pub async fn finish(self) {
        if let Some(exporters) = self.0
            && let Err(error) = exporters.finish().await
        {
            ui::notice(&format!("some telemetry was not delivered: {error:#}"));
        }
    }
}

/// Libraries' logs stay out: they are many, and may quote headers.
fn ours(sink: Sink, level: Level) -> Sink {
    sink.with_filter(Targets::new().with_target(env!("CARGO_CRATE_NAME"), level)).boxed()
}
