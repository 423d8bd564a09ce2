use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use rustix::process::Signal;
use serde_json::json;

use super::{ID, listing, transcript_of};
use crate::support::{
    Project, Request, Server, assert_holds, assert_lacks, bash, call, say, tools, wait_until,
};

fn begun(prompt: &str) -> Project {
    let project = Project::new();
    project.run(&["-p", prompt, "--session-id", ID], [say("FIRST-ANSWER")]).exits(0);
    project
}

#[test]
fn continue_takes_the_latest_conversation_of_this_folder() {
    let project = begun("OLDER");
    project.write("sub/file", "");
    project.run(&["-p", "NEWER"], [say("ok")]).exits(0);
    project.cli(&["-p", "ELSEWHERE"]).cwd("sub").run([say("ok")]).exits(0);

    let prompt = project.run(&["-p", "more", "--continue"], [say("ok")]).prompt();

    assert_holds(&prompt, "NEWER");
    assert!(!prompt.contains("OLDER") && !prompt.contains("ELSEWHERE"), "{prompt}");
}

#[test]
fn resume_takes_an_id_its_start_or_a_name() {
    let project = Project::new();
    project.run(&["-p", "TASK", "--session-id", ID, "--name", "login bug"], [say("ok")]).exits(0);
    for query in [ID, &ID[..6], "login bug"] {
        let run =
            project.run(&["-p", "more", "--resume", query, "--output-format", "json"], [say("ok")]);
        assert_holds(&run.prompt(), "TASK");
        assert_eq!(run.json()["session_id"], ID);
    }
}

#[test]
fn asking_for_a_conversation_that_cannot_be_had_is_misuse_and_sends_nothing() {
    let project = begun("TASK");
    project.write("empty/file", "");
    for (flags, complaint) in [
        (&["--resume", "nonesuch"][..], "no conversation matches `nonesuch`"),
        (&["--session-id", ID], "already exists"),
        (&["--session-id", "../escape"], "UUID"),
        (&["--continue"], "conversation"),
    ] {
        let run = project.cli(&[&["-p", "more"], flags].concat()).cwd("empty").run([]);
        assert_holds(&run.exits(2).err, complaint);
        assert!(run.requests.is_empty());
    }
}

#[test]
fn a_fork_has_the_past_and_leaves_the_original_as_it_was() {
    let project = begun("TASK");
    let before = project.read(&transcript_of(ID));

    let fork = project.run(
        &["-p", "BRANCH", "--resume", ID, "--fork-session", "--output-format", "json"],
        [say("ok")],
    );

    assert_holds(&fork.prompt(), "FIRST-ANSWER");
    assert_eq!(project.read(&transcript_of(ID)), before);
    let stored = project.read(&transcript_of(fork.json()["session_id"].as_str().unwrap()));
    assert!(stored.contains("FIRST-ANSWER") && stored.contains("BRANCH"));
}

#[test]
fn without_persistence_nothing_is_stored_or_added() {
    let project = begun("TASK");
    let before = project.read(&transcript_of(ID));

    project.run(&["-p", "SECRET", "--no-session-persistence"], [say("ok")]).exits(0);
    let resumed =
        project.run(&["-p", "SECRET", "--continue", "--no-session-persistence"], [say("ok")]);

    assert_holds(&resumed.exits(0).prompt(), "FIRST-ANSWER");
    assert_eq!(listing(&project).len(), 1);
    assert_eq!(project.read(&transcript_of(ID)), before);
}

#[test]
fn only_the_user_can_read_a_transcript() {
    let project = begun("TASK");
    let file = project.path(&transcript_of(ID));
    let mode = |path: &std::path::Path| path.metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!((mode(&file), mode(file.parent().unwrap())), (0o600, 0o700));
    assert_lacks(&project.read(&transcript_of(ID)), Project::KEY);
}

#[test]
fn after_a_kill_finished_calls_keep_their_results_and_the_rest_are_interrupted() {
    let project = Project::new();
    let lines = ["echo FINISHED | tee one", "touch two; sleep 60", "touch three"];
    let server = Server::start([tools(lines.map(|line| call("Bash", json!({"command": line}))))]);
    let mut running = project.cli(&["-p", "TASK", "--allowedTools", "Bash"]).spawn(&server);
    wait_until("the second call runs", || project.has("two"));
    running.signal(Signal::KILL);
    running.finish();

    let results = project.run(&["-p", "go on", "--continue"], [say("ok")]).exits(0).results();

    assert_holds(&results[0].text, "FINISHED");
    assert!(
        results[1..].iter().all(|result| result.is_error && result.text.contains("interrupted"))
    );
    assert!(!project.has("three"));
}

#[test]
fn a_second_writer_is_refused_and_told_to_fork() {
    let project = begun("TASK");
    let server = Server::start([say("never").stall(0.5)]);
    let _first = project.cli(&["-p", "slow", "--continue"]).spawn(&server);
    wait_until("the first writer is at work", || !server.requests().is_empty());

    let second = project.run(&["-p", "me too", "--continue"], []);

    assert_holds(&second.exits(2).err, "in use by another run");
    project.run(&["-p", "me too", "--continue", "--fork-session"], [say("ok")]).exits(0);
}

#[test]
fn many_runs_share_a_home() {
    let project = Project::new();
    let server = Server::start(
        |request: &Request| if request.results().is_empty() { bash("true") } else { say("ok") },
    );
    let runs: Vec<_> =
        (0..8).map(|n| project.cli(&["-p", &format!("task {n}")]).spawn(&server)).collect();
    for running in runs {
        running.finish().exits(0);
    }

    assert_eq!(listing(&project).len(), 8);
    assert_eq!(project.run(&["usage", "--json"], []).json()["total"]["requests"], 16);
}

/// A limit on the size of files cuts a write short just as a full disk does, and needs no root.
#[test]
fn a_full_disk_is_reported_and_damages_nothing() {
    let project = begun("TASK");
    let kilobytes = project.read(&transcript_of(ID)).len() / 1024 + 8;
    let server = Server::start([tools([call(
        "Bash",
        json!({"command": format!("touch ran # {}", "x".repeat(20_000))}),
    )])]);
    let limited = format!(
        "trap '' XFSZ; ulimit -f {kilobytes}; exec \"$0\" -p more --continue --allowedTools Bash --no-stdin"
    );
    let mut command = Command::new("bash");
    command.args(["-c", &limited, Project::BINARY]).current_dir(&project.root);
    let output = command.env_clear().envs(project.environment(&server)).output().unwrap();

    assert_holds(&String::from_utf8_lossy(&output.stderr), "cannot save the conversation");
    assert_eq!(output.status.code(), Some(1));
    assert!(!project.has("ran"), "a call that could not be stored must not run");
    assert!(project.read(&transcript_of(ID)).ends_with("}\n"));
    assert_holds(
        &project.run(&["-p", "again", "--continue"], [say("ok")]).prompt(),
        "FIRST-ANSWER",
    );
}
