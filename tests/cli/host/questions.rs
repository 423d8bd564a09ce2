//! Our questions to the host program, or to an MCP tool.

use serde_json::json;

use super::{Host, STREAMS, user};
use crate::mcp;
use crate::support::{Project, Server, assert_holds, bash, say, tool, wait_until};

const ASKING: &[&str] = &["--permission-prompt-tool", "stdio"];

#[test]
fn only_a_clear_yes_lets_a_call_run() {
    for (answer, runs) in [
        (json!({"behavior": "allow"}), true),
        (json!({"behavior": "deny", "message": "no"}), false),
        (json!({"behavior": "Allow"}), false),
        (json!(null), false),
    ] {
        let (project, server) = (Project::new(), Server::start([bash("touch made"), say("done")]));
        let mut host = Host::start(&project, ASKING, &server);
        host.send(user("go"));
        let asked = host.answer(answer);
        assert_eq!(
            (&asked["subtype"], &asked["tool_name"]),
            (&json!("can_use_tool"), &json!("Bash"))
        );
        host.next("result");
        assert_eq!(project.has("made"), runs);
    }
}

#[test]
fn a_yes_may_save_rules() {
    let project = Project::new();
    let server = Server::start([bash("touch a"), bash("touch b"), say("done")]);
    let mut host = Host::start(&project, ASKING, &server);
    host.send(user("go"));
    let rules = json!([{"toolName": "Bash", "ruleContent": "touch *"}]);
    let update = json!({"type": "addRules", "behavior": "allow", "destination": "localSettings", "rules": rules});
    host.answer(json!({"behavior": "allow", "updatedPermissions": [update]}));
    host.next("result");
    assert!(project.has("b"));
    assert_holds(&project.read(".claude/settings.local.json"), "Bash(touch *)");
}

#[test]
fn a_question_sets_off_notification_hooks() {
    let (project, server) = (Project::new(), Server::start([bash("touch made")]));
    let hook = json!({"matcher": "permission_prompt", "hooks": [{"command": "cat > heard"}]});
    project
        .write("~/.claude/settings.json", json!({"hooks": {"Notification": [hook]}}).to_string());
    let mut host = Host::start(&project, ASKING, &server);
    host.send(user("go"));
    host.next("control_request");
    wait_until("the hook ran", || project.has("heard") && project.read("heard").contains("Bash"));
}

#[test]
fn an_interrupt_withdraws_an_open_question() {
    let (project, server) = (Project::new(), Server::start([bash("touch made")]));
    let mut host = Host::start(&project, ASKING, &server);
    host.send(user("go"));
    let asked = host.next("control_request");
    host.control(json!({"subtype": "interrupt"}));
    assert_eq!(host.next("control_cancel_request")["request_id"], asked["request_id"]);
    assert_eq!(host.next("result")["is_error"], true);
}

#[test]
fn once_stdin_has_ended_a_question_is_a_no_and_the_project_stays_untrusted() {
    let project =
        Project::with(&[(".claude/settings.json", r#"{"permissions": {"allow": ["Bash"]}}"#)]);
    let invocation = project.cli(&[STREAMS, ASKING].concat()).stdin(user("go").to_string());
    let run = invocation.run([bash("touch made"), say("done")]);
    assert_holds(&run.exits(0).results()[0].text, "closed stdin");
}

#[test]
fn the_models_questions_and_its_plan_go_to_the_host_program() {
    let questions =
        json!([{"question": "Which?", "options": [{"label": "red"}, {"label": "blue"}]}]);
    let server = Server::start([
        tool("AskUserQuestion", json!({"questions": questions})),
        tool("ExitPlanMode", json!({"plan": "Paint it."})),
        tool("Write", json!({"file_path": "wall", "content": "blue"})),
        say("done"),
    ]);
    let project = Project::new();
    let mut host =
        Host::start(&project, &[ASKING, &["--permission-mode", "plan"]].concat(), &server);
    host.send(user("go"));
    host.answer(json!({"behavior": "allow", "updatedInput": {"answers": {"Which?": "blue"}}}));
    let update = json!({"type": "setMode", "mode": "acceptEdits", "destination": "session"});
    let asked = host.answer(json!({"behavior": "allow", "updatedPermissions": [update]}));
    assert_eq!(asked["input"]["plan"], "Paint it.");
    host.next("result");
    assert_holds(&server.requests()[1].results()[0].text, "blue");
    assert!(project.has("wall"));
}

#[test]
fn a_guard_callback_that_does_not_answer_in_time_blocks_the_call() {
    let (project, server) = (Project::new(), Server::start([bash("touch a"), say("done")]));
    let mut host = Host::start(&project, &["--allowedTools", "Bash"], &server);
    let hooks =
        json!({"PreToolUse": [{"matcher": null, "hookCallbackIds": ["guard"], "timeout": 0.1}]});
    host.control(json!({"subtype": "initialize", "hooks": hooks}));
    host.send(user("go"));
    assert_eq!(host.next("control_request")["request"]["callback_id"], "guard");
    host.next("control_cancel_request");
    host.next("result");
    assert!(!project.has("a"));
}

#[test]
fn an_mcp_tool_can_answer_for_a_print_run() {
    let (project, config) = (Project::new(), mcp::config(json!({"s": mcp::entry()})));
    let args = |tool| ["-p", "go", "--mcp-config", &config, "--permission-prompt-tool", tool];
    project
        .run(&args("mcp__s__judge"), [bash("touch good"), bash("touch bad"), say("done")])
        .exits(0);
    assert!(project.has("good") && !project.has("bad"));
    assert_holds(&project.run(&args("mcp__s__typo"), []).exits(2).err, "mcp__s__typo");
}
