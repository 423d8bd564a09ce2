//! One piece of work, and the id by which a rerun knows it.

use ring::digest::{SHA256, digest};
use serde::Serialize;
use serde_json::Value;

#[derive(Debug, Default, Serialize)]
pub struct Item {
    pub id: String,
    /// Its place among all items, from 1.
    pub index: u64,
    pub args: Vec<String>,
    /// Text that goes along as piped input would.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input: Option<String>,
    /// Why it cannot run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// Stands for a text of any length in 16 bytes, the same on every machine and in every version.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(pub [u8; 16]);

impl Key {
    pub fn of(text: &str) -> Self {
        let hash = digest(&SHA256, text.as_bytes());
        Self(std::array::from_fn(|at| hash.as_ref()[at]))
    }

    pub fn number(self) -> u128 {
        u128::from_be_bytes(self.0)
    }
}

impl Item {
    pub fn from_text(text: &str) -> Self {
        Self { id: text.to_owned(), args: vec![text.to_owned()], ..Self::default() }
    }

    /// A guess at a name's encoding would name some other file.
    pub fn from_name(bytes: &[u8]) -> Self {
        let error = str::from_utf8(bytes).is_err().then(|| "the name is not UTF-8".to_owned());
        Self { error, ..Self::from_text(&String::from_utf8_lossy(bytes)) }
    }

    pub fn from_json(line: &str) -> Result<Self, String> {
        let value: Value = serde_json::from_str(line).map_err(|error| {
            let why = error.to_string().replace(" at line 1 ", " at ");
            format!("it is not JSON: {why}")
        })?;
        let field = |name| value.get(name).filter(|field| !field.is_null());
        let has_more = |name: &String| !matches!(&**name, "id" | "args" | "input");
        let is_data = value.as_object().is_none_or(|fields| fields.keys().any(has_more));
        let (args, input) = match (field("args"), field("input")) {
            (args, input) if !is_data && args.or(input).is_some() => (args, input),
            _ if value.is_null() => return Err("it is null".to_owned()),
            _ => (Some(&value), None),
        };
        let args =
            args.map(|args| args.as_array().map_or(std::slice::from_ref(args), Vec::as_slice));
        Ok(Self {
            id: plain(field("id").unwrap_or(&value)),
            args: args.unwrap_or_default().iter().map(plain).collect(),
            input: input.map(plain),
            ..Self::default()
        })
    }

    pub fn bad_line(number: u64, why: &str) -> Self {
        Self { id: format!("line {number}"), error: Some(why.to_owned()), ..Self::default() }
    }

    /// About how much memory it takes.
    pub fn size(&self) -> usize {
        let texts = self.args.iter().chain(&self.input).chain([&self.id]);
        size_of::<Self>() + texts.map(|text| size_of::<String>() + text.len()).sum::<usize>()
    }
}

/// A string without its quotes, and anything else as JSON.
fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn no_part_of_a_json_line_is_lost() {
        let data = r#"{"id":"k","input":"a","more":1}"#;
        for (line, wanted) in [
            (r#""a b""#, json!(["a b", ["a b"], null])),
            (r#"["a", 2]"#, json!([r#"["a",2]"#, ["a", "2"], null])),
            (r#"{"id": 7, "args": ["a"], "input": "text"}"#, json!(["7", ["a"], "text"])),
            (r#"{"id": "k", "args": "a b"}"#, json!(["k", ["a b"], null])),
            (data, json!(["k", [data], null])),
        ] {
            let item = Item::from_json(line).unwrap();
            assert_eq!(json!([item.id, item.args, item.input]), wanted, "{line}");
        }
    }
}
