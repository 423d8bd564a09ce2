//! The Rust API, in this process.

use std::sync::mpsc;
use std::time::Duration;

use claude_cli::{Agent, Builder, Event};
use serde::Deserialize;
use serde_json::json;

use crate::support::{Project, Server, assert_holds, bash, say, tool};

#[derive(Deserialize)]
struct Division {
    a: u32,
    b: u32,
}

fn builder(project: &Project, server: &Server, tool_name: &str) -> Builder {
    let divide =
        async |Division { a, b }| a.checked_div(b).map(|it| it.to_string()).ok_or("b is 0");
    let builder =
        Agent::builder().directory(&project.root).environment(project.environment(server));
    builder.tool(tool_name, "Divides.", json!({"type": "object"}), divide)
}

#[tokio::test]
async fn a_typed_tool_gets_only_input_that_fits_and_events_tell_of_it() {
    let inputs = [json!({"a": 84, "b": 2}), json!({"a": 1, "b": 0}), json!({"a": "x"})];
    let calls = inputs.into_iter().map(|input| tool("divide", input));
    let server = Server::start(calls.chain([bash("touch made"), say("42")]).collect::<Vec<_>>());
    let (project, (sender, heard)) = (Project::new(), mpsc::channel());
    let builder = builder(&project, &server, "divide").on_event(move |event| match event {
        Event::ToolFinished { is_error, .. } => {
            sender.send(if is_error { "-" } else { "+" }.to_owned()).unwrap()
        }
        Event::Text(text) => sender.send(text.into()).unwrap(),
        _ => {}
    });

    let work = async { builder.start().await?.send("go").await };
    let answer = tokio::spawn(work).await.unwrap().unwrap();

    assert_eq!((&*answer.text, &*answer.refused), ("42", &["Bash: touch made".to_owned()][..]));
    assert_eq!(heard.try_iter().collect::<String>(), "+---42");
    let results = server.requests()[4].results();
    assert_eq!((&*results[0].text, &*results[1].text), ("42", "b is 0"));
    assert_holds(&results[2].text, "expected u32");
}

#[tokio::test]
async fn a_conversation_goes_on_after_a_dropped_message_and_after_an_error() {
    let server = Server::start([bash("touch on; sleep 600"), bash("ls"), say("back")]);
    let (project, settings) = (Project::new(), json!({"permissions": {"allow": ["Bash"]}}));
    let builder = builder(&project, &server, "divide").settings(&settings).max_turns(1);
    let mut agent = builder.start().await.unwrap();
    let running = async {
        while !project.has("on") {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::select! {
        answer = agent.send("one") => panic!("it ended: {answer:?}"),
        () = running => {}
    }
    assert_eq!(agent.send("two").await.unwrap_err().exit_code(), 4);
    assert_eq!(agent.send("three").await.unwrap().text, "back");
    agent.close().await;
    assert_eq!(server.refusals(), [""; 0]);
}

#[tokio::test]
async fn a_tool_cannot_take_the_name_of_another() {
    let (project, server) = (Project::new(), Server::start([]));
    let error = builder(&project, &server, "Bash").start().await.err().unwrap();
    assert_eq!(
        (error.exit_code(), &*error.to_string()),
        (2, "two tools are named `Bash`; rename yours")
    );
}
