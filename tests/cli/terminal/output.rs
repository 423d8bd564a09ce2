//! How a run looks.

use serde_json::json;

use super::pty::Pty;
use crate::support::{
    Project, Request, Server, assert_holds, assert_lacks, bash, call, say, text, tools,
};

#[test]
fn a_run_leaves_its_calls_answer_and_figures_and_no_spinner() {
    let todos = json!({"todos": [{"content": "Look", "status": "in_progress"}]});
    let first = tools([text("First a *look*."), call("TodoWrite", todos)]);
    let answer = say("# Found\n\n- 日本語 and then words enough to need a second row\n");
    let server = Server::start([first, bash("echo hello"), answer]);
    let project = Project::new();
    let screen = Pty::shell(&project, &server, 40, r#"exec "$0" go"#).exits(0);

    assert!(screen.starts_with("First a look.\n\n[>] Look\n\n✓ Bash echo hello"), "{screen}");
    assert_holds(
        &screen,
        "  │ hello\n\nFound\n\n• 日本語 and then words enough to need a\n  second row\n\n",
    );
    assert_holds(&screen, "300 in · 60 out · $0.");
    assert_lacks(&screen, "Waiting");
}

#[test]
fn text_shows_before_its_reply_is_whole() {
    let server = Server::start([say(&"word ".repeat(400)).stall(0.7)]);
    let project = Project::new();
    let mut pty = Pty::start(&project, &server, "go");
    pty.sees("word word");
    assert_holds(&pty.press("\x03").exits(130), "word word");
}

#[test]
fn subagents_run_side_by_side() {
    let server = Server::start(|request: &Request| {
        let agent = |job| {
            call("Agent", json!({"subagent_type": "Explore", "description": job, "prompt": "dig"}))
        };
        match request.prompt().contains("split up") {
            true => tools([agent("left"), agent("right")]),
            false => bash("sleep 60"),
        }
    });
    let project = Project::new();
    let mut pty = Pty::start(&project, &server, "--allowedTools 'Bash(sleep *)' 'split up'");
    pty.wait("two columns", |text| text.lines().any(|row| row.matches("Bash sleep").count() == 2));
    pty.press("\x03").exits(130);
}

#[test]
fn no_control_character_from_the_model_or_a_tool_gets_through() {
    let nasty = "a\x1b]0;title\x07b\u{9b}2Jc\u{202e}d";
    let project = Project::with(&[("nasty.txt", nasty)]);
    let server =
        Server::start([bash("cat nasty.txt"), say(&format!("{nasty}\n```sh\n{nasty}\n```"))]);
    let mut pty = Pty::start(&project, &server, "go");

    assert_holds(&pty.exits(0), r"\u{202e}d");
    assert!(!pty.raw().contains(['\x07', '\u{9b}', '\u{202e}']));
    assert_lacks(&pty.raw(), "\x1b]");
}

#[test]
fn no_color_leaves_out_colour_and_a_dumb_terminal_gets_no_codes_at_all() {
    let project = Project::new();
    let script = || Server::start([bash("touch made"), say("**so** `done`")]);
    let server = script();
    let mut plain = Pty::shell(&project, &server, 80, r#"NO_COLOR=1 exec "$0" go"#);
    plain.answer("y").exits(0);
    assert_lacks(&plain.raw(), "\x1b[0m");

    let server = script();
    let mut dumb = Pty::shell(&project, &server, 80, r#"TERM=dumb exec "$0""#);
    dumb.send("go").answer("y").sees("so done");
    dumb.send("/exit").exits(0);
    assert_lacks(&dumb.raw(), "\x1b");
}
