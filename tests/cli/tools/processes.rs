//! Nothing that a run starts outlives it, and nothing else is touched.

use std::fs::File;
use std::process::{Command, Stdio};

use rustix::process::Signal;
use serde_json::json;

use super::{results, run, script, told};
use crate::support::{Project, Server, assert_holds, bash, tool, wait_until};

/// Takes a lock that every process started after it inherits, and holds for as long as it lives.
pub const HOLD: &str = "exec 9>held; flock 9";

pub fn all_have_ended(project: &Project) -> bool {
    File::open(project.path("held")).unwrap().try_lock().is_ok()
}

#[test]
fn what_a_call_leaves_running_lasts_until_the_run_ends() {
    let leftovers = [
        "sleep 300 &",
        "timeout 300 sleep 300 &",
        "setsid --fork env -i sleep 300",
        "trap '' TERM; sleep 300 &",
    ];
    for leftover in leftovers {
        let project = Project::new();
        let lines = [&format!("{HOLD}; {leftover}"), "flock -n held true || echo alive"];
        assert_eq!(results(&project, lines.map(bash))[1], "alive", "{leftover}");
        assert!(all_have_ended(&project), "{leftover}");
    }
}

#[test]
fn a_timeout_sends_term_then_kill_to_all_and_keeps_the_output() {
    let command = format!(
        "{HOLD}; trap 'echo warned' TERM; echo begun; (trap '' TERM; sleep 300) & \
         timeout 300 sleep 300 & while :; do wait; done"
    );
    let calls = [
        tool("Bash", json!({"command": command, "timeout": 1500})),
        bash("flock -w 60 held echo free"),
    ];
    let [stopped, after] = results(&Project::new(), calls);
    assert_holds(&stopped, "error: begun\nwarned");
    assert_holds(&stopped, "timed out after 1.5 s");
    assert_eq!(after, "free");
}

#[test]
fn no_signal_to_the_run_leaves_its_commands_behind() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP, Signal::KILL] {
        let project = Project::new();
        let line = format!("{HOLD}; sleep 300 & touch begun; wait");
        let server = Server::start(script([bash(&line)]));
        let mut running = project.cli(&["-p", "go", "--allowedTools", "Bash"]).spawn(&server);
        wait_until("the command runs", || project.has("begun"));

        running.signal(signal);

        running.finish();
        wait_until("the command has ended", || all_have_ended(&project));
    }
}

#[test]
fn a_process_that_came_with_ours_is_left_alone() {
    let project = Project::new();
    // The neighbour makes an orphan once our first command has run. It lives until stdin closes.
    let neighbour = format!(
        "exec 8<&0; ({HOLD}; until [ -e begun ]; do sleep 0.01; done; setsid --fork cat <&8; touch made) \
         >/dev/null 2>&1 & exec \"$@\" </dev/null"
    );
    let server =
        Server::start(script([bash("touch begun; until [ -e made ]; do sleep 0.01; done")]));
    let mut wrapper = Command::new("bash")
        .args([
            "--norc",
            "-c",
            &neighbour,
            "bash",
            Project::BINARY,
            "-p",
            "go",
            "--allowedTools",
            "Bash",
        ])
        .env_clear()
        .envs(project.environment(&server))
        .current_dir(&project.root)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let lifeline = wrapper.stdin.take();

    assert!(wrapper.wait().unwrap().success());

    assert!(!all_have_ended(&project));
    drop(lifeline);
}

#[test]
fn cut_output_is_removed_with_the_run() {
    let [cut] = told(&run(&Project::new(), &["--allowedTools", "Bash"], [bash("seq 100000")]));
    let file = cut.split_once(" is in ").unwrap().1.split_once(']').unwrap().0;
    assert!(!std::path::Path::new(file).parent().unwrap().exists());
}
