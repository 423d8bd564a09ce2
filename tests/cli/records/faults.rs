//! Random cuts, errors and kills. `FAULT_ROUNDS=1000` asks for a long run, and `FAULT_SEED` says
//! where to start. A seed fixes the choices; where a kill lands also depends on the machine.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use rustix::process::Signal;
use serde_json::json;

use super::{ID, assert_each_extends_the_last, overloaded};
use crate::support::{
    Project, Reply, Request, Server, call, fail, say, text, thinking, tools, wait_until,
};

const ANSWER: &str = "all steps are done";
const KILLS: usize = 3;

#[test]
fn no_fault_loses_a_turn_repeats_a_tool_or_spoils_the_history() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, rounds): (u64, u64) = (number("FAULT_SEED", 0), number("FAULT_ROUNDS", 8));
    let counts = Counts::default();
    for seed in first..first + rounds {
        println!("seed {seed}");
        round(seed, &counts);
    }
    println!("{rounds} rounds: {:?}", counts.0.lock().unwrap());
}

/// How often each thing happened, to show that a long run met what it was meant to.
#[derive(Clone, Default)]
struct Counts(Arc<Mutex<BTreeMap<&'static str, usize>>>);

impl Counts {
    fn add(&self, what: &'static str, times: usize) {
        *self.0.lock().unwrap().entry(what).or_default() += times;
    }
}

/// Works one task through to its answer, resuming as often as that takes.
fn round(seed: u64, counts: &Counts) {
    let (project, mut rng) = (Project::new(), Rng::with_seed(seed));
    let turns = rng.usize(2..=5);
    let (mut requests, mut start) = (Vec::new(), "--session-id");
    for attempt in 0.. {
        assert!(attempt < 20, "the task never ends");
        let server = Server::start(faulty_model(turns, rng.fork(), counts.clone()));
        let mut running =
            project.cli(&["-p", "work", start, ID, "--allowedTools", "Bash"]).spawn(&server);
        if attempt < KILLS && rng.u8(0..4) > 0 {
            let sent = rng.usize(0..=turns);
            wait_until("it is time to kill", || {
                server.requests().len() >= sent || running.has_ended()
            });
            std::thread::sleep(Duration::from_micros(rng.u64(0..30_000)));
            running.signal(Signal::KILL);
        }
        let run = running.finish();
        requests.extend(run.requests.iter().cloned());
        start = "--resume";
        match run.code {
            0 if run.out.trim() == ANSWER => break,
            -9 => counts.add("kills", 1),
            1 if run.err.contains("the API answered") || run.err.contains("cut") => {
                counts.add("runs that gave up", 1)
            }
            2 if requests.is_empty() && run.err.contains("no conversation") => {
                start = "--session-id"
            }
            _ => panic!("exit {}: {}{}", run.code, run.out, run.err),
        }
    }
    let last = project.run(&["-p", "thanks", "--resume", ID], [say("welcome")]);
    assert!(last.exits(0).prompt().contains(ANSWER), "the answer was lost");
    requests.extend(last.requests);
    counts.add("requests", requests.len());
    assert_each_extends_the_last(&requests);
    check_effects(&project, requests.last().unwrap(), counts);
}

/// Every effect comes from a call that the history holds, once, and every success has its effect.
fn check_effects(project: &Project, history: &Request, counts: &Counts) {
    let log = if project.has("effects") { project.read("effects") } else { String::new() };
    let mut explained = 0;
    for result in history.results() {
        let times = log.lines().filter(|line| *line == result.id).count();
        assert!(times == 1 || (times == 0 && result.is_error), "{result:?} ran {times} times");
        assert!(!result.is_error || result.text.contains("interrupted"), "{result:?}");
        counts.add(if result.is_error { "calls interrupted" } else { "calls finished" }, 1);
        explained += times;
    }
    assert_eq!(explained, log.lines().count(), "a call ran that the history does not hold");
}

fn faulty_model(
    turns: usize,
    rng: Rng,
    counts: Counts,
) -> impl Fn(&Request) -> Reply + Send + Sync {
    let rng = Mutex::new(rng);
    move |request| {
        let rng = &mut *rng.lock().unwrap();
        let done =
            request.messages().iter().filter(|message| message["role"] == "assistant").count();
        let reply = if done < turns { next_turn(rng) } else { say(ANSWER) };
        let (fault, reply) = match rng.u8(0..20) {
            0 | 1 => ("cut streams", reply.cut(rng.f64() * 0.99)),
            2 => ("errors", overloaded()),
            3 => (
                "errors",
                Reply::http(502, "text/html", "<h1>Bad Gateway</h1>").header("retry-after-ms", "1"),
            ),
            4 => ("errors", fail(403, "permission_error", "not now")),
            5 => {
                let error =
                    json!({"type": "error", "error": {"type": "api_error", "message": "oops"}});
                ("errors inside a stream", Reply::events(&[error]))
            }
            _ => return reply,
        };
        counts.add(fault, 1);
        reply
    }
}

/// Calls that each write their own id, with time before and after it for a kill to land in.
fn next_turn(rng: &mut Rng) -> Reply {
    let calls = (0..rng.usize(1..=3)).map(|_| {
        let mut block = call("Bash", json!({}));
        let (before, after, id) = (rng.u8(0..6), rng.u8(0..6), block["id"].as_str().unwrap());
        block["input"]["command"] =
            format!("sleep 0.00{before}; echo {id} >> effects; sleep 0.00{after}").into();
        block
    });
    tools([thinking("What comes next?"), text("Next.")].into_iter().chain(calls))
}
