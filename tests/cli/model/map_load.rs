//! How `map` shares one server and one budget among its items.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::time::Duration;

use super::{busy, column, label, labelling, numbers};
use crate::support::{Request, assert_holds, fail};

#[test]
fn the_first_request_goes_alone_and_the_rest_together() {
    let (count, together) = (AtomicUsize::new(0), Barrier::new(4));
    let script = move |request: &Request| {
        if count.fetch_add(1, SeqCst) == 0 {
            std::thread::sleep(Duration::from_millis(200));
            assert_eq!(count.load(SeqCst), 1, "the cache was not warm yet");
        } else {
            together.wait();
        }
        label(request)
    };
    let project = labelling();
    let run = project.cli(&["map", "/label", "-j", "4"]).stdin(numbers(9).join("\n")).run(script);
    assert_eq!(run.exits(0).requests.len(), 9);
}

#[test]
fn a_server_that_takes_two_at_once_soon_gets_about_two() {
    let (inside, refused) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
    let counted = refused.clone();
    let script = move |request: &Request| {
        let is_over = inside.fetch_add(1, SeqCst) >= 2;
        counted.fetch_add(is_over.into(), SeqCst);
        std::thread::sleep(Duration::from_millis(if is_over { 0 } else { 15 }));
        inside.fetch_sub(1, SeqCst);
        if is_over { busy(429) } else { label(request) }
    };
    let project = labelling();
    project.cli(&["map", "/label", "-j", "16"]).stdin(numbers(40).join("\n")).run(script).exits(0);
    assert!(refused.load(SeqCst) < 80, "{refused:?} requests were refused");
}

#[test]
fn an_outage_longer_than_any_items_retries_fails_no_item() {
    let count = AtomicUsize::new(0);
    let script = move |request: &Request| match count.fetch_add(1, SeqCst) {
        2..60 => busy(503),
        _ => label(request),
    };
    let project = labelling();
    let run = project.cli(&["map", "/label", "-j", "3"]).stdin(numbers(6).join("\n")).run(script);
    assert_eq!(column(&run.exits(0).json_lines(), "status"), ["done"; 6]);
    assert_holds(&run.err, "the server is back");
}

#[test]
fn a_rate_spaces_the_requests() {
    let (project, started) = (labelling(), std::time::Instant::now());
    let run = project.cli(&["map", "/label", "--rate", "400"]).stdin("a\nb\nc\n").run(label);
    assert!(run.exits(0).request(2).at - started >= Duration::from_millis(300));
}

#[test]
fn one_budget_covers_all_items() {
    let args = ["map", "/label", "-j", "1", "--max-budget-usd", "0.001"];
    let run = labelling().cli(&args).stdin(numbers(50).join("\n")).run(label);
    assert_eq!(column(&run.exits(4).json_lines(), "status"), ["done", "done", "done", "limit"]);
}

#[test]
fn a_refused_key_stops_the_run_and_not_each_item_in_turn() {
    let script = |_: &Request| fail(401, "authentication_error", "bad key");
    let run =
        labelling().cli(&["map", "/label", "-j", "2"]).stdin(numbers(50).join("\n")).run(script);
    assert_holds(&run.exits(1).err, "no more items were started");
    assert!(run.requests.len() <= 2);
}
