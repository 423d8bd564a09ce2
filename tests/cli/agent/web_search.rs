//! WebSearch, through the API's server tool.

use serde_json::json;

use crate::support::{Project, Reply, assert_holds, say, tool};

fn search() -> Reply {
    tool("WebSearch", json!({"query": "tides", "allowed_domains": ["a.test"]}))
}

#[test]
fn a_paused_search_is_continued_and_its_sources_are_shown() {
    let page = json!({"type": "web_search_result", "title": "Tides", "url": "https://a.test/t", "encrypted_content": "e"});
    let begun = json!({"type": "server_tool_use", "id": "srvtoolu_1", "name": "web_search", "input": {"query": "tides"}});
    let found =
        json!({"type": "web_search_tool_result", "tool_use_id": "srvtoolu_1", "content": [page]});
    let script = [
        search(),
        Reply::message([begun], "pause_turn"),
        Reply::message([found, json!({"type": "text", "text": "High at noon."})], "end_turn"),
        say("done"),
    ];
    let run = Project::new().run(&["go", "--allowedTools", "WebSearch"], script);

    assert_eq!(run.exits(0).request(1).body["tools"][0]["allowed_domains"], json!(["a.test"]));
    assert_eq!(run.results()[0].text, "High at noon.\n\nSources:\n- Tides <https://a.test/t>");
    assert_holds(&run.err, "https://a.test/t");
}

#[test]
fn a_search_needs_approval() {
    let run = Project::new().run(&["go"], [search(), say("done")]);
    assert_holds(&run.exits(3).err, "--allowedTools 'WebSearch'");
}
