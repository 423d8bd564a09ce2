//! `--provider openai`, against the habits of compatible servers.

use serde_json::{Value, json};

use crate::support::{Project, Reply, Run, Server, assert_holds};

fn stream(deltas: &[Value], finish_reason: &str) -> Reply {
    let chunks = deltas.iter().map(|delta| json!({"choices": [{"delta": delta}]}));
    let usage = json!({"prompt_tokens": 50, "completion_tokens": 5, "prompt_tokens_details": {"cached_tokens": 30}});
    let ending = [
        json!({"choices": [{"delta": {}, "finish_reason": finish_reason}]}),
        json!({"choices": [], "usage": usage}),
    ];
    let lines: String = chunks.chain(ending).map(|chunk| format!("data: {chunk}\n\n")).collect();
    Reply::raw(lines + "data: [DONE]\n\n")
}

fn answer() -> Reply {
    let deltas = [json!({"reasoning": "hm"}), json!({"content": "do"}), json!({"content": "ne"})];
    stream(&deltas, "stop")
}

fn calls(pieces: Value) -> Reply {
    let deltas = pieces.as_array().unwrap().iter().map(|piece| json!({"tool_calls": [piece]}));
    stream(&Vec::from_iter(deltas), "stop")
}

fn run<const N: usize>(args: &[&str], script: [Reply; N]) -> Run {
    let (project, server) =
        (Project::with(&[("a", "alpha"), ("b", "beta")]), Server::routes(script));
    project.write("dot.png", include_bytes!("../../fixtures/dot.png"));
    let cli = project.cli(&[&["--provider", "openai"], args].concat());
    cli.env("OPENAI_BASE_URL", server.url() + "/v1").spawn(&server).finish()
}

#[test]
fn a_request_has_that_apis_shape_and_none_of_the_other_ones_key() {
    let run = run(&["hi", "--model", "qwen3", "--output-format", "json"], [answer()]);
    let request = run.exits(0).request(0);
    assert_eq!(request.path, "/v1/chat/completions");
    assert_eq!((request.header("x-api-key"), request.header("authorization")), (None, None));
    assert_eq!(request.messages()[0]["role"], "system");
    assert!(request.messages()[1]["content"].as_str().unwrap().ends_with("hi"));
    assert_eq!(request.body["tools"][0]["function"]["parameters"]["type"], "object");
    let (result, usage) = (run.json(), &run.json()["usage"]);
    assert_eq!(result["result"], "done");
    assert_eq!([&usage["input_tokens"], &usage["cache_read_input_tokens"]], [20, 30]);
}

#[test]
fn two_calls_are_told_apart_however_a_server_marks_them() {
    let read =
        |name: &str| json!({"name": "Read", "arguments": json!({"file_path": name}).to_string()});
    let start = json!({"name": "Read", "arguments": "{\"file_path\":"});
    let end = |name| json!({"name": "", "arguments": format!("\"{name}\"}}")});
    for pieces in [
        json!([
            {"index": 0, "id": "x", "function": start}, {"index": 1, "id": "y", "function": start},
            {"index": 0, "function": end("a")}, {"index": 1, "id": "", "function": end("b")},
        ]),
        json!([
            {"id": "x", "function": start}, {"function": end("a")},
            {"id": "y", "function": start}, {"function": end("b")},
        ]),
        json!([{"index": 0, "id": "x", "function": read("a")}, {"index": 0, "id": "x", "function": read("b")}]),
        json!([{"function": read("a")}, {"function": {"name": "Read", "arguments": {"file_path": "b"}}}]),
    ] {
        let run = run(&["hi", "--model", "m"], [calls(pieces), answer()]);
        let [.., asked, first, second] = run.exits(0).request(1).messages() else { panic!() };
        assert_eq!(asked["content"], Value::Null);
        assert_ne!(first["tool_call_id"], second["tool_call_id"]);
        for (at, result, text) in [(0, first, "alpha"), (1, second, "beta")] {
            assert_eq!(result["tool_call_id"], asked["tool_calls"][at]["id"]);
            assert_holds(result["content"].as_str().unwrap(), text);
        }
    }
}

#[test]
fn malformed_arguments_go_back_to_the_model_as_an_error() {
    let pieces = json!([{"id": "x", "function": {"name": "Read", "arguments": "{file_path: a"}}]);
    let run = run(&["hi", "--model", "m"], [calls(pieces), answer()]);
    let result = run.exits(0).request(1).messages().last().unwrap();
    assert!(result["content"].as_str().unwrap().starts_with("Error: "), "{result}");
}

#[test]
fn an_image_in_a_result_follows_it_as_a_user_message() {
    let function = json!({"name": "Read", "arguments": {"file_path": "dot.png"}});
    let run = run(&["hi", "--model", "m"], [calls(json!([{"function": function}])), answer()]);
    let [.., result, image] = run.exits(0).request(1).messages() else { panic!() };
    assert_eq!([&result["role"], &image["role"]], ["tool", "user"]);
    assert_holds(&image["content"][0]["image_url"]["url"].to_string(), "data:image/png;base64,");
}

#[test]
fn the_token_limit_is_renamed_for_a_server_that_asks_for_that() {
    let refusal = json!({"error": {"message": "Use 'max_completion_tokens' instead."}});
    let args = ["hi", "--model", "m", "--max-tokens", "9"];
    let run = run(&args, [Reply::json(400, &refusal), answer()]);
    assert_eq!(run.exits(0).request(0).body["max_tokens"], 9);
    assert_eq!(run.request(1).body["max_completion_tokens"], 9);
}

#[test]
fn the_model_must_be_named() {
    assert_holds(&run(&["hi"], []).exits(2).err, "--model");
}
