//! Approval, refusal, trust and the model's own questions.

use serde_json::json;

use super::pty::Pty;
use crate::support::{Project, Server, assert_holds, assert_lacks, bash, say, tool, wait_until};

#[test]
fn a_question_is_asked_on_the_terminal_even_with_stdin_and_stdout_piped() {
    let (project, server) = (Project::new(), Server::start([bash("touch made"), say("**done**")]));
    let mut pty = Pty::shell(&project, &server, 80, r#"echo y | "$0" go > answer"#);
    assert_holds(&pty.sees("Esc cancels"), "┃   touch made");
    assert!(!project.has("made"));

    assert_holds(&pty.answer("y").exits(0), "✓ Bash touch made");
    assert!(project.has("made"));
    assert_eq!(project.read("answer"), "**done**\n");
}

#[test]
fn a_refusal_takes_a_word_for_the_model() {
    let (project, server) = (Project::new(), Server::start([bash("touch made"), say("fine")]));
    let mut pty = Pty::start(&project, &server, "go");
    pty.answer("n").sees("What instead?");
    pty.press("use install\r").exits(0);

    assert!(!project.has("made"));
    assert_holds(&server.requests()[1].results()[0].text, "use install");
}

#[test]
fn always_saves_the_rule_that_it_showed() {
    let server = Server::start([bash("mkdir one"), bash("mkdir one"), say("done")]);
    let project = Project::new();
    let mut pty = Pty::start(&project, &server, "go");
    let question = pty.sees("Esc cancels");
    let rule = question.lines().find_map(|row| row.split_once("saves ")).unwrap().1;

    assert_eq!(pty.answer("3").exits(0).matches("Allow Bash?").count(), 1);
    assert_holds(&project.read(".claude/settings.local.json"), rule);
}

#[test]
fn always_is_not_offered_for_an_edit_since_its_rule_would_not_be_saved() {
    let server = Server::start([tool("Write", json!({"file_path": "a.txt", "content": "a"}))]);
    let question = Pty::start(&Project::new(), &server, "go").sees("Esc cancels");
    assert_holds(&question, "allows Edit(./a.txt)");
    assert_lacks(&question, "always");
}

#[test]
fn keys_typed_ahead_answer_nothing_and_wait_at_the_next_prompt() {
    let wait = bash("until [ -e go ]; do sleep 0.02; done");
    let project = Project::new();
    let server = Server::start([wait, bash("touch made"), say("stopped")]);
    let mut pty = Pty::start(&project, &server, "--allowedTools 'Bash(sleep *)'");
    pty.send("work").sees("Bash until");
    pty.press("y1").sees("> y1");
    project.write("go", "");
    pty.sees("┃   touch made");

    pty.answer("\x1b").wait("the draft", |text| text.ends_with("\n\n> y1"));
    assert!(!project.has("made"));
}

#[test]
fn a_sentence_begun_at_an_open_question_does_not_answer_it() {
    let (project, server) = (Project::new(), Server::start([bash("touch made")]));
    let mut pty = Pty::talk(&project, &server);
    pty.send("go").sees("Esc cancels");
    pty.press("you should\r").wait("it to stop listening", |text| !text.contains("Esc cancels"));

    pty.answer("\x1b").wait("the draft", |text| text.ends_with("\n\n> you should"));
    assert!(!project.has("made"));
}

#[test]
fn a_question_shows_a_whole_diff_and_spells_out_control_characters() {
    let content = format!("{}safe\x1b[2K\u{202e}evil\n", "line\n".repeat(60));
    let write = tool("Write", json!({"file_path": "a\x1b]0;x\x07.txt", "content": content}));
    let (project, server) = (Project::new(), Server::start([write]));
    let mut pty = Pty::start(&project, &server, "go");
    let question = pty.sees("Esc cancels");

    assert_eq!(question.matches("+ line").count(), 60);
    assert_holds(&question, r"61 + safe\u{1b}[2K\u{202e}evil");
    pty.press("\x03").exits(130);
    assert!(!pty.raw().contains(['\u{202e}', '\x07']));
}

#[test]
fn trust_is_asked_for_once_and_shows_the_powers() {
    let command = "---\nallowed-tools: Bash(touch *)\n---\nMake it.";
    let project = Project::with(&[(".claude/commands/make.md", command)]);
    let server = Server::start([bash("touch one"), say("ok"), bash("touch two"), say("ok")]);
    let first = Pty::start(&project, &server, "/make").answer("y").exits(0);
    assert_holds(&first, ".claude/commands/make.md");
    assert_holds(&first, "Bash(touch *)");

    assert_lacks(&Pty::start(&project, &server, "/make").exits(0), "Trust");
    assert!(project.has("one") && project.has("two"));
}

#[test]
fn enter_alone_gives_no_trust() {
    let settings = r#"{"permissions": {"allow": ["Bash(touch *)"]}}"#;
    let project = Project::with(&[(".claude/settings.json", settings)]);
    let server = Server::start([bash("touch made")]);
    Pty::start(&project, &server, "go").answer("\r").sees("Allow Bash?");
    assert!(!project.has("made"));
}

#[test]
fn the_model_can_offer_choices_and_get_other_words() {
    let options = json!([{"label": "Red", "description": "warm"}, {"label": "Blue"}]);
    let question = |text| json!({"question": text, "header": "Paint", "options": options});
    let ask =
        tool("AskUserQuestion", json!({"questions": [question("Walls?"), question("Door?")]}));
    let (project, server) = (Project::new(), Server::start([ask, say("ok")]));
    let mut pty = Pty::talk(&project, &server);
    pty.send("paint").answer("2").answer("3").sees("Your answer:");
    pty.press("teal\r");

    wait_until("the answers are sent", || server.requests().len() == 2);
    let answers = &server.requests()[1].results()[0].text;
    assert!(answers.contains("Blue") && answers.contains("teal"), "{answers}");
}

#[test]
fn an_approved_plan_ends_plan_mode() {
    let plan = tool("ExitPlanMode", json!({"plan": "1. Write **a.txt**"}));
    let write = tool("Write", json!({"file_path": "a.txt", "content": "a"}));
    let (project, server) = (Project::new(), Server::start([plan, write, say("written")]));
    let mut pty = Pty::talk(&project, &server);
    pty.send("/mode plan").sees("plan>");
    pty.send("think").sees("1. Write a.txt");
    pty.answer("2").sees("written");

    assert!(pty.prompt().ends_with("edit>"));
    assert!(project.has("a.txt"));
}
