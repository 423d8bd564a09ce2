//! Hooks on the start and end of a conversation, its prompts and its subagents.

use serde_json::json;

use super::{answering, command, heard, hooked, listener};
use crate::support::{Request, assert_holds, bash, say, tool};

#[test]
fn the_events_of_a_command_come_in_order() {
    let events = ["SessionStart", "UserPromptSubmit", "UserPromptExpansion", "Stop", "SessionEnd"];
    let project = hooked(&events.map(|event| (event, listener())));
    project.write(".claude/commands/greet.md", "Greet $1.");
    project.run(&["-p", "/greet Ada"], [say("hello")]).exits(0);
    let heard = heard(&project);
    assert_eq!(heard.iter().map(|it| &it["hook_event_name"]).collect::<Vec<_>>(), events);
    assert_eq!(heard[0]["source"], "startup");
    assert_eq!(heard[1]["prompt"], "/greet Ada");
    assert_eq!(
        (&heard[2]["command_name"], &heard[2]["command_args"]),
        (&json!("greet"), &json!("Ada"))
    );
    assert_eq!(heard[3]["last_assistant_message"], "hello");
    assert!(heard.iter().all(|it| it["session_id"] == heard[0]["session_id"]));
}

#[test]
fn what_the_first_hooks_print_goes_to_the_model() {
    let project = hooked(&[
        ("SessionStart startup", command("echo fresh start")),
        ("SessionStart resume", command("echo welcome back")),
        ("UserPromptSubmit", command("echo it is raining")),
    ]);
    let first = project.run(&["-p", "go"], [say("done")]).prompt();
    assert!(first.contains("fresh start") && !first.contains("welcome back"), "{first}");
    assert_holds(&first, "it is raining");
    assert_holds(&project.run(&["-p", "-c", "more"], [say("done")]).prompt(), "welcome back");
}

#[test]
fn a_blocked_prompt_is_never_sent() {
    let project = hooked(&[("UserPromptSubmit", command("echo holds a secret >&2; exit 2"))]);
    let run = project.run(&["-p", "go"], [say("done")]);
    assert!(run.exits(1).requests.is_empty());
    assert_holds(&run.err, "holds a secret");
}

#[test]
fn variables_from_the_env_file_reach_later_commands() {
    let export = r#"echo 'export STAGE="two words" PATH="/opt/kit:$PATH"' >> "$CLAUDE_ENV_FILE""#;
    let project = hooked(&[("SessionStart", command(export))]);
    let script = [bash(r#"echo "$STAGE at ${PATH%%:*}""#), say("done")];
    let run = project.run(&["-p", "go", "--dangerously-skip-permissions"], script);
    assert_holds(&run.results()[0].text, "two words at /opt/kit");
}

#[test]
fn a_stop_hook_sends_the_model_back_to_work() {
    let once = r#"grep -q '"stop_hook_active":true' || { echo run the tests >&2; exit 2; }"#;
    let run = hooked(&[("Stop", command(once))]).run(&["-p", "go"], [say("early"), say("tested")]);
    assert_eq!(run.exits(0).out, "tested\n");
    assert_holds(&run.last_request().prompt(), "run the tests");
}

#[test]
fn a_stop_hook_that_is_never_content_cannot_loop_for_ever() {
    let project = hooked(&[("Stop", answering(json!({"decision": "block", "reason": "again"})))]);
    assert_eq!(project.run(&["-p", "go"], |_: &Request| say("done")).requests.len(), 9);
}

#[test]
fn continue_false_ends_the_run_and_a_system_message_is_for_the_user() {
    let answer =
        json!({"continue": false, "stopReason": "freeze", "systemMessage": "\u{1b}[2Jsee wiki"});
    let run = hooked(&[("PreToolUse", answering(answer))]).run(&["-p", "go"], [bash("ls")]);
    assert_eq!(run.exits(1).requests.len(), 1);
    assert!(run.err.contains("freeze") && run.err.contains("see wiki"), "{}", run.err);
    assert!(!run.err.contains('\u{1b}'));
}

#[test]
fn a_subagents_events_name_it_and_its_own_hooks_end_with_it() {
    let project = hooked(&[("SubagentStart scout", listener())]);
    let hooks = super::settings(&[("PreToolUse", listener()), ("Stop", listener())]);
    let agent =
        format!("---\nname: scout\ndescription: Looks.\nhooks: {}\n---\nLook.", hooks["hooks"]);
    project.write("~/.claude/agents/scout.md", agent);
    let delegate =
        tool("Agent", json!({"description": "d", "prompt": "p", "subagent_type": "scout"}));
    project
        .run(&["-p", "go"], [delegate, bash("ls"), say("seen"), bash("pwd"), say("done")])
        .exits(0);
    let heard = heard(&project);
    let events: Vec<_> = heard.iter().map(|it| &it["hook_event_name"]).collect();
    assert_eq!(events, ["SubagentStart", "PreToolUse", "SubagentStop"]);
    assert!(heard.iter().all(|it| it["agent_type"] == "scout" && it["agent_id"].is_string()));
}

#[test]
fn a_summary_can_be_prevented_and_is_told_of_afterwards() {
    let guard = command("! grep -q forbidden || exit 2");
    let project = hooked(&[("PreCompact manual", guard), ("PostCompact", listener())]);
    project.run(&["-p", "go"], [say("done")]).exits(0);
    assert!(project.run(&["-p", "-c", "/compact forbidden"], []).exits(1).requests.is_empty());
    project.run(&["-p", "-c", "/compact"], [say("in short")]).exits(0);
    assert_eq!(heard(&project)[0]["compact_summary"], "in short");
}
