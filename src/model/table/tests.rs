use serde_json::json;

use super::*;
use crate::model::Usage;

fn extended(entries: Value) -> Result<Models, String> {
    let mut models = Models::default();
    models.extend(serde_json::from_value(entries).unwrap()).map(|()| models)
}

#[test]
fn names_resolve_to_ids() {
    for (name, id, is_retired, has_price) in [
        ("Sonnet", "claude-sonnet-5-5", false, true),
        ("opus[1m]", "claude-opus-5-5", false, true),
        ("claude-haiku-4-5-20251001", "claude-haiku-4-5-20251001", false, true),
        ("claude-sonnet-4-20250514", "claude-sonnet-5-5", true, true),
        ("claude-opus-4-1", "claude-opus-5-5", true, true),
        ("claude-3-5-haiku-latest", "claude-haiku-5-5", true, true),
        ("claude-opus-9", "claude-opus-9", false, false),
        ("qwen3:8b", "qwen3:8b", false, false),
    ] {
        let (model, notice) = Models::default().resolve(name);
        assert_eq!((&*model.id, notice.is_some(), model.has_price()), (id, is_retired, has_price));
    }
}

#[test]
fn each_kind_of_token_has_its_rate_and_a_long_prompt_costs_more() {
    let cost = |name, usage| {
        let usage: Usage = serde_json::from_value(usage).unwrap();
        (Models::default().resolve(name).0.cost(&usage).unwrap() * 1e6).round()
    };
    let mixed = json!({
        "input_tokens": 1, "output_tokens": 10,
        "cache_creation_input_tokens": 100, "cache_read_input_tokens": 1000,
        "server_tool_use": {"web_search_requests": 2},
    });
    assert_eq!(cost("sonnet", mixed), 2.0 + 100.0 + 250.0 + 100.0 + 20_000.0);
    assert_eq!(cost("haiku", json!({"input_tokens": 100_000})), 10_000.0);
    let long = json!({"input_tokens": 100_000, "cache_read_input_tokens": 100});
    assert_eq!(cost("haiku", long), 50_005.0);
}

#[test]
fn settings_add_models_and_change_single_fields() {
    let models = extended(json!({
        "team/fast": {"like": "haiku", "aliases": ["sonnet"], "window": 5000},
        "claude-opus-5-5": {"maxOutput": 9},
    }));
    let [fast, opus] = ["sonnet", "opus"].map(|name| models.as_ref().unwrap().resolve(name).0);
    assert_eq!((&*fast.id, fast.window, fast.has_price()), ("team/fast", 5000, true));
    assert_eq!((opus.max_output, opus.window, opus.has_price()), (9, 1_000_000, true));
}

#[test]
fn a_bad_entry_is_named() {
    for (entry, wanted) in [
        (json!({"windw": 1}), "`m`: unknown field `windw`"),
        (json!({"price": {"input": -1, "output": 1}}), "`m`: a price cannot be negative"),
    ] {
        let error = extended(json!({"m": entry})).unwrap_err();
        assert!(error.starts_with(wanted), "{error}");
    }
}
