//! `--record` and `--replay`.

use serde_json::json;

use crate::support::{Project, Run, assert_holds, call, say, thinking, tools};

const VERSION_1: &str = include_str!("../../fixtures/replay-v1.json");

fn replay(project: &Project, file: &str, flags: &[&str]) -> Run {
    project.write("turns.json", file);
    let args = [&["go", "--replay", "turns.json"], flags].concat();
    let run = project.cli(&args).env("ANTHROPIC_API_KEY", "").run([]);
    assert!(run.requests.is_empty());
    run
}

#[test]
fn a_version_1_file_plays_with_real_tools_and_costs_nothing() {
    let project = Project::new();
    let run = replay(&project, VERSION_1, &["--allowedTools", "Write", "--output-format", "json"]);
    assert_eq!(run.exits(0).json()["result"], "All done.");
    assert_eq!(run.json()["total_cost_usd"], 0.0);
    assert_eq!(project.read("made.txt"), "made");
    assert_holds(&run.err, "scripted by turns.json");
}

#[test]
fn a_replay_passes_the_same_gate() {
    let project = Project::new();
    replay(&project, VERSION_1, &[]).exits(3);
    assert!(!project.has("made.txt"));
}

#[test]
fn a_recording_plays_in_another_folder() {
    let (first, second) = (Project::new(), Project::new());
    first.write("turns.json", "an older and much longer recording ".repeat(99));
    let sibling = format!("{}-copy", first.root.display());
    let write = call("Write", json!({"file_path": first.path("new.txt"), "content": sibling}));
    let args = ["go", "--record", "turns.json", "--allowedTools", "Write"];
    first.run(&args, [tools([thinking("hm"), write]), say("done")]).exits(0);

    let run = replay(&second, &first.read("turns.json"), &["--allowedTools", "Write"]);

    assert_eq!(run.exits(0).out, "done\n");
    assert_eq!(second.read("new.txt"), sibling);
}

#[test]
fn a_mistake_in_the_file_is_placed() {
    for (file, code, told) in [
        ("{\"version\": 1, \"turns\": [\n{\"sya\": \"a\"}]}", 2, "unknown field `sya`"),
        ("{\"version\": 1, \"turns\": [\n{\"say\": 1}]}", 2, "line 2"),
        ("{\"version\": 2, \"steps\": []}", 2, "it has version 2"),
        ("{\"version\": 1, \"turns\": []}", 1, "no turn left"),
    ] {
        assert_holds(&replay(&Project::new(), file, &[]).exits(code).err, told);
    }
}
