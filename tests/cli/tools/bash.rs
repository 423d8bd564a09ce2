use serde_json::json;

use super::{calls, results, run, script, told};
use crate::support::{Project, Request, assert_holds, assert_lacks, bash, say, tool};

#[test]
fn both_streams_come_in_order_and_a_failure_gives_its_status() {
    let lines = [r"echo a; echo b >&2; printf '\e[31mc\e[0m\xff'; exit 3", "true", "kill -9 $$"];
    assert_eq!(
        results(&Project::new(), lines.map(bash)),
        [
            "error: a\nb\nc\u{fffd}\n[The command exited with status 3]",
            "(no output)",
            "error: [The command was killed by signal 9]",
        ]
    );
}

#[test]
fn the_folder_lasts_inside_the_project_and_variables_do_not() {
    let project = Project::with(&[("sub dir/note", "inner")]);
    let [_, after, read, outside, still] = results(
        &project,
        [
            bash("cd 'sub dir' && export KEPT=1"),
            bash(r#"echo "${PWD##*/} [$KEPT]""#),
            tool("Read", json!({"file_path": "note"})),
            bash("cd /"),
            bash("cat note"),
        ],
    );
    assert_eq!([after, read, still], ["sub dir []", "1\tinner\n", "inner"]);
    assert_holds(&outside, "`cd` lasts only inside the working folders");
}

#[test]
fn a_removed_folder_leads_back_to_the_start() {
    let project = Project::with(&[("top", "here")]);
    let lines = ["mkdir gone && cd gone", "rmdir ../gone", "cat top"];
    let flags = ["--permission-mode", "bypassPermissions"];
    assert_eq!(told::<3>(&run(&project, &flags, lines.map(bash)))[2], "here");
}

#[test]
fn a_command_gets_no_input_pager_or_key() {
    let project = Project::new();
    let script = script([bash("cat; echo $GIT_PAGER; yes | head -1"), bash("env")]);
    let run = project.cli(&["-p", "go", "--allowedTools", "Bash"]).stdin("ours").run(script);
    let [unattended, variables] = told(&run);
    assert_eq!(unattended, "cat\ny");
    assert_holds(&variables, "HOME=");
    assert_lacks(&variables, Project::KEY);
}

#[test]
fn the_user_can_pass_the_key_on_and_a_project_cannot() {
    for (file, expected) in
        [("~/.claude/settings.json", Project::KEY), (".claude/settings.json", "(no output)")]
    {
        let project = Project::with(&[(file, r#"{"passEnv": ["ANTHROPIC_API_KEY"]}"#)]);
        let flags = ["--trust", "--allowedTools", "Bash"];
        assert_eq!(told(&run(&project, &flags, [bash("echo $ANTHROPIC_API_KEY")])), [expected]);
    }
}

#[test]
fn long_output_keeps_both_ends_and_the_rest_can_be_read() {
    let project = Project::new();
    let script = |request: &Request| match &request.results()[..] {
        [] => bash("seq 100000"),
        [cut] => {
            let path = cut.text.split_once(" is in ").unwrap().1.split_once(']').unwrap().0;
            tool("Read", json!({"file_path": path, "offset": 50_000, "limit": 1}))
        }
        _ => say("done"),
    };
    let [cut, middle] =
        told(project.run(&["-p", "go", "--allowedTools", "Bash(seq *)"], script).exits(0));
    assert!(cut.len() <= 30_000 && cut.starts_with("1\n2\n") && cut.ends_with("\n100000"));
    assert_holds(&middle, "50000\t50000\n");
}

#[test]
fn a_background_task_can_be_awaited_read_and_stopped() {
    let start = |command| tool("Bash", json!({"command": command, "run_in_background": true}));
    let [started, _, running, stopped, ended, unknown] = results(
        &Project::new(),
        [
            start("sleep 300"),
            start("echo built; exit 4"),
            tool("TaskOutput", json!({"task_id": "job-1"})),
            tool("TaskStop", json!({"task_id": "job-1"})),
            tool("TaskOutput", json!({"task_id": "job-2", "timeout": 60_000})),
            tool("TaskOutput", json!({"task_id": "job-3"})),
        ],
    );
    assert_holds(&started, "job-1");
    assert_eq!([running, stopped], ["[The task is still running]", "[The task was stopped]"]);
    assert_eq!(ended, "built\n[The task exited with status 4]");
    assert_holds(&unknown, "the latest is job-2");
}

#[test]
fn bad_input_is_an_error_result() {
    let inputs = [json!({}), json!({"command": " "}), json!({"command": "true", "timeout": -1})];
    let [missing, empty, negative] = results(&Project::new(), calls("Bash", inputs));
    assert_holds(&missing, "missing field `command`");
    assert_holds(&empty, "`command` is empty");
    assert_holds(&negative, "-1");
}

#[test]
fn the_default_tools_are_described_in_under_five_kilobytes() {
    let names = "Bash,TaskOutput,TaskStop,Read,Write,Edit,Glob,Grep,TodoWrite,WebFetch";
    let run = run(&Project::new(), &["--tools", names], []);
    assert_eq!(run.request(0).tool_names().len(), 10);
    assert!(run.request(0).body["tools"].to_string().len() < 5_000);
}
