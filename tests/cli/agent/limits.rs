//! Each limit ends with exit 4, in a conversation that can go on.

use serde_json::json;

use crate::support::{Project, Reply, Server, assert_holds, bash, say};

fn stops_and_resumes(flags: &[&str], reply: fn() -> Reply, requests: usize) {
    let project = Project::new();
    let run =
        project.run(&[&["FIRST", "--allowedTools", "Bash"], flags].concat(), move |_: &_| reply());
    assert_eq!(run.exits(4).requests.len(), requests);
    assert_holds(&run.err, flags[0]);
    assert_holds(&run.err, "--resume");
    assert_holds(&project.run(&["go on", "-c"], [say("ok")]).exits(0).prompt(), "FIRST");
}

#[test]
fn turns() {
    stops_and_resumes(&["--max-turns", "2"], || bash("ls"), 2);
}

#[test]
fn cost_is_checked_before_each_request() {
    stops_and_resumes(
        &["--max-budget-usd", "0.5"],
        || bash("ls").usage(json!({"input_tokens": 100_000})),
        3,
    );
}

#[test]
fn tokens() {
    stops_and_resumes(
        &["--max-total-tokens", "1500"],
        || bash("ls").usage(json!({"input_tokens": 1_000})),
        2,
    );
}

#[test]
fn time_stops_a_running_command() {
    stops_and_resumes(&["--timeout", "3"], || bash("sleep 600"), 1);
}

#[test]
fn a_budget_needs_a_known_price() {
    let run = Project::new().run(&["go", "--model", "llama", "--max-budget-usd", "1"], []);
    assert_holds(&run.exits(2).err, "price of llama");
}

#[test]
fn a_prompt_is_priced_without_being_run() {
    let server = Server::routes(|_: &_| Reply::json(200, &json!({"input_tokens": 50_000})));
    let project = Project::new();
    let run = project.cli(&["go", "--count-tokens"]).spawn(&server).finish();
    assert_eq!(run.exits(0).out, "50000 input tokens for claude-sonnet-5-5 ($0.1000)\n");
    assert_eq!(
        server.requests().iter().map(|request| &request.path).collect::<Vec<_>>(),
        ["/v1/messages/count_tokens"]
    );
}
