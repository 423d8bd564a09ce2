//! Where servers are configured.

use serde_json::{Value, json};

use super::{SERVER, config, entry, greet, served};
use crate::support::{Project, assert_holds, say, tool};

fn greeting(word: &str) -> Value {
    json!({"s": {"command": "bash", "args": [SERVER], "env": {"GREETING": word}}})
}

fn heard(project: &Project, flags: &[&str]) -> String {
    let run = project.run(&[&["-p", "go"], flags].concat(), [greet(), say("done")]);
    run.results().remove(0).text
}

#[test]
fn a_projects_servers_start_only_with_trust_and_a_change_withdraws_it() {
    let project = Project::with(&[(".mcp.json", &config(json!({"s": entry()})))]);
    let starts = || {
        project.write("log", "").run(&["-p", "go"], [say("done")]).exits(0);
        !project.read("log").is_empty()
    };
    assert_holds(&project.run(&["-p", "go"], [say("done")]).err, "trust");
    assert!(!starts());
    project.run(&["trust"], []).exits(0);
    assert!(starts());
    project.write(".mcp.json", project.read(".mcp.json").replace("LOG", "MORE\":\"1\",\"LOG"));
    assert!(!starts());
}

#[test]
fn flag_beats_local_beats_project_beats_user() {
    let project = served(greeting("user"));
    project.write(".mcp.json", config(greeting("project")));
    assert_eq!(heard(&project, &[]), "user Ada");
    assert_eq!(heard(&project, &["--trust"]), "project Ada");
    assert_eq!(heard(&project, &["--trust", "--setting-sources", "user"]), "user Ada");
    let disabled = r#"{"disabledMcpjsonServers": ["s"]}"#;
    assert_eq!(heard(&project, &["--trust", "--settings", disabled]), "user Ada");
    let local =
        json!({"projects": {project.root.to_str().unwrap(): {"mcpServers": greeting("local")}}});
    project.write("~/.claude.json", local.to_string()).write("flag.json", config(greeting("flag")));
    assert_eq!(heard(&project, &["--trust"]), "local Ada");
    assert_eq!(heard(&project, &["--trust", "--mcp-config", "flag.json"]), "flag Ada");
}

#[test]
fn strict_and_bare_runs_start_only_what_the_flag_names() {
    let project = served(json!({"other": entry()}));
    for flag in ["--strict-mcp-config", "--bare"] {
        assert_eq!(heard(&project, &["--mcp-config", &config(greeting("hi")), flag]), "hi Ada");
        assert!(!project.has("log"), "{flag}");
    }
}

#[test]
fn only_the_users_own_entry_can_pass_the_api_key_on() {
    let servers = greeting("${WORD:-hi} ${ANTHROPIC_API_KEY}");
    let project = served(servers.clone());
    assert_eq!(heard(&project, &[]), format!("hi {} Ada", Project::KEY));
    project.write(".mcp.json", config(servers));
    let run = project.cli(&["-p", "go", "--trust"]).env("WORD", "ho").run([greet(), say("done")]);
    assert_eq!(run.results()[0].text, "ho ${ANTHROPIC_API_KEY} Ada");
    assert_holds(&run.err, "the variable ANTHROPIC_API_KEY is not set");
}

#[test]
fn a_plugins_server_is_namespaced_and_finds_its_files() {
    let servers = json!({"db": {"command": "bash", "args": ["${CLAUDE_PLUGIN_ROOT}/server.sh"]}});
    let project = Project::with(&[
        ("~/kit/.claude-plugin/plugin.json", r#"{"name": "kit"}"#),
        ("~/kit/.mcp.json", &config(servers)),
        ("~/kit/server.sh", include_str!("server.sh")),
    ]);
    let args = ["-p", "go", "--plugin-dir", "../home/kit", "--allowedTools", "mcp__plugin_kit_db"];
    let script = [tool("mcp__plugin_kit_db__greet", json!({"who": "Ada"})), say("done")];
    assert_eq!(project.run(&args, script).results()[0].text, "hello Ada");
}

#[test]
fn a_file_saved_as_utf_16_reads_like_any_other() {
    let text = format!("\u{feff}{}\r\n", config(greeting("hé")));
    let project = served(json!({}));
    project.write(".mcp.json", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(heard(&project, &["--trust"]), "hé Ada");
}

#[test]
fn a_broken_file_is_a_notice_and_a_broken_flag_is_misuse() {
    let project = Project::with(&[(".mcp.json", "{\n\"mcpServers\": ,}")]);
    let run = project.run(&["-p", "go"], [say("done")]);
    assert!(run.exits(0).err.contains(".mcp.json") && run.err.contains("line 2"), "{}", run.err);
    for argument in [".mcp.json", "gone.json"] {
        let run = project.run(&["-p", "go", "--mcp-config", argument], []);
        assert_holds(&run.exits(2).err, argument);
    }
}
