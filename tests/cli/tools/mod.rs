//! The built-in tools, the processes that they start, and the sandbox.

mod bash;
mod files;
#[cfg(target_os = "linux")]
mod processes;
mod python;
#[cfg(target_os = "linux")]
mod sandbox;
mod search;
mod web;

use serde_json::Value;

use crate::support::{Project, Reply, Run, say, tool};

/// Runs the calls one to a turn, and then ends the conversation.
fn run(project: &Project, flags: &[&str], calls: impl IntoIterator<Item = Reply>) -> Run {
    project.run(&[&["-p", "go"], flags].concat(), script(calls))
}

fn script(calls: impl IntoIterator<Item = Reply>) -> Vec<Reply> {
    calls.into_iter().chain([say("done")]).collect()
}

/// What the model is told of each call, with `error: ` before a failure. Every tool is allowed.
#[track_caller]
fn results<const N: usize>(project: &Project, calls: [Reply; N]) -> [String; N] {
    told(run(project, &["--allowedTools", "Bash,Edit,Write,Python"], calls).exits(0))
}

#[track_caller]
fn told<const N: usize>(run: &Run) -> [String; N] {
    let texts = run.results().into_iter().map(|result| match result.is_error {
        true => format!("error: {}", result.text),
        false => result.text,
    });
    texts.collect::<Vec<_>>().try_into().expect("one result for each call")
}

fn calls<const N: usize>(name: &str, inputs: [Value; N]) -> [Reply; N] {
    inputs.map(|input| tool(name, input))
}
