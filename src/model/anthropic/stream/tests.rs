use serde_json::json;

use super::*;
use crate::model::StopReason;

fn assemble(events: &[Value]) -> Option<Result<Reply, ModelError>> {
    let mut accumulator = Accumulator::new(&|_| {});
    for event in events {
        if let Err(error) = accumulator.event(event.clone()) {
            return Some(Err(error));
        }
    }
    accumulator.finish()
}

fn stream(blocks: &[(Value, &[Value])], stop_reason: &str) -> Vec<Value> {
    let usage = json!({"input_tokens": 7, "output_tokens": 1, "cache_read_input_tokens": null});
    let message = json!({"id": "m", "content": [], "stop_reason": null, "usage": usage});
    let mut events = vec![
        json!({"type": "content_block_stop", "index": 0}),
        json!({"type": "message_start", "message": message}),
        json!({"type": "novelty", "usage": {"output_tokens": 99}}),
    ];
    for (index, (block, deltas)) in blocks.iter().enumerate() {
        events.push(json!({"type": "content_block_start", "index": index, "content_block": block}));
        let event = |delta| json!({"type": "content_block_delta", "index": index, "delta": delta});
        events.extend(deltas.iter().map(event));
    }
    let usage = json!({"input_tokens": null, "output_tokens": 30});
    events.push(
        json!({"type": "message_delta", "delta": {"stop_reason": stop_reason}, "usage": usage}),
    );
    events.push(json!({"type": "message_stop"}));
    events
}

fn json_delta(piece: &str) -> Value {
    json!({"type": "input_json_delta", "partial_json": piece})
}

#[test]
fn every_kind_of_delta_lands_in_its_block_and_unknown_fields_stay() {
    let call = |id| json!({"type": "tool_use", "id": id, "name": "T", "input": {}, "caller": "x"});
    let text = [
        json!({"type": "citations_delta", "citation": {"url": "u"}}),
        json!({"type": "text_delta", "text": "a"}),
        json!({"type": "novel_delta", "text": "?"}),
        json!({"type": "text_delta", "text": "b"}),
    ];
    let signature = [json!({"type": "signature_delta", "signature": "s"})];
    let blocks: [(Value, &[Value]); 5] = [
        (json!({"type": "thinking", "thinking": ""}), &signature),
        (json!({"type": "novel", "data": 1}), &[]),
        (json!({"type": "text", "text": ""}), &text),
        (call("1"), &[json_delta("{\"a\""), json_delta(": 1}")]),
        (call("2"), &[json_delta("")]),
    ];

    let reply = assemble(&stream(&blocks, "tool_use")).unwrap().unwrap();

    let wanted = json!([
        {"type": "thinking", "thinking": "", "signature": "s"},
        {"type": "novel", "data": 1},
        {"type": "text", "text": "ab", "citations": [{"url": "u"}]},
        {"type": "tool_use", "id": "1", "name": "T", "input": {"a": 1}, "caller": "x"},
        call("2"),
    ]);
    assert_eq!(json!(reply.content), wanted);
    assert_eq!((reply.usage.input_tokens, reply.usage.output_tokens), (7, 30));
    assert_eq!(reply.stop_reason, StopReason::ToolUse);
}

#[test]
fn a_cut_off_call_never_looks_like_a_whole_one() {
    let call = json!({"type": "tool_use", "id": "1", "name": "Bash", "input": {}});
    let events = stream(&[(call, &[json_delta("{\"command\": \"rm a")])], "max_tokens");
    let reply = assemble(&events).unwrap().unwrap();
    assert_eq!(reply.tool_calls()[0].input, json!({"INVALID_JSON": "{\"command\": \"rm a"}));
}

#[test]
fn a_stream_without_its_last_event_gives_no_reply() {
    let events = stream(&[(json!({"type": "text", "text": "a"}), &[])], "end_turn");
    assert!((0..events.len()).all(|length| assemble(&events[..length]).is_none()));
}

#[test]
fn every_stop_reason_keeps_its_name() {
    let names = "end_turn stop_sequence tool_use max_tokens pause_turn refusal \
                 model_context_window_exceeded novel";
    for name in names.split(' ') {
        let reason = assemble(&stream(&[], name)).unwrap().unwrap().stop_reason;
        assert_eq!((reason.as_str(), json!(reason)), (name, json!(name)));
        assert_eq!(matches!(reason, StopReason::Other(_)), name == "novel");
    }
}
