//! Subagents, `--agent` and forked skills.

use serde_json::{Value, json};

use super::add_skill;
use crate::support::{
    Project, Reply, Request, Server, assert_holds, assert_lacks, bash, call, say, tool, tools,
    wait_until,
};

fn project_with(frontmatter: &str) -> Project {
    let text = format!("---\nname: aide\ndescription: Helps\n{frontmatter}\n---\nAIDE-PROMPT");
    Project::with(&[(".claude/agents/aide.md", &text)])
}

fn errand(kind: &str) -> Value {
    call("Agent", json!({"description": "errand", "prompt": "THE-ERRAND", "subagent_type": kind}))
}

fn delegate(kind: &str) -> Reply {
    tools([errand(kind)])
}

#[test]
fn a_subagent_has_its_own_context_prompt_tools_model_and_skills() {
    let project =
        project_with("tools: Read, Grep\ndisallowedTools: Grep\nmodel: haiku\nskills: [style]");
    add_skill(&project, "style", "", "STYLE-GUIDE");
    let run = project.run(
        &["MAIN-TASK", "--output-format", "json"],
        [delegate("aide"), say("REPORT"), say("done")],
    );

    let own = run.exits(0).request(1);
    assert_eq!((&*own.system(), own.tool_names()), ("AIDE-PROMPT", vec!["Read"]));
    assert_eq!(own.body["model"], "claude-haiku-5-5");
    assert_holds(&own.prompt(), "STYLE-GUIDE");
    assert_lacks(&own.prompt(), "MAIN-TASK");
    assert_eq!(run.results()[0].text, "REPORT");
    assert_eq!(run.json()["modelUsage"].as_object().unwrap().len(), 2);
}

#[test]
fn a_subagent_never_has_more_rights_than_the_user_gave() {
    let project = project_with("tools: Bash\npermissionMode: bypassPermissions");
    project
        .run(&["go", "--trust"], [delegate("aide"), bash("touch m"), say("no"), say("done")])
        .exits(3);
    let script = [delegate("Explore"), bash("touch m"), say("no"), say("done")];
    project.run(&["go", "--dangerously-skip-permissions"], script);
    assert!(!project.has("m"));
}

#[test]
fn subagents_share_one_budget() {
    let script = [delegate("Explore"), bash("ls").usage(json!({"input_tokens": 900_000}))];
    assert_eq!(
        Project::new().run(&["go", "--max-budget-usd", "1"], script).exits(4).requests.len(),
        2
    );
}

#[test]
fn nesting_ends_at_three() {
    let run = Project::new().run(&["go"], |request: &Request| {
        let can_delegate = request.tool_names().contains(&"Agent") && request.results().is_empty();
        if can_delegate { delegate("general-purpose") } else { say("done") }
    });
    assert_eq!(run.exits(0).requests.len(), 7);
}

#[test]
fn a_subagents_own_turn_limit_stops_only_itself() {
    let run = project_with("maxTurns: 1").run(&["go"], [delegate("aide"), bash("ls"), say("done")]);
    assert_holds(&run.exits(0).results()[0].text, "did not finish");
}

#[test]
fn the_old_name_and_rules_apply() {
    let task = tool("Task", errand("aide")["input"].clone());
    let run = project_with("").run(&["go", "--disallowedTools", "Task(aide)"], [task, say("done")]);
    assert_holds(&run.exits(0).results()[0].text, "Denied");
}

#[test]
fn the_main_conversation_can_take_a_role_given_as_json() {
    let agents = json!({"lead": {"description": "Leads", "prompt": "LEAD-PROMPT", "tools": ["Agent(Plan)"], "model": "opus"}});
    let run = Project::new().run(
        &["go", "--agents", &agents.to_string(), "--agent", "lead"],
        [delegate("Explore"), say("ok")],
    );
    assert_eq!(
        (&*run.request(0).system(), run.request(0).tool_names()),
        ("LEAD-PROMPT", vec!["Agent"])
    );
    assert_eq!(run.request(0).body["model"], "claude-opus-5-5");
    assert_holds(&run.results()[0].text, "only these subagents: Plan");
}

#[test]
fn a_forked_skill_keeps_its_work_and_grants_out_of_the_conversation() {
    let project = project_with("");
    add_skill(
        &project,
        "mark",
        "context: fork\nagent: aide\nallowed-tools: Bash(touch *)",
        "FORK-STEPS $1",
    );

    let run = project.run(&["/mark x", "--trust"], [bash("touch one"), say("FORK-ANSWER")]);
    assert_eq!((&*run.exits(0).out, &*run.request(0).system()), ("FORK-ANSWER\n", "AIDE-PROMPT"));
    let next = project.run(&["next", "-c"], [say("ok")]).prompt();
    assert_holds(&next, "FORK-ANSWER");
    assert_lacks(&next, "FORK-STEPS");

    let script = [
        tool("Skill", json!({"skill": "mark"})),
        bash("touch two"),
        say("ok"),
        bash("touch three"),
        say("ok"),
    ];
    project.run(&["go", "--trust", "--allowedTools", "Skill(mark)"], script).exits(3);
    assert_eq!(["one", "two", "three"].map(|name| project.has(name)), [true, true, false]);
}

#[test]
fn an_isolated_subagent_edits_a_worktree_which_is_kept_only_if_changed() {
    let project = project_with("isolation: worktree");
    project.git(&["add", "."]);
    project.git(&["commit", "-qm", "Start"]);
    let args = ["go", "--permission-mode", "acceptEdits"];

    project.run(&args, [delegate("aide"), say("nothing"), say("done")]).exits(0);
    assert_eq!(project.git(&["worktree", "list"]).lines().count(), 1);

    let write = tool("Write", json!({"file_path": "new.txt", "content": "x"}));
    let run = project.run(&args, [delegate("aide"), write, say("wrote"), say("done")]);
    let report = &run.exits(0).results()[0].text;
    let place = report.split_once("The work is in ").unwrap().1.split_once(',').unwrap().0;
    assert!(std::path::Path::new(place).join("new.txt").exists() && !project.has("new.txt"));
    assert_eq!(project.git(&["status", "--porcelain"]).trim(), "");
}

#[test]
fn the_stream_marks_what_subagents_do() {
    let script = [delegate("Explore"), bash("ls"), say("SUB-TEXT"), say("done")];
    let lines = Project::new().run(&["go", "--output-format", "stream-json"], script).json_lines();
    let id = &lines[1]["message"]["content"][0]["id"];
    let own: Vec<_> = lines.iter().filter(|line| line["parent_tool_use_id"] == *id).collect();
    assert_eq!(json!([own[0]["type"], own[1]["type"], own.len()]), json!(["assistant", "user", 2]));
}

#[test]
fn a_signal_stops_every_subagent() {
    let project = Project::new();
    let server = Server::start(|request: &Request| match request.prompt().contains("MAIN") {
        true => tools([errand("general-purpose"), errand("general-purpose")]),
        false => bash("echo >> started; sleep 600"),
    });
    let mut running = project.cli(&["MAIN", "--allowedTools", "Bash"]).spawn(&server);
    wait_until("both are at work", || project.has("started") && project.read("started").len() == 2);
    running.signal(rustix::process::Signal::INT);
    assert_eq!(running.finish().exits(130).requests.len(), 3);
}
