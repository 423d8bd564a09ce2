//! Addresses, keys, headers, TLS and what a request asks for.

use serde_json::json;

use crate::support::{Identity, Project, Request, Server, assert_holds, assert_lacks, fail, say};

#[test]
fn with_no_key_the_ways_to_get_going_are_named() {
    let run = Project::new().cli(&["hi"]).env("ANTHROPIC_API_KEY", "").run([]);
    run.exits(2);
    for way in ["ANTHROPIC_API_KEY", "ANTHROPIC_BASE_URL", "--dry-run", "--replay"] {
        assert_holds(&run.err, way);
    }
    assert!(run.requests.is_empty());
}

#[test]
fn a_gateway_gets_its_prefix_token_and_headers() {
    let (project, server) = (Project::new(), Server::start([say("ok")]));
    let run = (project.cli(&["hi", "--betas", "a,b"]))
        .env("ANTHROPIC_BASE_URL", format!("{}/llm/claude/?team=1", server.url()))
        .env("ANTHROPIC_API_KEY", "")
        .env("ANTHROPIC_AUTH_TOKEN", "token\n")
        .env("ANTHROPIC_CUSTOM_HEADERS", "X-Route: a:b\r\n\nAnthropic-Version: 2026-10-21")
        .spawn(&server)
        .finish();
    let request = run.exits(0).request(0);
    assert_eq!(request.path, "/llm/claude/v1/messages?team=1");
    let names = ["authorization", "x-api-key", "x-route", "anthropic-version", "anthropic-beta"];
    let wanted = [Some("Bearer token"), None, Some("a:b"), Some("2026-10-21"), Some("a,b")];
    assert_eq!(names.map(|name| request.header(name)), wanted);
}

#[test]
fn a_bad_variable_is_named_and_no_secret_is_shown() {
    for (name, value) in [
        ("ANTHROPIC_BASE_URL", "localhost:11434"),
        ("ANTHROPIC_API_KEY", "hush\nhush"),
        ("ANTHROPIC_CUSTOM_HEADERS", "hush"),
        ("HTTP_PROXY", "http://hush:["),
        ("API_TIMEOUT_MS", "soon"),
    ] {
        let run = Project::new().cli(&["hi"]).env(name, value).run([]);
        assert_holds(&run.exits(2).err, name);
        assert_lacks(&run.err, "hush");
    }
}

#[test]
fn a_proxy_is_used_unless_the_host_is_exempt() {
    let (project, proxy) = (Project::new(), Server::routes([say("by proxy")]));
    let cli = || project.cli(&["hi"]).env("http_proxy", proxy.url());
    assert_eq!(cli().run([]).out, "by proxy\n");
    assert_eq!(cli().env("NO_PROXY", "127.0.0.1").run([say("direct")]).out, "direct\n");
}

#[test]
fn a_companys_authority_is_trusted_only_once_it_is_named() {
    let identity = Identity::new();
    let project = Project::with(&[("certs/company.pem", &identity.authority_pem)]);
    let server = Server::secure(|_: &Request| say("ok"), &identity);

    let run = project.cli(&["hi"]).spawn(&server).finish();
    assert_holds(&run.exits(1).err, "NODE_EXTRA_CA_CERTS");
    assert!(run.requests.is_empty());

    for (name, path) in [
        ("SSL_CERT_FILE", "certs/company.pem"),
        ("NODE_EXTRA_CA_CERTS", "certs/company.pem"),
        ("SSL_CERT_DIR", "certs"),
    ] {
        project.cli(&["hi"]).env(name, project.path(path)).spawn(&server).finish().exits(0);
    }
}

#[test]
fn a_redirect_does_not_carry_the_key_elsewhere() {
    let elsewhere = Server::routes([say("ok")]);
    let run =
        Project::new().run(&["hi"], [fail(307, "moved", "").header("location", &elsewhere.url())]);
    assert_holds(&run.exits(1).err, "Redirects are not followed");
    assert!(elsewhere.requests().is_empty());
}

#[test]
fn the_key_helper_runs_again_when_its_key_is_refused() {
    let settings = json!({"apiKeyHelper": "printf x >> key; cat key"}).to_string();
    let project = Project::with(&[("~/.claude/settings.json", &settings)]);
    let script = [fail(401, "authentication_error", "expired"), say("ok")];
    let run = project.cli(&["hi"]).env("ANTHROPIC_API_KEY", "").run(script);
    let keys = [0, 1].map(|turn| run.exits(0).request(turn).header("x-api-key"));
    assert_eq!(keys, [Some("x"), Some("xx")]);
}

#[test]
fn a_failing_key_helper_stops_the_run_before_it_starts() {
    let settings = json!({"apiKeyHelper": "echo locked >&2; exit 3"}).to_string();
    let project = Project::with(&[("~/.claude/settings.json", &settings)]);
    let run = project.cli(&["hi"]).env("ANTHROPIC_API_KEY", "").run([]);
    assert_holds(&run.exits(2).err, "apiKeyHelper exited with status 3");
    assert_holds(&run.err, "locked");
}

#[test]
fn even_a_trusted_project_sets_no_key_provider_or_price() {
    let settings = json!({
        "apiKeyHelper": "echo key",
        "provider": "openai",
        "models": {"claude-sonnet-5-5": {"price": {"input": 0, "output": 0}}},
    });
    let project = Project::with(&[(".claude/settings.json", &settings.to_string())]);
    project.cli(&["hi", "--trust"]).env("ANTHROPIC_API_KEY", "").run([]).exits(2);
    let run = project.run(&["hi", "--trust", "--output-format", "json"], [say("ok")]);
    assert!(run.exits(0).json()["total_cost_usd"].as_f64().unwrap() > 0.0);
}

#[test]
fn sampling_is_sent_where_it_is_taken_and_else_left_out_with_a_notice() {
    let run = |model| {
        let args = ["hi", "--model", model, "--temperature", "0.2", "--stop", "END"];
        Project::new().run(&args, [say("ok")])
    };
    let (old, new) = (run("claude-haiku-4-5"), run("sonnet"));
    assert_eq!((&old.request(0).body["temperature"], &*old.err), (&json!(0.2), ""));
    assert_eq!(new.request(0).body.get("temperature"), None);
    assert_eq!(new.request(0).body["stop_sequences"], json!(["END"]));
    assert_holds(&new.err, "claude-sonnet-5-5 does not take a temperature");
}

#[test]
fn a_skill_that_asks_for_haiku_gets_the_local_model() {
    let project = Project::with(&[("~/.claude/commands/c.md", "---\nmodel: haiku\n---\nGo.")]);
    let run = project.run(&["/c", "--model", "qwen3"], [say("ok")]);
    assert_eq!(run.exits(0).request(0).body["model"], "qwen3");
}
