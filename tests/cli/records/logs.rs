use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::support::{Project, assert_holds, assert_lacks, bash, fail, say};

#[test]
fn verbose_logs_requests_and_tools_to_stderr_alone() {
    let script = || [bash("ls"), say("ok").header("request-id", "req_second")];

    let run = Project::new().run(&["-p", "hi", "--verbose"], script());

    assert_eq!(run.exits(0).out, "ok\n");
    for part in
        ["s request (", "request_id=req_second", "output_tokens=20", "s tool (", "name=Bash"]
    {
        assert_holds(&run.err, part);
    }
    assert_eq!(Project::new().run(&["-p", "hi"], script()).err, "");
}

#[test]
fn the_debug_file_is_private_json_lines_with_no_secret_in_them() {
    let project = Project::new();
    let echoed = fail(401, "authentication_error", &format!("{} is not a key", Project::KEY));
    let script = [bash("echo swordfish-2000 ghp_0123456789abcdefghijklmn"), echoed];

    let invocation = project.cli(&["-p", "hi", "--debug-file", "log.jsonl"]);
    invocation.env("DB_PASSWORD", "swordfish-2000").run(script).exits(1);

    let log = project.read("log.jsonl");
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines.iter().any(|line| line["event"] == "tool" && line["name"] == "Bash"), "{log}");
    assert!(lines.iter().any(|line| line["error"] == "authentication_error"), "{log}");
    assert!(lines.iter().all(|line| line["session_id"].is_string()), "{log}");
    assert_holds(&log, "echo [redacted] [redacted]");
    for secret in [Project::KEY, "swordfish", "ghp_"] {
        assert_lacks(&log, secret);
    }
    assert_eq!(project.path("log.jsonl").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_debug_file_that_cannot_be_written_is_misuse() {
    let run = Project::new().run(&["-p", "hi", "--debug-file", "no/such/folder/log"], []);
    assert_holds(&run.exits(2).err, "--debug-file: cannot write to no/such/folder/log");
}
