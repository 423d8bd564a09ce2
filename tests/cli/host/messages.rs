//! User messages on stdin.

use serde_json::{Value, json};

use super::{STREAMS, user};
use crate::support::{Project, Reply, Run, assert_holds, bash, fail, say};

fn feed(project: &Project, flags: &[&str], lines: &[Value], script: Vec<Reply>) -> Run {
    let input: String = lines.iter().map(|line| format!("{line}\n")).collect();
    project.cli(&[STREAMS, flags].concat()).stdin(input).run(script)
}

fn of_type(run: &Run, kind: &str) -> Vec<Value> {
    run.json_lines().into_iter().filter(|line| line["type"] == kind).collect()
}

#[test]
fn queued_messages_are_turns_of_one_conversation_and_all_finish_after_stdin_ends() {
    let mut second = user("two");
    second["uuid"] = "mine".into();
    let lines = [user("one"), json!({"type": "keep_alive"}), second];
    let run = feed(&Project::new(), &["--replay-user-messages"], &lines, vec![say("1"), say("2")]);
    let results = of_type(run.exits(0), "result");
    assert_eq!(results.iter().map(|it| &it["result"]).collect::<Vec<_>>(), ["1", "2"]);
    assert_eq!(results[1]["user_message_uuid"], "mine");
    assert_eq!(of_type(&run, "user")[1]["uuid"], "mine");
    assert_eq!(run.last_request().messages().len(), 3);
}

#[test]
fn commands_and_files_expand_unless_the_message_is_client_composed() {
    let project = Project::with(&[(".claude/commands/hi.md", "Greet $1."), ("notes", "NOTED")]);
    let text = |text| json!({"type": "text", "text": text});
    for (content, expansion) in
        [(json!("see @notes"), "NOTED"), (json!([text("context"), text("/hi Ada")]), "Greet Ada.")]
    {
        let mut line = user(content);
        assert_holds(&feed(&project, &[], &[line.clone()], vec![say("ok")]).prompt(), expansion);
        line["client_composed"] = true.into();
        assert!(!feed(&project, &[], &[line], vec![say("ok")]).prompt().contains(expansion));
    }
}

#[test]
fn a_failed_turn_leaves_the_next_alone_and_the_last_one_sets_the_status() {
    let refusal = || fail(403, "permission_error", "no");
    let run = feed(&Project::new(), &[], &[user("/nope"), user("a")], vec![say("ok")]);
    assert_eq!(of_type(run.exits(0), "result")[0]["is_error"], true);
    feed(&Project::new(), &[], &[user("a"), user("b")], vec![say("ok"), refusal()]).exits(1);
}

#[test]
fn a_refused_call_is_in_the_result_and_not_in_the_status() {
    let run = feed(&Project::new(), &[], &[user("go")], vec![bash("touch x"), say("no luck")]);
    assert_eq!(of_type(run.exits(0), "result")[0]["permission_denials"][0]["tool_name"], "Bash");
}

#[test]
fn a_bad_line_is_named_once_the_turns_before_it_are_done() {
    for bad in
        ["hello", "[]", r#"{"type": "user"}"#, &user(json!([{"type": "tool_use"}])).to_string()]
    {
        let input = format!("{}\n\n{bad}\n{}\n", user("one"), user("never"));
        let run = Project::new().cli(STREAMS).stdin(input).run([say("1")]);
        assert_holds(&run.exits(2).err, "line 3 of stdin");
        assert_eq!(of_type(&run, "result").len(), 1);
    }
}

#[test]
fn a_file_of_messages_may_have_a_mark_or_be_utf_16() {
    let text = format!("\u{feff}{}\r\n{}", user("één"), user("twee"));
    for bytes in
        [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        let run = Project::new().cli(STREAMS).stdin(bytes).run([say("1"), say("2")]);
        assert_holds(&run.exits(0).request(1).prompt(), "één");
    }
}
