//! What scripts rely on: streams, formats, flags and signals.

use rustix::process::Signal;
use serde_json::json;

use super::command;
use crate::support::{
    Project, Server, assert_holds, assert_lacks, bash, call, fail, say, text, tools, wait_until,
};

#[test]
fn stdout_holds_only_the_last_answer() {
    let script =
        [tools([text("Let me look."), call("Bash", json!({"command": "ls"}))]), say("answer")];
    let run = Project::new().cli(&["-p"]).stdin("question").run(script);
    assert_eq!((&*run.exits(0).out, &*run.err), ("answer\n", ""));
}

#[test]
fn the_plain_first_request_is_small() {
    let size = Project::new().run(&["-p", "hi"], [say("ok")]).request(0).bytes.len();
    assert!(size <= 10_000, "{size} bytes");
}

#[test]
fn a_wrong_call_exits_2_and_sends_nothing() {
    let project = Project::new();
    for (args, hint) in [
        (&["-p"][..], "no prompt"),
        (&["go", "--nonsense"], "--nonsense"),
        (&["/test", "--dryrun"], "put `--` before"),
        (&["go", "--continue"], "no conversation"),
        (&["go", "--resume", "nobody"], "nobody"),
        (&["go", "--agent", "Explor"], "Explore"),
        (&["go", "--agents", "{\"a\": {}}"], "prompt"),
        (&["go", "--system-prompt-file", "none.md"], "none.md"),
        (&["go", "--include-partial-messages"], "stream-json"),
        (&["go", "--check", " "], "never fail"),
        (&["go", "--tools", "Raed"], "Raed"),
        (&["go", "--settings", "{"], "--settings"),
    ] {
        let run = project.run(args, []);
        assert_holds(&run.exits(2).err, hint);
        assert_eq!(run.out, "");
    }
}

#[test]
fn input_past_the_limit_is_refused() {
    let run = Project::new().cli(&["-p"]).stdin(vec![b'x'; (32 << 20) + 1]).run([]);
    assert_holds(&run.exits(2).err, "32 MB");
}

#[test]
fn the_json_result_says_how_the_run_ended() {
    let project = Project::new();
    let json = ["go", "--output-format", "json"];
    let ending = |result: serde_json::Value| {
        json!([result["subtype"], result["is_error"], result["terminal_reason"]])
    };

    let blocked = project.run(&json, [bash("touch m"), say("ok")]).exits(3).json();
    assert_eq!(blocked["permission_denials"][0]["tool_input"], json!({"command": "touch m"}));
    assert_eq!((&blocked["result"], &blocked["num_turns"]), (&json!("ok"), &json!(2)));
    assert_eq!(ending(blocked), json!(["success", false, "blocked"]));

    let failed = project.run(&json, [fail(401, "authentication_error", "bad key")]).exits(1).json();
    assert_eq!(failed["api_error_status"], 401);
    assert_eq!(ending(failed), json!(["success", true, "api_error"]));

    let limited =
        project.run(&[&json[..], &["--max-turns", "1"]].concat(), [bash("ls")]).exits(4).json();
    assert_eq!(ending(limited), json!(["error_max_turns", true, "max_turns"]));
}

#[test]
fn the_stream_holds_the_conversation_and_none_of_our_own_calls() {
    let project = command("", "!`echo block`");
    let script = || [bash("echo hi"), say("ok")];
    let run = project.run(&["/c", "--output-format", "stream-json", "--verbose"], script());
    let lines = run.exits(0).json_lines();
    let kinds = |lines: &[serde_json::Value]| {
        json!(lines.iter().map(|line| &line["type"]).collect::<Vec<_>>())
    };
    assert_eq!(kinds(&lines), json!(["system", "assistant", "user", "assistant", "result"]));
    assert_eq!(lines[2]["message"]["content"][0]["content"], "hi");
    assert!(lines.iter().all(|line| line["session_id"] == lines[0]["session_id"]));
    assert_eq!(run.err, "");

    let all = project.run(&["/c", "--output-format", "json", "--verbose"], script()).json();
    assert_eq!(kinds(all.as_array().unwrap()), kinds(&lines));
}

#[test]
fn flags_shape_the_system_prompt_and_the_tools() {
    let project = Project::with(&[("more.md", "ADDED")]);
    let args = [
        "go",
        "--system-prompt",
        "OWN",
        "--append-system-prompt-file",
        "more.md",
        "--tools",
        "Read,Grep,Bash",
    ];
    let run = project.run(&[&args[..], &["--disallowedTools", "Bash"]].concat(), [say("ok")]);
    assert_eq!(run.request(0).system(), "OWN\n\nADDED");
    assert_eq!(run.request(0).tool_names(), ["Read", "Grep"]);

    let resumed = project.run(
        &["more", "-c", "--append-system-prompt", "LATER", "--tools", ""],
        [bash("ls"), say("ok")],
    );
    assert_eq!(resumed.request(0).system(), "OWN\n\nADDED");
    assert_holds(&resumed.prompt(), "LATER");
    assert!(resumed.results()[0].is_error);
}

#[test]
fn tools_that_need_a_person_are_not_offered_to_a_script() {
    let run = Project::new().run(&["-p", "go"], [say("ok")]);
    assert_lacks(&run.request(0).tool_names().join(" "), "AskUserQuestion");
}

#[test]
fn the_flag_that_is_advised_does_allow_the_call() {
    let project = Project::new();
    for line in ["touch 'a b'", "echo x > f && mkdir d", "$(echo touch) m"] {
        let advice = project.run(&["go"], [bash(line), say("ok")]).exits(3).err.clone();
        let flags = shlex::split(advice.rsplit_once(" needs ").unwrap().1).unwrap();
        let args: Vec<&str> = flags.iter().map(String::as_str).chain(["-p", "go"]).collect();
        project.run(&args, [bash(line), say("ok")]).exits(0);
    }
}

#[test]
fn a_signal_ends_the_run_with_its_own_code() {
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let (project, server) = (Project::new(), Server::start([bash("touch started; sleep 600")]));
        let mut running = project.cli(&["go", "--allowedTools", "Bash"]).spawn(&server);
        wait_until("the command starts", || project.has("started"));
        running.signal(signal);
        running.finish().exits(code);
        project.run(&["go on", "-c"], [say("ok")]).exits(0);
    }
}

#[test]
fn a_signal_ends_a_dry_run_in_the_middle_of_a_block() {
    let project = Project::with(&[(".claude/commands/c.md", "!`cat pipe` !`echo SECOND`")]);
    std::process::Command::new("mkfifo").arg(project.path("pipe")).status().unwrap();
    let server = Server::start([]);
    let mut running = project.cli(&["/c", "--dry-run"]).spawn(&server);
    let _once_cat_reads = std::fs::File::create(project.path("pipe")).unwrap();
    running.signal(Signal::TERM);
    assert_eq!(running.finish().exits(143).out, "");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for format in ["text", "json", "stream-json"] {
        let (project, server) = (Project::new(), Server::start([say("ok")]));
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = project.command(&["go", "--output-format", format], &server);
        let ended = command.stdin(std::process::Stdio::null()).stdout(writer).output().unwrap();
        assert_eq!((ended.status.code(), &*ended.stderr), (Some(0), &b""[..]), "{format}");
    }
}
