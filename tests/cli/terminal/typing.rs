//! The prompt: completion, pastes, history, and the keys that stop and leave.

use rustix::process::Signal;

use super::pty::Pty;
use crate::support::{Project, Server, assert_holds, assert_lacks, bash, say, wait_until};

#[test]
fn tab_completes_commands_and_paths_and_a_list_describes_them() {
    let command = "---\ndescription: Ship it\nargument-hint: <stage>\n---\nDeploy $ARGUMENTS";
    let project = Project::with(&[(".claude/commands/deploy.md", command), ("src/notes.txt", "")]);
    let server = Server::start([say("shipped")]);
    let mut pty = Pty::talk(&project, &server);
    pty.press("/dep").sees("/deploy <stage>  Ship it");
    pty.press("\t").sees("> /deploy <stage>");
    pty.press("@sr\tn\t\r").sees("shipped");

    assert_holds(&server.requests()[0].prompt(), "Deploy @src/notes.txt");
    assert_lacks(&pty.prompt(), "Ship it");
}

#[test]
fn a_paste_and_continued_lines_make_one_message() {
    let (project, server) = (Project::new(), Server::start([say("read")]));
    let mut pty = Pty::talk(&project, &server);
    pty.press("\x1b[200~one \\\r\ttwo\r\x1b[201~three\\\rfour\x1b\rfive\r").sees("read");
    assert_holds(&server.requests()[0].prompt(), "one \\\n\ttwo\nthree\nfour\nfive");
}

#[test]
fn a_message_can_be_written_in_the_users_editor() {
    let (project, server) = (Project::new(), Server::start([say("read")]));
    let mut pty = Pty::shell(&project, &server, 80, r#"EDITOR='echo " more" >>' exec "$0""#);
    pty.prompt();
    pty.press("some\x07").sees("> some more");
    pty.press("\r").sees("read");
    assert_holds(&server.requests()[0].prompt(), "some more");
}

#[test]
fn history_lasts_between_runs_and_can_be_searched() {
    let (project, server) = (Project::new(), Server::start([]));
    Pty::talk(&project, &server).send("!echo needle").send(" !echo secret").send("/exit").exits(0);

    Pty::talk(&project, &server).press("\x12echo").sees("!echo needle");
}

#[test]
fn ctrl_c_ends_the_turn_and_its_processes_and_keeps_the_conversation() {
    let server = Server::start([bash("echo $$ > pid; echo running; sleep 60"), say("still here")]);
    let project = Project::new();
    let mut pty = Pty::start(&project, &server, "--allowedTools Bash,Edit");
    pty.send("first words").sees("│ running");
    pty.press("\x03").sees("Interrupted");
    let pid = rustix::process::Pid::from_raw(project.read("pid").trim().parse().unwrap()).unwrap();
    wait_until("the shell is gone", || rustix::process::test_kill_process(pid).is_err());

    pty.send("again").sees("still here");
    assert_holds(&server.requests()[1].prompt(), "first words");
}

#[test]
fn escape_stops_a_reply_that_never_ends() {
    let (project, server) = (Project::new(), Server::start([say("slow").stall(0.5)]));
    let mut pty = Pty::talk(&project, &server);
    pty.send("go").sees("Esc stops");
    pty.press("\x1b").sees("Interrupted");
    pty.send("/exit").exits(0);
}

#[test]
fn a_message_entered_during_a_turn_is_sent_after_it() {
    let wait = bash("until [ -e go ]; do sleep 0.02; done");
    let (project, server) = (Project::new(), Server::start([wait, say("one"), say("second")]));
    let mut pty = Pty::start(&project, &server, "--allowedTools Bash");
    pty.send("work").sees("Bash until");
    pty.press("and then\r").sees("> and then (queued)");
    project.write("go", "");

    pty.sees("> and then\n\nsecond");
    assert_holds(&server.requests()[2].prompt(), "and then");
}

#[test]
fn ctrl_d_leaves_and_says_how_to_resume() {
    let (project, server) = (Project::new(), Server::start([say("noted"), say("it was teal")]));
    let mut pty = Pty::talk(&project, &server);
    pty.send("remember teal").sees("noted");
    pty.prompt();
    let farewell = pty.press("\x04").exits(0);
    let flags = farewell.rsplit_once("claude-cli ").unwrap().1;

    let mut pty = Pty::start(&project, &server, flags);
    assert_holds(&pty.prompt(), "noted");
    pty.send("which?").sees("it was teal");
    assert_holds(&server.requests()[1].prompt(), "remember teal");
}

#[test]
fn ctrl_z_hands_the_shell_a_working_terminal_and_fg_brings_the_line_back() {
    let (project, server) = (Project::new(), Server::start([say("back")]));
    let mut pty = Pty::shell(&project, &server, 80, r#"set -m; "$0"; echo away; read line; fg"#);
    pty.prompt();
    pty.press("half\x1a").sees("away");
    pty.press("echoed\r").sees("> half");
    assert_holds(&pty.press("\r").sees("back"), "away\nechoed");
    pty.send("/exit").exits(0);
}

#[test]
fn the_terminal_is_restored_after_a_signal_at_the_prompt_or_in_a_question() {
    let (project, server) = (Project::new(), Server::start([bash("touch made")]));
    let mut idle = Pty::talk(&project, &server);
    idle.signal(Signal::TERM);
    idle.exits(143);

    let mut asked = Pty::talk(&project, &server);
    asked.send("go").sees("Esc cancels");
    asked.signal(Signal::TERM);
    asked.exits(143);
}
