//! A long history gives way to a summary, and the work goes on.

use serde_json::json;

use super::add_skill;
use crate::support::{Project, Reply, assert_holds, assert_lacks, bash, fail, say, tool};

fn too_long() -> Reply {
    fail(400, "invalid_request_error", "prompt is too long: 1200000 tokens > 1000000 maximum")
}

#[test]
fn a_full_window_keeps_the_task_skills_and_open_work() {
    let project = Project::with(&[("CLAUDE.md", "HOUSE-RULE")]);
    add_skill(&project, "tidy", "", "SKILL-STEPS");
    let script = [
        tool("Skill", json!({"skill": "tidy"})),
        tool("TodoWrite", json!({"todos": [{"content": "OPEN-STEP", "status": "pending"}]})),
        bash("echo OLD-OUTPUT").usage(json!({"input_tokens": 900_000})),
        say("THE-SUMMARY"),
        say("done"),
    ];
    let run = project.run(&["THE-TASK"], script);

    assert_eq!(run.exits(0).out, "done\n");
    let after = run.last_request().prompt();
    for kept in ["THE-TASK", "THE-SUMMARY", "SKILL-STEPS", "OPEN-STEP", "HOUSE-RULE"] {
        assert_holds(&after, kept);
    }
    assert_lacks(&after, "OLD-OUTPUT");
    let id = project.run(&["sessions", "--json"], []).json()[0]["id"].take();
    assert_holds(&project.run(&["sessions", "export", id.as_str().unwrap()], []).out, "OLD-OUTPUT");
}

#[test]
fn the_window_of_a_server_that_counts_no_tokens_fills_too() {
    let settings = json!({"models": {"small": {"window": 20_000}}}).to_string();
    let uncounted = || bash("seq 6000").usage(json!({"input_tokens": 0, "output_tokens": 0}));
    let script = [uncounted(), uncounted(), say("THE-SUMMARY"), say("done")];
    let flags = ["go", "--model", "small", "--settings", &settings, "--allowedTools", "Bash"];
    assert_eq!(Project::new().run(&flags, script).exits(0).out, "done\n");
}

#[test]
fn a_finished_request_is_not_set_again() {
    let project = Project::new();
    project.run(&["DEPLOY-NOW"], [say("deployed")]).exits(0);
    let run =
        project.run(&["NEW-TASK", "-c"], [too_long(), too_long(), say("THE-SUMMARY"), say("done")]);
    assert_holds(&run.exits(0).request(2).prompt(), "DEPLOY-NOW");
    assert_lacks(&run.last_request().prompt(), "DEPLOY-NOW");
    assert_holds(&run.last_request().prompt(), "NEW-TASK");
}

#[test]
fn a_prompt_that_is_too_long_by_itself_fails_and_does_not_poison_the_conversation() {
    let project = Project::new();
    assert_holds(&project.run(&["HUGE"], [too_long()]).exits(1).err, "too long");
    let run = project.run(&["small", "-c"], [too_long(), say("summary"), say("done")]);
    assert_lacks(&run.exits(0).last_request().prompt(), "HUGE");
}

#[test]
fn a_script_can_compact_between_messages() {
    let project = Project::new();
    project.run(&["OLD-TASK"], [say("ok")]).exits(0);
    let run = project.run(&["/compact keep the names", "-c"], [say("THE-SUMMARY")]);
    assert_holds(&run.exits(0).prompt(), "keep the names");
    let next = project.run(&["next", "-c"], [say("ok")]).prompt();
    assert_holds(&next, "THE-SUMMARY");
    assert_lacks(&next, "OLD-TASK");
}
