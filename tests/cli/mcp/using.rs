//! Tools, resources and prompts of a server that works.

use serde_json::json;

use super::{config, entry, greet, served};
use crate::support::{Project, assert_holds, say, tool};

#[test]
fn every_page_of_tools_is_offered_and_a_call_reaches_the_server() {
    let project = served(json!({"s": entry()}));
    let run = project.run(&["-p", "go"], [greet(), tool("mcp__s__refuse", json!({})), say("done")]);
    assert!(run.exits(0).request(0).tool_names().contains(&"mcp__s__hang"));
    assert_holds(&run.request(0).system(), "Greet politely.");
    let results: Vec<_> = run.results().into_iter().map(|it| (it.text, it.is_error)).collect();
    assert_eq!(results, [("hello Ada".into(), false), ("no such row".into(), true)]);
    assert!(project.read("log").ends_with("closed\n"), "it is given the chance to exit by itself");
}

#[test]
fn a_call_needs_a_rule_that_names_it() {
    let project = Project::new();
    let args = ["-p", "go", "--mcp-config", &config(json!({"s": entry()}))];
    assert_holds(&project.run(&args, [greet(), say("done")]).exits(3).err, "mcp__s__greet");
    assert!(!project.read("log").contains("tools/call"));
}

#[test]
fn a_denied_server_shows_neither_tools_nor_resources() {
    let read = tool("ReadMcpResourceTool", json!({"server": "s", "uri": "note://1"}));
    let project = served(json!({"s": entry()}));
    let run = project.run(&["-p", "go", "--disallowedTools", "mcp__s"], [read, say("done")]);
    assert!(!run.request(0).tool_names().contains(&"mcp__s__greet"));
    assert!(run.results()[0].is_error && !project.read("log").contains("resources/read"));
}

#[test]
fn a_huge_result_is_cut_and_says_where_the_rest_is() {
    let script = [tool("mcp__s__flood", json!({})), say("done")];
    let text = &served(json!({"s": entry()})).run(&["-p", "go"], script).results()[0].text;
    assert!(text.len() <= 30_000);
    assert_holds(text, "the whole output is in");
}

#[test]
fn resources_are_listed_and_read() {
    let list = tool("ListMcpResourcesTool", json!({}));
    let read = tool("ReadMcpResourceTool", json!({"server": "s", "uri": "note://7"}));
    let run = served(json!({"s": entry()})).run(&["-p", "go"], [list, read, say("done")]);
    let results = run.exits(0).results();
    assert!(results[0].text.contains("note://1") && results[0].text.contains("note://{n}"));
    assert_eq!(results[1].text, "text of note://7");
}

#[test]
fn a_prompt_is_a_slash_command_whose_last_argument_takes_the_rest() {
    let project = served(json!({"s": entry()}));
    let run = project.run(&["/mcp__s__ode", "the sea", "free", "verse"], [say("done")]);
    assert_holds(&run.exits(0).prompt(), "Praise the sea in free verse.");
    let run = project.run(&["/mcp__s__ode"], [say("done")]);
    assert_holds(&run.exits(2).err, "/mcp__s__ode <to> [style]");
}

#[test]
fn without_servers_nothing_of_mcp_is_sent() {
    let run = Project::new().run(&["-p", "go"], [say("done")]);
    assert!(!run.request(0).body.to_string().to_lowercase().contains("mcp"));
}
