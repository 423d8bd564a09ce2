//! `map --batch`, against a stand-in for the Message Batches API.

use std::sync::{Arc, Mutex};

use rustix::process::Signal;
use serde_json::{Value, json};

use super::{busy, column, item_in, labelling, records};
use crate::support::{
    Project, Reply, Request, Server, assert_holds, call, text, text_of, wait_until,
};

const ARGS: [&str; 10] = [
    "map",
    "/label",
    "--batch",
    "--input",
    "items",
    "--out",
    "out",
    "--keep-order",
    "--allowedTools",
    "Bash",
];

#[derive(Default)]
struct Service {
    /// The requests of each batch: what would be paid for.
    batches: Vec<Vec<Value>>,
    /// The batch of this number does not end.
    held: Option<usize>,
    /// A new batch is made, but the answer to that never arrives.
    is_mute: bool,
    polls: usize,
}

impl Service {
    fn start(self) -> (Arc<Mutex<Self>>, Server) {
        let service = Arc::new(Mutex::new(self));
        let shared = service.clone();
        (service, Server::routes(move |request: &Request| shared.lock().unwrap().answer(request)))
    }

    fn answer(&mut self, request: &Request) -> Reply {
        let path = request.path.strip_prefix("/v1/messages/batches").unwrap();
        let parts = Vec::from_iter(path.split('/').skip(1));
        match (&*request.method, &parts[..]) {
            ("POST", []) => {
                self.batches.push(request.body["requests"].as_array().unwrap().clone());
                let reply = Reply::json(200, &self.batch(self.batches.len() - 1));
                if self.is_mute { reply.stall(0.0) } else { reply }
            }
            (_, []) => {
                let data = Value::from_iter((0..self.batches.len()).map(|at| self.batch(at)));
                Reply::json(200, &json!({"data": data}))
            }
            (_, [number]) => {
                self.polls += 1;
                if self.polls == 1 {
                    busy(503)
                } else {
                    Reply::json(200, &self.batch(number.parse().unwrap()))
                }
            }
            (_, [number, ..]) => {
                let number: usize = number.parse().unwrap();
                let lines = self.batches[number].iter().rev().map(|line| {
                    let result = result(&line["params"], number);
                    format!("{}\n", json!({"custom_id": line["custom_id"], "result": result}))
                });
                Reply::http(200, "application/x-jsonl", String::from_iter(lines))
            }
        }
    }

    fn batch(&self, number: usize) -> Value {
        json!({
            "id": number.to_string(),
            "processing_status": if self.held == Some(number) { "in_progress" } else { "ended" },
            "created_at": jiff::Timestamp::now(),
            "request_counts": {"processing": self.batches[number].len(), "errored": 0},
        })
    }

    fn sizes(&self) -> Vec<usize> {
        self.batches.iter().map(Vec::len).collect()
    }
}

/// Each item runs a command in its first turn, and is labelled in its second.
fn result(params: &Value, batch: usize) -> Value {
    assert_eq!(params.get("stream"), None);
    let prompt = text_of(&params["messages"]);
    let item = item_in(&prompt);
    let (block, stop_reason) = match (item, params["messages"].as_array().unwrap().len()) {
        ("late", _) if batch == 0 => return json!({"type": "expired"}),
        ("dropped", _) if batch == 0 => return json!({"type": "canceled"}),
        ("bad", _) => {
            let error = json!({"type": "invalid_request_error", "message": "not this one"});
            return json!({"type": "errored", "error": {"type": "error", "error": error}});
        }
        (_, 1) => (call("Bash", json!({"command": format!("echo ran >> {item}.log")})), "tool_use"),
        _ => (text(&format!("label of {item}")), "end_turn"),
    };
    let usage = json!({"input_tokens": 100, "output_tokens": 20});
    let message = json!({"content": [block], "stop_reason": stop_reason, "usage": usage});
    json!({"type": "succeeded", "message": message})
}

fn assert_each_done_once(project: &Project) {
    assert_eq!(column(&records(&project.read("out")), "answer"), ["label of a", "label of b"]);
    assert_eq!([project.read("a.log"), project.read("b.log")], ["ran\n"; 2]);
    assert!(!project.has("out.batches"));
}

#[test]
fn each_round_of_turns_is_one_batch_at_half_the_price() {
    let (project, (service, server)) = (labelling(), Service::default().start());
    project.write("items", "a\nb\n");

    project.cli(&[&ARGS[..], &["-j", "1"]].concat()).spawn(&server).finish().exits(0);

    assert_each_done_once(&project);
    assert_eq!(service.lock().unwrap().sizes(), [2, 2]);
    assert_eq!(records(&project.read("out"))[0]["cost"], 0.0004);
}

#[test]
fn an_expired_request_goes_again_and_a_bad_one_fails_alone() {
    let (project, (service, server)) = (labelling(), Service::default().start());
    project.write("items", "late\nbad\n");

    let run = project.cli(&ARGS).spawn(&server).finish();

    assert_holds(&run.exits(1).err, "not this one");
    assert_eq!(column(&records(&project.read("out")), "status"), ["done", "failed"]);
    assert_eq!(service.lock().unwrap().sizes(), [2, 1, 1]);
}

#[test]
fn a_cancelled_batch_stops_the_run_and_a_restart_sends_it_again() {
    let (project, (service, server)) = (labelling(), Service::default().start());
    project.write("items", "dropped\n");
    assert_holds(&project.cli(&ARGS).spawn(&server).finish().exits(1).err, "was cancelled");
    project.cli(&ARGS).spawn(&server).finish().exits(0);
    assert_eq!(service.lock().unwrap().sizes(), [1, 1, 1]);
}

fn stop_and_restart(service: Service, batches: usize, signal: Signal) {
    let (project, (service, server)) = (labelling(), service.start());
    project.write("items", "a\nb\n");
    let mut first = project.cli(&ARGS).spawn(&server);
    wait_until("the batch is sent", || {
        service.lock().unwrap().batches.len() == batches || first.has_ended()
    });
    first.signal(signal);
    assert_ne!(first.finish().code, 0);
    let sent = std::mem::take(&mut service.lock().unwrap().batches);
    *service.lock().unwrap() = Service { batches: sent, ..Service::default() };

    project.cli(&ARGS).spawn(&server).finish().exits(0);

    assert_each_done_once(&project);
    assert_eq!(service.lock().unwrap().sizes(), [2, 2], "a request was paid for twice");
}

#[test]
fn a_restart_takes_up_the_batch_that_a_kill_left() {
    stop_and_restart(Service { held: Some(1), ..Service::default() }, 2, Signal::KILL);
}

#[test]
fn a_restart_takes_up_the_batch_that_an_interrupt_left() {
    stop_and_restart(Service { held: Some(0), ..Service::default() }, 1, Signal::INT);
}

#[test]
fn a_restart_finds_a_batch_whose_id_never_arrived() {
    stop_and_restart(Service { is_mute: true, ..Service::default() }, 1, Signal::KILL);
}
