//! Caching and thinking signatures both need each request to begin with the one before.

use serde_json::json;

use super::{assert_each_extends_the_last, overloaded, prefix};
use crate::support::{Project, Reply, assert_holds, call, fail, say, text, thinking, tools};

fn thoughtful(name: &str, input: serde_json::Value) -> Reply {
    tools([thinking("Let me see."), call(name, input)])
}

fn answer() -> Reply {
    Reply::message([thinking("That is all."), text("done")], "end_turn")
}

#[test]
fn each_request_extends_the_one_before_whatever_changes_around_it() {
    let project = Project::with(&[
        (".claude/skills/tides/SKILL.md", "---\ndescription: Predicts tides\n---\nUse the tables."),
        ("docs/CLAUDE.md", "Docs are in British English."),
        ("docs/a.txt", "colour"),
    ]);
    let todo = json!({"content": "look", "status": "in_progress", "activeForm": "looking"});
    let parallel = [
        call("Bash", json!({"command": "sleep 0.05"})),
        call("Glob", json!({"pattern": "**/*.txt"})),
    ];
    let first = project.run(
        &["-p", "when is high tide?"],
        [
            thoughtful("Skill", json!({"skill": "tides"})),
            overloaded(),
            thoughtful("Read", json!({"file_path": "docs/a.txt"})),
            thoughtful("TodoWrite", json!({"todos": [todo]})),
            tools(parallel),
            thoughtful("Unknown", json!({"ratio": 0.1 + 0.2, "tiny": f64::MIN_POSITIVE, "odd": 1.0715660391465826e-75})),
            Reply::message([thinking("At length…"), text("cut o")], "max_tokens"),
            answer(),
        ],
    );
    first.exits(0);

    project.write("CLAUDE.md", "A new rule.");
    project.write(".claude/skills/late/SKILL.md", "---\ndescription: Added later\n---\nLate.");
    project
        .write(".claude/agents/critic.md", "---\nname: critic\ndescription: Reviews\n---\nReview.");
    let mut requests = first.requests;
    for flags in [
        &["--model", "opus"][..],
        &["--permission-mode", "plan"],
        &["--fork-session"],
        &["--tools", "Read"],
    ] {
        let script = [thoughtful("Read", json!({"file_path": "CLAUDE.md"})), answer()];
        let run = project.run(&[&["-p", "and tomorrow?", "--continue"], flags].concat(), script);
        requests.extend(run.exits(0).requests.clone());
    }

    assert_eq!(requests.len(), 16);
    assert_each_extends_the_last(&requests);
}

#[test]
fn a_compacted_history_is_the_prefix_from_then_on_and_the_old_one_stays_on_disk() {
    let project = Project::new();
    let too_long = fail(400, "invalid_request_error", "prompt is too long: 9 tokens > 8 maximum");
    let first = project.run(
        &["-p", "count the stars"],
        [
            thoughtful("Bash", json!({"command": "echo EARLY-OUTPUT"})),
            too_long,
            say("THE-SUMMARY"),
            answer(),
        ],
    );
    let compacted = first.exits(0).last_request();
    assert_holds(&compacted.prompt(), "THE-SUMMARY");
    assert_eq!(prefix(compacted)[..2], prefix(first.request(0))[..2]);

    let resumed = project.run(&["-p", "more", "--continue"], [answer()]);

    assert_each_extends_the_last(&[compacted.clone(), resumed.request(0).clone()]);
    assert_holds(&project.run(&["sessions", "export"], []).out, "echo EARLY-OUTPUT");
}

#[test]
fn thinking_that_the_service_rejected_stays_out_after_a_resume() {
    let project = Project::new();
    let rejection =
        "messages.1.content.0: this `thinking` block is bound to a different conversation";
    let script = [
        thoughtful("Glob", json!({"pattern": "*"})),
        fail(400, "invalid_request_error", rejection),
        answer(),
    ];
    let first = project.run(&["-p", "look"], script);

    let resumed = project.run(&["-p", "more", "--continue"], [answer()]);

    assert_each_extends_the_last(&[first.exits(0).request(2).clone(), resumed.request(0).clone()]);
    let sent = resumed.request(0).body.to_string();
    assert!(!sent.contains("Let me see.") && sent.contains("That is all."), "{sent}");
}
