//! A collector on loopback decodes what is sent, with OpenTelemetry's own protobuf types.

use opentelemetry_proto::tonic::collector::metrics::v1::ExportMetricsServiceRequest;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::tonic::common::v1::{KeyValue, any_value};
use opentelemetry_proto::tonic::metrics::v1::metric::Data;
use opentelemetry_proto::tonic::metrics::v1::number_data_point;
use opentelemetry_proto::tonic::trace::v1::Span;
use opentelemetry_proto::tonic::trace::v1::status::StatusCode;
use prost::Message;
use serde_json::{Value, json};

use super::ID;
use crate::support::{
    Project, Reply, Request, Server, assert_holds, assert_lacks, bash, fail, say,
};

const ENDPOINT: &str = "OTEL_EXPORTER_OTLP_ENDPOINT";

struct Collector(Server);

impl Collector {
    fn start() -> Self {
        Self(Server::routes(|_: &Request| Reply::http(200, "application/x-protobuf", "")))
    }

    fn payloads<T: Message + Default>(&self, path: &str) -> impl Iterator<Item = T> {
        let requests = self.0.requests().into_iter().filter(move |request| request.path == path);
        requests.map(|request| T::decode(&*request.bytes).unwrap())
    }

    /// In the order of their ends.
    fn spans(&self) -> Vec<Span> {
        (self.payloads::<ExportTraceServiceRequest>("/v1/traces"))
            .flat_map(|payload| payload.resource_spans)
            .flat_map(|resource| resource.scope_spans)
            .flat_map(|scope| scope.spans)
            .collect()
    }

    fn metric(&self, name: &str) -> Data {
        (self.payloads::<ExportMetricsServiceRequest>("/v1/metrics"))
            .flat_map(|payload| payload.resource_metrics)
            .flat_map(|resource| resource.scope_metrics)
            .flat_map(|scope| scope.metrics)
            .find_map(|metric| metric.data.filter(|_| metric.name == name))
            .unwrap()
    }
}

fn attribute(attributes: &[KeyValue], key: &str) -> Value {
    fn to_json(value: &any_value::Value) -> Value {
        match value {
            any_value::Value::StringValue(text) => json!(text),
            any_value::Value::IntValue(number) => json!(number),
            any_value::Value::ArrayValue(list) => {
                list.values.iter().flat_map(|item| &item.value).map(to_json).collect()
            }
            other => panic!("unexpected {other:?}"),
        }
    }
    let found = attributes.iter().find(|attribute| attribute.key == key);
    found.and_then(|found| found.value.as_ref()?.value.as_ref()).map_or(Value::Null, to_json)
}

#[test]
fn a_run_arrives_as_one_trace_with_metrics_and_without_content() {
    let (project, collector) =
        (Project::with(&[(".claude/commands/look.md", "PRIVATE-PROMPT")]), Collector::start());
    let answer = say("PRIVATE-ANSWER").usage(json!({"cache_read_input_tokens": 1000}));
    (project.cli(&[
        "/look",
        "PRIVATE-ARGUMENT",
        "--session-id",
        ID,
        "--model",
        "claude-sonnet-5-5",
    ]))
    .env(ENDPOINT, collector.0.url())
    .env("OTEL_EXPORTER_OTLP_HEADERS", "x-team=blue%20sky")
    .env("TRACEPARENT", format!("00-{}-{}-01", "11".repeat(16), "22".repeat(8)))
    .run([bash("ls PRIVATE-FILE"), answer])
    .exits(0);

    let spans = collector.spans();
    let names: Vec<&str> = spans.iter().map(|span| &*span.name).collect();
    assert_eq!(
        names,
        [
            "chat claude-sonnet-5-5",
            "execute_tool Bash",
            "chat claude-sonnet-5-5",
            "invoke_agent look"
        ]
    );
    let [_, tool, chat, run] = &spans[..] else { unreachable!() };
    assert!(spans.iter().all(|span| span.trace_id == [0x11; 16]));
    assert!(spans[..3].iter().all(|span| span.parent_span_id == run.span_id));
    assert_eq!(run.parent_span_id, [0x22; 8]);
    assert_eq!(tool.status.as_ref().unwrap().code(), StatusCode::Error);
    for (span, key, expected) in [
        (run, "gen_ai.conversation.id", json!(ID)),
        (chat, "gen_ai.provider.name", json!("anthropic")),
        (chat, "gen_ai.usage.input_tokens", json!(1100)),
        (chat, "gen_ai.usage.cache_read.input_tokens", json!(1000)),
        (chat, "gen_ai.response.finish_reasons", json!(["end_turn"])),
        (tool, "gen_ai.tool.name", json!("Bash")),
    ] {
        assert_eq!(attribute(&span.attributes, key), expected, "{key}");
    }

    let Data::Histogram(tokens) = collector.metric("gen_ai.client.token.usage") else { panic!() };
    let mut points = tokens.data_points.iter();
    let output = points.find(|point| attribute(&point.attributes, "gen_ai.token.type") == "output");
    assert_eq!(output.map(|point| (point.count, point.sum)), Some((2, Some(40.0))));
    let Data::Histogram(durations) = collector.metric("gen_ai.client.operation.duration") else {
        panic!()
    };
    assert_eq!(durations.data_points.iter().map(|point| point.count).sum::<u64>(), 4);
    let Data::Sum(cost) = collector.metric("claude_cli.cost") else { panic!() };
    let Some(number_data_point::Value::AsDouble(dollars)) = cost.data_points[0].value else {
        panic!()
    };
    assert!((dollars - 0.0009).abs() < 1e-12, "{dollars}");

    for request in collector.0.requests() {
        assert_eq!(
            (request.header("x-team"), request.header("x-api-key")),
            (Some("blue sky"), None)
        );
        assert_lacks(&String::from_utf8_lossy(&request.bytes), "PRIVATE");
    }
}

#[test]
fn a_failed_run_is_exported_too() {
    let (project, collector) = (Project::new(), Collector::start());
    let invocation = project.cli(&["-p", "hi"]).env(ENDPOINT, collector.0.url());

    invocation.run([fail(401, "authentication_error", "no")]).exits(1);

    let errors: Vec<_> =
        collector.spans().iter().map(|span| attribute(&span.attributes, "error.type")).collect();
    assert_eq!(errors, ["authentication_error", "api_error"]);
}

#[test]
fn a_collector_in_trouble_gets_a_notice_and_changes_nothing_else() {
    for reply in [
        Reply::http(503, "text/plain", "down"),
        Reply::http(200, "text/plain", "silence").stall(0.0),
    ] {
        let collector = Server::routes(move |_: &Request| reply.clone());
        let run = Project::new().cli(&["-p", "hi"]).env(ENDPOINT, collector.url()).run([say("ok")]);
        assert_eq!(run.exits(0).out, "ok\n");
        assert_holds(&run.err, "some telemetry was not delivered");
    }
}

#[test]
fn the_user_can_switch_it_off_and_a_project_cannot_switch_it_on() {
    let collector = Collector::start();
    let settings = json!({"env": {ENDPOINT: collector.0.url()}}).to_string();
    let project = Project::with(&[(".claude/settings.json", &settings)]);
    project.run(&["-p", "hi", "--trust"], [say("ok")]).exits(0);

    project.write("~/.claude/settings.json", &settings);
    project.cli(&["-p", "hi"]).env("OTEL_SDK_DISABLED", "true").run([say("ok")]).exits(0);
    assert!(collector.0.requests().is_empty());

    project.run(&["-p", "hi"], [say("ok")]).exits(0);
    assert_eq!(collector.spans().len(), 2);
}
