//! `map --out`: each item's result exactly once, whatever happens to the process.

use std::time::Duration;

use rustix::process::Signal;

use super::{busy, column, label, labelling, numbers, records};
use crate::support::{Request, Server, assert_holds, say, wait_until};

const VERSION_1: &str = include_str!("../../fixtures/map-results-v1.jsonl");
const ARGS: [&str; 7] = ["map", "/label", "--input", "items", "--out", "out.jsonl", "--keep-order"];

#[test]
fn a_rerun_skips_what_is_done_and_replaces_failed_and_torn_results() {
    let project = labelling();
    project
        .write("items", "a\nb\nc\n")
        .write("out.jsonl", format!("{VERSION_1}{{\"id\":\"b\",\"st"));

    let run = project.run(&ARGS, label);

    assert_eq!((run.exits(0).requests.len(), &*run.out), (2, ""));
    let answers = column(&records(&project.read("out.jsonl")), "answer");
    assert_eq!(answers, ["label of a", "label of b", "label of c"]);
    assert_holds(&project.run(&ARGS, []).exits(0).err, "3 done before");
}

#[test]
fn a_file_that_holds_something_else_is_refused_and_left_alone() {
    let other_task = VERSION_1.replace("\"task\":\"", "\"task\":\"0");
    for (content, told) in [
        ("my notes", "line 1 is not a result"),
        ("{\"id\":\"a\",\"text\":\"an item\"}", "line 1 is not a result"),
        (&other_task, "another command"),
    ] {
        let project = labelling();
        project.write("items", "a\n").write("out.jsonl", content);
        assert_holds(&project.run(&ARGS, []).exits(2).err, told);
        assert_eq!(project.read("out.jsonl"), content);
    }
}

#[test]
fn a_second_writer_is_refused_and_an_interrupt_leaves_open_items_for_later() {
    let (project, server) = (labelling(), Server::start([say("ok"), say("never").stall(0.5)]));
    project.write("items", "a\nb\n");
    let mut first = project.cli(&ARGS).spawn(&server);
    wait_until("one item is done", || {
        server.requests().len() == 2 && !project.read("out.jsonl").is_empty()
    });

    assert_holds(&project.run(&ARGS, []).exits(2).err, "another run is writing");

    first.signal(Signal::INT);
    assert_holds(&first.finish().exits(130).err, "Run the same command");
    assert_eq!(column(&records(&project.read("out.jsonl")), "status"), ["done"]);
}

/// `MAP_KILLS=200 cargo test --test cli killed_at_random` makes it a long run.
#[test]
fn a_map_that_is_killed_at_random_ends_with_each_result_once() {
    const JOBS: usize = 4;
    let kills = std::env::var("MAP_KILLS").map_or(8, |count| count.parse().unwrap());
    let (project, items) = (labelling(), numbers(kills * 12));
    project.write("items", items.join("\n"));
    let mut dice = fastrand::Rng::with_seed(8);
    let weather = std::sync::Mutex::new(dice.fork());
    let server = Server::start(move |request: &Request| match weather.lock().unwrap().u64(..12) {
        0 => busy(500),
        wait => label(request).delay(Duration::from_millis(wait)),
    });

    for _ in 0..kills {
        let target = server.requests().len() + dice.usize(..12);
        let mut running = project.cli(&ARGS).spawn(&server);
        wait_until("it is time to kill", || {
            server.requests().len() >= target || running.has_ended()
        });
        std::thread::sleep(Duration::from_micros(dice.u64(..8000)));
        running.signal(Signal::KILL);
        running.finish();
    }
    project.cli(&ARGS).spawn(&server).finish().exits(0);

    let results = records(&project.read("out.jsonl"));
    assert_eq!(column(&results, "id"), items);
    assert_eq!(
        column(&results, "answer"),
        Vec::from_iter(items.iter().map(|it| format!("label of {it}")))
    );
    // A kill wastes only the requests that were open, and one request in twelve is refused.
    assert!(server.requests().len() <= (items.len() + kills * JOBS) * 5 / 4);
}
