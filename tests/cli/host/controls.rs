//! The host program's control requests.

use serde_json::json;

use super::{Host, user};
use crate::mcp;
use crate::support::{Project, Server, assert_holds, bash, say, tool, wait_until};

#[test]
fn initialize_lists_the_commands_and_limits_the_skills() {
    let skill = "---\ndescription: Does it.\nargument-hint: <what>\n---\nBODY";
    let project = Project::with(&[
        (".claude/skills/a/SKILL.md", skill),
        (".claude/skills/b/SKILL.md", skill),
    ]);
    let load = |name| tool("Skill", json!({"skill": name}));
    let server = Server::start([load("a"), load("b"), say("done")]);
    let mut host = Host::start(&project, &[], &server);
    let reply = host.control(json!({"subtype": "initialize", "hooks": null, "skills": ["a"]}));
    let listed = json!({"name": "a", "description": "Does it.", "argumentHint": "<what>"});
    assert!(reply["response"]["commands"].as_array().unwrap().contains(&listed));
    host.turn("go");
    let results = server.requests()[2].results();
    assert!(!results[0].is_error && results[1].is_error);
}

#[test]
fn a_run_that_cannot_start_says_why_in_its_reply_to_initialize() {
    let (project, server) = (Project::new(), Server::start([]));
    let reply = Host::start(&project, &["--agent", "nobody"], &server)
        .control(json!({"subtype": "initialize"}));
    assert_holds(reply["error"].as_str().unwrap(), "nobody");
}

#[test]
fn an_interrupt_stops_the_current_turn_and_not_the_one_behind_it() {
    let (project, server) =
        (Project::new(), Server::start([bash("touch on; sleep 600"), say("next")]));
    let mut host = Host::start(&project, &["--allowedTools", "Bash"], &server);
    assert_eq!(host.control(json!({"subtype": "interrupt"}))["subtype"], "success");
    host.send(user("one"));
    host.send(user("two"));
    wait_until("the command runs", || project.has("on"));
    host.control(json!({"subtype": "interrupt"}));
    assert_eq!(host.next("result")["subtype"], "error_during_execution");
    assert_eq!(host.next("result")["result"], "next");
}

#[test]
fn the_model_can_be_changed_and_changed_back() {
    let (project, server) = (Project::new(), Server::start([say("1"), say("2")]));
    let mut host = Host::start(&project, &["--model", "opus"], &server);
    for (model, expected) in [(json!("haiku"), "haiku"), (json!(null), "opus")] {
        host.control(json!({"subtype": "set_model", "model": model}));
        host.turn("go");
        assert_holds(server.requests().last().unwrap().body["model"].as_str().unwrap(), expected);
    }
}

#[test]
fn a_request_that_cannot_be_met_gets_an_error_and_the_run_goes_on() {
    let (project, server) = (Project::new(), Server::start([say("fine")]));
    let settings = r#"{"permissions": {"disableBypassPermissionsMode": "disable"}}"#;
    let mut host = Host::start(&project, &["--settings", settings], &server);
    for request in [
        json!({"subtype": "rewind_files"}),
        json!({"subtype": "initialize"}),
        json!({"subtype": "set_permission_mode", "mode": "wild"}),
        json!({"subtype": "set_permission_mode", "mode": "bypassPermissions"}),
        json!({"subtype": "mcp_reconnect", "serverName": "none"}),
        json!(null),
    ] {
        assert_eq!(host.control(request.clone())["subtype"], "error", "{request}");
    }
    assert_eq!(host.turn("go")["result"], "fine");
}

#[test]
fn a_crashed_server_can_be_reconnected_and_then_switched_off() {
    let call = |name| tool(name, json!({"who": "Ada"}));
    let server = Server::start([call("mcp__s__crash"), say("1"), call("mcp__s__greet"), say("2")]);
    let (project, config) = (Project::new(), mcp::config(json!({"s": mcp::entry()})));
    let mut host =
        Host::start(&project, &["--allowedTools", "mcp__s", "--mcp-config", &config], &server);
    let status = |host: &mut Host| {
        host.control(json!({"subtype": "mcp_status"}))["response"]["mcpServers"][0]["status"].take()
    };
    host.turn("crash");
    assert_eq!(status(&mut host), "failed");
    host.control(json!({"subtype": "mcp_reconnect", "serverName": "s"}));
    host.turn("greet");
    assert_eq!(server.requests()[3].results()[1].text, "hello Ada");
    host.control(json!({"subtype": "mcp_toggle", "serverName": "s", "enabled": false}));
    assert_eq!(status(&mut host), "disabled");
}
