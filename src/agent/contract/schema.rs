//! Holding an answer to a JSON Schema.

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::Value;

const SHOWN_ERRORS: usize = 20;

pub struct Schema {
    value: Value,
    validator: jsonschema::Validator,
}

impl Schema {
    pub fn new(value: Value) -> Result<Self> {
        ensure!(value.is_object(), "a JSON Schema is an object, such as {{\"type\": \"string\"}}");
        let validator = jsonschema::validator_for(&value);
        Ok(Self {
            validator: validator.map_err(|error| anyhow!("not a JSON Schema: {error}"))?,
            value,
        })
    }

    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The value in `answer`, or what is wrong with it. Local models like to fence their JSON.
    pub fn fit(&self, answer: &str) -> Result<Value, String> {
        let answer = answer.trim();
        let fenced =
            answer.strip_prefix("```").and_then(|rest| rest.strip_suffix("```")?.split_once('\n'));
        let json = fenced.map_or(answer, |(_, inside)| inside);
        let value =
            serde_json::from_str(json).map_err(|error| format!("it is not JSON: {error}"))?;
        let errors = self.validator.iter_errors(&value).take(SHOWN_ERRORS);
        let errors: Vec<_> =
            errors.map(|error| format!("at ${}: {error}", error.instance_path())).collect();
        if errors.is_empty() { Ok(value) } else { Err(errors.join("\n")) }
    }
}

impl std::str::FromStr for Schema {
    type Err = anyhow::Error;

    fn from_str(json: &str) -> Result<Self> {
        Self::new(serde_json::from_str(json).context("the schema is not JSON")?)
    }
}
