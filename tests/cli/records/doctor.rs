use crate::support::{Project, Request, Run, Server, assert_holds, assert_lacks, fail, say};

/// The status and detail of one check.
#[track_caller]
fn finding(run: &Run, check: &str) -> String {
    let checks = run.json();
    let found = checks.as_array().unwrap().iter().find(|found| found["check"] == check).unwrap();
    format!("{}: {}", found["status"].as_str().unwrap(), found["detail"].as_str().unwrap())
}

#[test]
fn a_sound_set_up_passes_without_spending_anything() {
    let run = Project::new().run(&["doctor"], []);

    assert_holds(&run.exits(0).out, "ok    key       from ANTHROPIC_API_KEY\n");
    assert_holds(&run.out, "  sandbox   ");
    assert_eq!(
        run.requests.iter().map(|request| &*request.path).collect::<Vec<_>>(),
        ["/v1/messages/count_tokens"]
    );
    assert!(Project::new().run(&["doctor", "--offline"], []).exits(0).requests.is_empty());
}

#[test]
fn a_missing_key_fails_with_the_ways_to_get_one() {
    let run = Project::new().cli(&["doctor", "--json"]).env("ANTHROPIC_API_KEY", "").run([]);

    assert_holds(&finding(run.exits(1), "key"), "fail: there is no API key");
    assert!(finding(&run, "endpoint").starts_with("skip") && run.requests.is_empty());
}

#[test]
fn a_refused_key_fails_and_is_not_printed() {
    let server =
        Server::routes([fail(401, "authentication_error", &format!("{} is wrong", Project::KEY))]);

    let run = Project::new().cli(&["doctor", "--json"]).spawn(&server).finish();

    assert_holds(&finding(run.exits(1), "endpoint"), "401 authentication_error");
    assert_lacks(&run.out, Project::KEY);
}

#[test]
fn a_server_that_cannot_count_is_asked_for_a_few_words() {
    let server = Server::routes(|request: &Request| match &*request.path {
        "/v1/messages" => say("OK"),
        _ => fail(404, "not_found_error", "no such page"),
    });

    let run = Project::new().cli(&["doctor", "--json", "--model", "qwen3"]).spawn(&server).finish();

    assert_holds(&finding(run.exits(0), "endpoint"), "answered a short prompt");
    assert_holds(&finding(&run, "model"), "warn: qwen3\nits price is not known");
    assert_eq!(run.last_request().body["max_tokens"], 16);
}

#[test]
fn broken_files_and_withheld_powers_are_warnings() {
    let project = Project::with(&[(
        ".claude/settings.json",
        r#"{"permissions": {"allow": ["Bash(make *)"], "deny": ["Bash("]}}"#,
    )]);
    project.write(
        ".claude/skills/huge/SKILL.md",
        format!("---\ndescription: {}\n---\n", "x".repeat(70_000)),
    );

    let run = project.run(&["doctor", "--json"], []);

    assert_holds(&finding(run.exits(0), "catalog"), "huge/SKILL.md");
    assert_holds(&finding(&run, "settings"), "Bash(");
    assert_holds(&finding(&run, "trust"), "warn: the project asks for powers");
}

#[test]
fn unreadable_settings_and_an_unwritable_state_folder_fail() {
    let project = Project::with(&[("file", "")]);
    let run =
        project.cli(&["doctor", "--json"]).env("XDG_STATE_HOME", project.path("file")).run([]);
    assert_holds(&finding(run.exits(1), "state"), "fail: cannot write");

    let run = project.write(".claude/settings.json", "{").run(&["doctor", "--json"], []);
    assert_holds(&finding(run.exits(1), "settings"), "settings.json");
}
