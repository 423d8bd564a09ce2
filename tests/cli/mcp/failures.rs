//! Servers that are dead, slow or noisy.

use rustix::process::{Pid, Signal, test_kill_process};
use serde_json::json;

use super::{entry, entry_after, greet, served};
use crate::support::{Server, assert_holds, say, tool, wait_until};

#[test]
fn a_server_that_does_not_start_is_named_and_costs_only_itself() {
    let project = served(json!({
        "s": entry(),
        "absent": {"command": "no-such-server"},
        "dead": entry_after("echo token missing >&2; exit 3"),
        "odd": {"type": "ws", "url": "ws://localhost"},
    }));
    let run = project.run(&["-p", "go"], [greet(), say("done")]);
    assert_eq!(run.exits(0).results()[0].text, "hello Ada");
    for words in [
        "`absent` (~/.claude.json): left out: `no-such-server` is not on the PATH",
        "`dead` (~/.claude.json): left out: it exited with status 3",
        "token missing",
        "the type `ws` is not supported",
    ] {
        assert_holds(&run.err, words);
    }
}

#[test]
fn a_server_that_never_answers_is_given_up_and_ended() {
    let project = served(json!({"mute": entry_after("echo $$ > pid; exec sleep 60")}));
    let run = project.cli(&["-p", "go"]).env("MCP_TIMEOUT", "200").run([say("done")]);
    assert_holds(&run.exits(0).err, "no answer in 0.2 s (MCP_TIMEOUT)");
    let pid = Pid::from_raw(project.read("pid").trim().parse().unwrap()).unwrap();
    wait_until("the server is gone", || test_kill_process(pid).is_err());
}

#[test]
fn servers_start_side_by_side() {
    let meet = |own, other| {
        entry_after(&format!("touch {own}; until [ -e {other} ]; do sleep 0.01; done"))
    };
    let run =
        served(json!({"a": meet("a", "b"), "b": meet("b", "a")})).run(&["-p", "go"], [say("done")]);
    let tools = run.request(0).tool_names();
    assert!(tools.contains(&"mcp__a__greet") && tools.contains(&"mcp__b__greet"));
}

#[test]
fn noise_on_either_stream_is_neither_shown_nor_in_the_way() {
    let noisy = entry_after("echo Starting up...; yes noise | head -c 2000000 >&2");
    let run = served(json!({"s": noisy})).run(&["-p", "go"], [greet(), say("done")]);
    assert_eq!(run.results()[0].text, "hello Ada");
    assert_eq!((&*run.out, &*run.err), ("done\n", ""));
}

#[test]
fn a_server_that_dies_in_a_call_is_explained_to_the_model() {
    let script = [tool("mcp__s__crash", json!({})), greet(), say("done")];
    let run = served(json!({"s": entry()})).run(&["-p", "go"], script);
    for result in run.exits(0).results() {
        assert!(result.is_error);
        ["`s`", "status 7", "out of memory"].iter().for_each(|it| assert_holds(&result.text, it));
    }
}

#[test]
fn a_call_that_gets_no_answer_is_cancelled_and_the_server_stays_of_use() {
    let project = served(json!({"s": entry()}));
    let script = [tool("mcp__s__hang", json!({})), greet(), say("done")];
    let results = project.cli(&["-p", "go"]).env("MCP_TOOL_TIMEOUT", "1500").run(script).results();
    assert_holds(&results[0].text, "MCP_TOOL_TIMEOUT");
    assert_eq!(results[1].text, "hello Ada");
    assert_holds(&project.read("log"), "notifications/cancelled");
}

#[test]
fn an_interrupt_waits_for_neither_a_start_nor_a_call() {
    let mute = entry_after("echo tools/call > log; exec sleep 600");
    for entry in [mute, entry()] {
        let project = served(json!({"s": entry}));
        let server = Server::start([tool("mcp__s__hang", json!({}))]);
        let mut running = project.cli(&["-p", "go"]).env("MCP_TIMEOUT", "600000").spawn(&server);
        wait_until("it waits", || project.has("log") && project.read("log").contains("tools/call"));
        running.signal(Signal::INT);
        assert!(matches!(running.finish().code, 130 | -2));
    }
}
