//! The commands that the prompt answers by itself.

use serde_json::json;

use super::pty::Pty;
use crate::support::{Project, Server, assert_holds, assert_lacks, call, fail, say, tools};

#[test]
fn the_reports_need_no_request() {
    let project = Project::with(&[
        (".claude/skills/tidy/SKILL.md", "---\ndescription: Tidies up\n---\nTidy."),
        (".claude/agents/critic.md", "---\nname: critic\ndescription: Finds fault\n---\nJudge."),
        (".claude/settings.json", r#"{"permissions": {"deny": ["Bash(rm *)"]}}"#),
    ]);
    let server = Server::start([]);
    let mut pty = Pty::talk(&project, &server);
    let reports = [
        ("/help", "/undo"),
        ("/skills", "Tidies up"),
        ("/agents", "Finds fault"),
        ("/permissions", "Bash(rm *)"),
        ("/mcp", "No MCP server"),
        ("/context", "System prompt"),
        ("/cost", "$0.00"),
        ("/hlep", "did you mean /help"),
    ];
    for (command, part) in reports {
        pty.send(command).sees(part);
    }
    assert!(server.requests().is_empty());
}

#[test]
fn a_skill_dropped_in_meanwhile_can_be_called() {
    let (project, server) = (Project::new(), Server::start([say("tidied")]));
    let mut pty = Pty::talk(&project, &server);
    project.write(".claude/skills/tidy/SKILL.md", "---\ndescription: Tidies\n---\nSweep well.");
    pty.send("/tidy").sees("tidied");
    assert_holds(&server.requests()[0].prompt(), "Sweep well.");
}

#[test]
fn a_shell_line_runs_unasked_and_the_model_hears_of_it() {
    let (project, server) = (Project::new(), Server::start([say("I see")]));
    let mut pty = Pty::talk(&project, &server);
    assert_holds(&pty.send("!touch made; seq 20 40").sees("✓"), "\n20\n21\n");
    pty.send("and?").sees("I see");

    assert!(project.has("made"));
    assert_holds(&server.requests()[0].prompt(), "39\n40");
}

#[test]
fn an_api_error_returns_to_the_prompt_with_nothing_lost() {
    let server = Server::start([fail(403, "permission_error", "not today"), say("at last")]);
    let project = Project::new();
    let mut pty = Pty::talk(&project, &server);
    pty.send("long story").sees("not today");
    pty.send("go on").sees("at last");
    assert_holds(&server.requests()[1].prompt(), "long story");
}

#[test]
fn clear_starts_afresh_and_resume_comes_back() {
    let (project, server) = (Project::new(), Server::start([say("one"), say("two"), say("three")]));
    let mut pty = Pty::talk(&project, &server);
    pty.send("apples").send("/clear").send("pears").send("/resume").sees("1. apples");
    pty.answer("1").send("more").sees("three");

    let requests = server.requests();
    assert_lacks(&requests[1].prompt(), "apples");
    assert_holds(&requests[2].prompt(), "apples");
    assert_lacks(&requests[2].prompt(), "pears");
}

#[test]
fn model_compact_and_export_act_on_the_conversation() {
    let server = Server::start([say("long answer"), say("the gist"), say("after")]);
    let project = Project::with(&[("taken.md", "mine")]);
    let mut pty = Pty::talk(&project, &server);
    pty.send("/model haiku").send("hello").send("/export taken.md").sees("exists");
    pty.send("/export talk.md").send("/compact keep names").send("next").sees("after");

    let requests = server.requests();
    assert_holds(requests[0].body["model"].as_str().unwrap(), "haiku");
    assert_holds(&requests[1].prompt(), "keep names");
    assert_holds(&requests[2].prompt(), "the gist");
    assert_holds(&project.read("talk.md"), "long answer");
    assert_eq!(project.read("taken.md"), "mine");
}

#[test]
fn undo_takes_back_a_turns_changes_but_not_the_users_own() {
    let write = |path| call("Write", json!({"file_path": path, "content": "model\n"}));
    let server = Server::start([tools([write("a.txt"), write("b.txt")]), say("made"), say("ok")]);
    let project = Project::new();
    let mut pty = Pty::talk(&project, &server);
    pty.press("\x1b[Z").sees("edit>");
    pty.send("write").sees("made");
    project.write("b.txt", "user\n");
    pty.send("/undo").send("so?").sees("\nok");

    assert!(!project.has("a.txt"));
    assert_eq!(project.read("b.txt"), "user\n");
    assert_holds(&server.requests()[2].prompt(), "undid");
}
