//! Fitting a JSON Schema to the subset that structured output takes.
//!
//! The result only guides the model. The answer is checked against the user's own schema later, so
//! a rule that the API lacks can move into a description, and a schema that cannot fit is not sent.

use serde_json::{Map, Value, json};

const MAX_DEPTH: usize = 24;
/// References are written out in place, which can multiply a schema's size.
const MAX_NODES: usize = 2000;
const MAX_OPTIONAL: usize = 24;
const MAX_UNIONS: usize = 16;

const FORMATS: [&str; 10] =
    ["date-time", "time", "date", "duration", "email", "hostname", "uri", "ipv4", "ipv6", "uuid"];

pub fn acceptable(schema: &Value) -> Option<Value> {
    let mut fitter = Fitter { root: schema, nodes: 0, optional: 0, unions: 0 };
    let fitted = fitter.fit(schema, 0)?;
    (fitter.optional <= MAX_OPTIONAL && fitter.unions <= MAX_UNIONS).then_some(fitted)
}

struct Fitter<'a> {
    root: &'a Value,
    nodes: usize,
    optional: usize,
    unions: usize,
}

impl Fitter<'_> {
    fn fit(&mut self, schema: &Value, depth: usize) -> Option<Value> {
        self.nodes += 1;
        let fields = schema.as_object().filter(|_| depth < MAX_DEPTH && self.nodes < MAX_NODES)?;
        if let Some(reference) = schema["$ref"].as_str() {
            return self.fit(self.root.pointer(reference.strip_prefix('#')?)?, depth + 1);
        }
        let (mut fitted, mut rules) = (Map::new(), Vec::new());
        for (keyword, value) in fields {
            let (keyword, value) = match &**keyword {
                "$schema" | "$id" | "$comment" | "$defs" | "definitions" => continue,
                // Closing an object is a narrowing, unless the other keys are the point of it.
                "additionalProperties" if value.is_boolean() => continue,
                "additionalProperties" | "patternProperties" | "prefixItems" | "allOf" => {
                    return None;
                }
                "properties" => ("properties", self.fit_properties(value, depth)?),
                "items" => ("items", self.fit(value, depth + 1)?),
                "anyOf" | "oneOf" => {
                    let choices = value.as_array()?.iter().map(|one| self.fit(one, depth + 1));
                    ("anyOf", choices.collect::<Option<_>>()?)
                }
                kept if is_supported(kept, value) => (kept, value.clone()),
                rule => {
                    rules.push(format!("{rule}: {value}"));
                    continue;
                }
            };
            fitted.insert(keyword.to_owned(), value);
        }
        if !rules.is_empty() {
            let about = schema["description"].as_str().unwrap_or_default();
            let described = format!("{about} ({})", rules.join(", "));
            fitted.insert("description".into(), described.trim_start().into());
        }
        self.close(fitted)
    }

    fn fit_properties(&mut self, properties: &Value, depth: usize) -> Option<Value> {
        let properties = properties.as_object()?.iter();
        properties
            .map(|(name, schema)| Some((name.clone(), self.fit(schema, depth + 1)?)))
            .collect()
    }

    /// The API wants every value typed, and every object's keys listed.
    fn close(&mut self, mut schema: Map<String, Value>) -> Option<Value> {
        if let Some(Value::Object(properties)) = schema.get("properties") {
            let required = schema.get("required").and_then(Value::as_array);
            let required = required.map_or(&[][..], Vec::as_slice);
            required.iter().try_for_each(|name| properties.get(name.as_str()?).map(drop))?;
            self.optional += properties.len().saturating_sub(required.len());
            schema.entry("type").or_insert(json!("object"));
            schema.insert("additionalProperties".into(), false.into());
        }
        let has = |keyword: &str| schema.contains_key(keyword);
        let kind = schema.get("type").unwrap_or(&Value::Null);
        let can_be =
            |name| kind == name || kind.as_array().is_some_and(|it| it.contains(&json!(name)));
        self.unions += usize::from(has("anyOf") || kind.is_array());
        let is_open =
            (can_be("object") && !has("properties")) || (can_be("array") && !has("items"));
        let is_typed = ["type", "anyOf", "enum", "const"].into_iter().any(has);
        (is_typed && !is_open).then(|| schema.into())
    }
}

fn is_supported(keyword: &str, value: &Value) -> bool {
    let is_scalar = |value: &Value| !value.is_object() && !value.is_array();
    match keyword {
        "type" | "title" | "description" | "required" => true,
        "const" => is_scalar(value),
        "enum" => value.as_array().is_some_and(|values| values.iter().all(is_scalar)),
        "format" => value.as_str().is_some_and(|format| FORMATS.contains(&format)),
        "minItems" => value.as_u64().is_some_and(|count| count <= 1),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn objects_are_closed_and_other_rules_become_prose() {
        let schema = json!({
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "$defs": {"score": {"type": "integer", "description": "Score", "maximum": 5}},
            "properties": {
                "minimum": {"$ref": "#/$defs/score"},
                "tags": {"type": "array", "minItems": 2, "items": {"oneOf": [{"const": "a"}]}},
            },
            "required": ["minimum"],
        });
        let wanted = json!({
            "type": "object",
            "properties": {
                "minimum": {"type": "integer", "description": "Score (maximum: 5)"},
                "tags": {"type": "array", "description": "(minItems: 2)", "items": {"anyOf": [{"const": "a"}]}},
            },
            "required": ["minimum"],
            "additionalProperties": false,
        });
        assert_eq!(acceptable(&schema), Some(wanted));
    }

    #[test]
    fn a_schema_whose_meaning_would_change_is_not_sent() {
        let many: Map<_, _> = (0..25).map(|n| (n.to_string(), json!({"type": "null"}))).collect();
        for schema in [
            json!(true),
            json!({"type": "object"}),
            json!({"type": "object", "additionalProperties": {"type": "string"}}),
            json!({"properties": {"a": {"type": "null"}}, "required": ["b"]}),
            json!({"properties": {"left": {"$ref": "#"}, "right": {"$ref": "#"}}}),
            json!({"$ref": "other.json"}),
            json!({"properties": many}),
        ] {
            assert_eq!(acceptable(&schema), None, "{schema}");
        }
    }
}
