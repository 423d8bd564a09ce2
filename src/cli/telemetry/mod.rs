//! Where the loop's `tracing` spans and events go: logs, an OTLP collector, or by default nowhere.

mod conventions;
mod log;
mod observer;
mod otlp;
mod redact;

use std::path::PathBuf;

use anyhow::Result;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::Registry;

use super::misuse;
use crate::config::Environment;
use crate::ui;
use log::Log;
use observer::Observer;
use otlp::Exporters;
pub use redact::Redactor;

const LOGS: &str = "Logs";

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
        let stderr = self
            .debug
            .then_some(Level::DEBUG)
            .or((self.verbose && verbose_logs).then_some(Level::INFO));
        let log = Log::open(stderr, self.debug_file.as_deref()).map_err(misuse)?;
        // With no subscriber, a span is one comparison.
        if log.is_wanted() || exporters.is_some() {
            let is_detailed = self.debug || self.debug_file.is_some();
            let level = if is_detailed { Level::DEBUG } else { Level::INFO };
            // Libraries' logs stay out: they are many, and may quote headers.
            let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
            let translator = exporters.as_ref().map(Exporters::translator);
            let observer = Observer { log, translator, redactor: Redactor::new(env) };
            tracing::subscriber::set_global_default(Registry::default().with(observer).with(ours))?;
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
