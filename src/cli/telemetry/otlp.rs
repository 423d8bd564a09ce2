//! Delivery of spans and metrics to a collector, as protobuf over HTTP.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use opentelemetry::KeyValue;
use opentelemetry::metrics::MeterProvider;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::TracerProvider;
use opentelemetry_http::{Bytes, HttpClient, HttpError, Request, Response};
use opentelemetry_otlp::{
    MetricExporter, Protocol, RetryPolicy, SpanExporter, WithExportConfig, WithHttpConfig,
};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::{SdkMeterProvider, Temporality};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tokio::runtime::Handle;
use tokio::task::spawn_blocking;
use url::Url;

use super::conventions::Translator;
use crate::config::Environment;
use crate::model::Network;

const SERVICE: &str = env!("CARGO_PKG_NAME");
/// The most that a silent collector may delay the exit.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct Exporters {
    traces: SdkTracerProvider,
    metrics: SdkMeterProvider,
    /// The span of whatever started us, from `TRACEPARENT`.
    caller: opentelemetry::Context,
    courier: Courier,
}

impl Exporters {
    /// `None` unless the environment names a collector.
    pub fn start(env: &Environment) -> Result<Option<Self>> {
        let (traces_to, metrics_to) =
            (Destination::of("TRACES", env)?, Destination::of("METRICS", env)?);
        if traces_to.is_none() && metrics_to.is_none() {
            return Ok(None);
        }
        let client = Network::new(|name| env.get(name).map(str::to_owned))
            .client()
            .timeout(PATIENCE)
            .build()?;
        let courier = Courier { client, runtime: Handle::current(), failure: Arc::default() };

        let mut traces = SdkTracerProvider::builder().with_resource(resource(env));
        if let Some(destination) = traces_to {
            let exporter = destination.aim(SpanExporter::builder().with_http(), &courier);
            traces = traces.with_batch_exporter(exporter.build()?);
        }
        let mut metrics = SdkMeterProvider::builder().with_resource(resource(env));
        if let Some(destination) = metrics_to {
            let exporter = MetricExporter::builder().with_temporality(temporality(env)).with_http();
            metrics = metrics.with_periodic_exporter(destination.aim(exporter, &courier).build()?);
        }
        let carrier: HashMap<String, String> = (["traceparent", "tracestate"].into_iter())
            .filter_map(|name| Some((name.into(), env.get(&name.to_uppercase())?.into())))
            .collect();
        let caller = TraceContextPropagator::new().extract(&carrier);
        Ok(Some(Self { traces: traces.build(), metrics: metrics.build(), caller, courier }))
    }

    pub fn translator(&self) -> Translator {
        let (tracer, meter) = (self.traces.tracer(SERVICE), self.metrics.meter(SERVICE));
        Translator::new(tracer, &meter, self.caller.clone())
    }

    pub async fn finish(self) -> Result<()> {
        let Self { traces, metrics, courier, .. } = self;
        // Each blocks until the courier is done, and the courier needs this thread.
        let traces = spawn_blocking(move || traces.shutdown());
        let metrics = spawn_blocking(move || metrics.shutdown());
        let outcome = traces.await?.and(metrics.await?);
        match courier.failure.get() {
            Some(failure) => bail!("{failure}"),
            None => Ok(outcome?),
        }
    }
}

struct Destination {
    url: Url,
    headers: HashMap<String, String>,
}

impl Destination {
    /// A variable for this one signal wins over the one for all.
    fn of(signal: &str, env: &Environment) -> Result<Option<Self>> {
        let own = |name| env.get(&format!("OTEL_EXPORTER_OTLP_{signal}_{name}"));
        let shared = |name| env.get(&format!("OTEL_EXPORTER_OTLP_{name}"));
        let under =
            |base: &str| format!("{}/v1/{}", base.trim_end_matches('/'), signal.to_lowercase());
        let Some(url) = own("ENDPOINT").map(str::to_owned).or(shared("ENDPOINT").map(under)) else {
            return Ok(None);
        };
        if env.is_on("OTEL_SDK_DISABLED")
            || env.get(&format!("OTEL_{signal}_EXPORTER")) == Some("none")
        {
            return Ok(None);
        }
        ensure!(
            own("PROTOCOL").or(shared("PROTOCOL")) != Some("grpc"),
            "OTLP over gRPC is not supported; set OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf and \
             use the collector's HTTP port, usually 4318"
        );
        let url = (Url::parse(&url).ok().filter(|url| matches!(url.scheme(), "http" | "https")))
            .context("OTEL_EXPORTER_OTLP_ENDPOINT must be a URL, such as http://localhost:4318")?;
        let headers = (own("HEADERS").or(shared("HEADERS")).unwrap_or_default().split(','))
            .filter_map(|header| header.split_once('='))
            .map(|(name, value)| (name.trim().into(), value.trim().into()));
        Ok(Some(Self { url, headers: headers.collect() }))
    }

    fn aim<B: WithExportConfig + WithHttpConfig>(self, exporter: B, courier: &Courier) -> B {
        (exporter.with_endpoint(self.url).with_headers(self.headers))
            .with_protocol(Protocol::HttpBinary)
            .with_retry_policy(RetryPolicy::disabled())
            .with_http_client(courier.clone())
    }
}

fn resource(env: &Environment) -> Resource {
    let extra = env.get("OTEL_RESOURCE_ATTRIBUTES").unwrap_or_default().split(',');
    let extra = extra.filter_map(|pair| pair.split_once('='));
    let named = env.get("OTEL_SERVICE_NAME").map(|name| ("service.name", name));
    let defaults = [("service.name", SERVICE), ("service.version", env!("CARGO_PKG_VERSION"))];
    let attribute =
        |(key, value): (&str, &str)| KeyValue::new(key.trim().to_owned(), value.trim().to_owned());
    Resource::builder()
        .with_attributes(defaults.into_iter().chain(extra).chain(named).map(attribute))
        .build()
}

/// Runs are short, so by default each reports what it added and the collector keeps the total.
fn temporality(env: &Environment) -> Temporality {
    match env.get("OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE") {
        Some(choice) if choice.eq_ignore_ascii_case("cumulative") => Temporality::Cumulative,
        _ => Temporality::Delta,
    }
}

/// Takes requests from the SDK's threads to our runtime, with our proxies and certificates.
#[derive(Clone, Debug)]
struct Courier {
    client: reqwest::Client,
    runtime: Handle,
    /// The first one. The SDK would drop it without a word.
    failure: Arc<OnceLock<String>>,
}

#[async_trait::async_trait]
impl HttpClient for Courier {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let (client, request) = (self.client.clone(), reqwest::Request::try_from(request)?);
        let place = request.url().origin().ascii_serialization();
        let delivery =
            async move { client.execute(request).await?.error_for_status()?.bytes().await };
        match self.runtime.spawn(delivery).await? {
            Ok(body) => Ok(Response::new(body)),
            Err(error) => {
                let error = anyhow::Error::from(error.without_url());
                Err(self
                    .failure
                    .get_or_init(|| format!("{place}: {}", error.root_cause()))
                    .clone()
                    .into())
            }
        }
    }
}
