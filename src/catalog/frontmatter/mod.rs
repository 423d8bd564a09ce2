//! The YAML block that opens a Markdown file: read strictly, then field by field if that fails.

mod lenient;
#[cfg(test)]
mod tests;
pub mod yaml;

use std::collections::HashMap;

use serde_json::{Map, Value};

const SIZE_LIMIT: usize = 64 << 10;

#[derive(Debug, thiserror::Error)]
#[error("its frontmatter is larger than the limit of {} KB", SIZE_LIMIT >> 10)]
pub struct TooLarge;

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub key: String,
    pub value: Value,
    /// The key's line in the file, counted from 1.
    pub line: usize,
    /// How many lines the field takes.
    pub lines: usize,
    /// The value as it stands in the file.
    pub written: String,
}

/// Something that was understood here, and that a strict reader would reject.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repair {
    /// The line in the file, counted from 1.
    pub line: usize,
    pub flaw: Flaw,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The block is not on the file's first line.
    LateStart,
    /// No `---` closes the block, so it was read as part of the body.
    Unclosed,
    /// This field is not YAML, so its value was taken as text.
    LooseValue { key: String, cause: String },
    /// The key came before; this later value counts.
    RepeatedKey { key: String },
    /// The block is not YAML, though each field that was found in it is.
    LooseBlock { cause: String },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frontmatter {
    fields: Vec<Field>,
    repairs: Vec<Repair>,
}

impl Frontmatter {
    /// Splits a text with `\n` line ends into its frontmatter, which may be empty, and its body.
    pub fn split(text: &str) -> Result<(Self, &str), TooLarge> {
        let start = text.trim_start();
        let Some((_, rest)) = start.split_once('\n').filter(|(first, _)| is_fence(first)) else {
            return Ok((Self::default(), text));
        };
        let opening_line = text[..text.len() - start.len()].matches('\n').count() + 1;
        let Some((block, body)) = split_at_fence(rest) else {
            let repairs = vec![Repair { line: opening_line, flaw: Flaw::Unclosed }];
            return Ok((Self { fields: Vec::new(), repairs }, text));
        };
        if block.len() > SIZE_LIMIT {
            return Err(TooLarge);
        }
        let mut front = match yaml::parse(block) {
            Ok(Value::Object(map)) => Self::strict(map, block, opening_line + 1),
            Ok(Value::Null) => Self::default(),
            other => match Self::lenient(block, opening_line + 1, other.err()) {
                // Prose between two horizontal rules.
                front if front.fields.is_empty() => return Ok((Self::default(), text)),
                front => front,
            },
        };
        if start.len() < text.len() {
            front.repairs.insert(0, Repair { line: opening_line, flaw: Flaw::LateStart });
        }
        Ok((front, body))
    }

    fn strict(map: Map<String, Value>, block: &str, first_line: usize) -> Self {
        let chunks = lenient::chunks(block, |key, _| map.contains_key(key));
        let mut chunks: HashMap<_, _> = chunks.iter().map(|chunk| (chunk.key, chunk)).collect();
        let fields = map.into_iter().map(|(key, value)| match chunks.remove(&*key) {
            Some(chunk) => Field::of(chunk, value, first_line),
            None => Field { written: value.to_string(), key, value, line: first_line, lines: 1 },
        });
        Self { fields: fields.collect(), repairs: Vec::new() }
    }

    fn lenient(block: &str, first_line: usize, error: Option<yaml::YamlError>) -> Self {
        let mut front = Self::default();
        for chunk in lenient::chunks(block, lenient::is_likely_field) {
            let (value, cause) = chunk.read();
            let field = Field::of(&chunk, value, first_line);
            let mut note = |flaw| front.repairs.push(Repair { line: field.line, flaw });
            if let Some(cause) = cause {
                note(Flaw::LooseValue { key: field.key.clone(), cause });
            }
            if let Some(earlier) = front.fields.iter().position(|other| other.key == field.key) {
                note(Flaw::RepeatedKey { key: front.fields.remove(earlier).key });
            }
            front.fields.push(field);
        }
        if front.repairs.is_empty() {
            let (line, cause) = match error {
                Some(error) => (first_line + error.line - 1, error.cause),
                None => (first_line, "it is not a mapping of keys to values".into()),
            };
            front.repairs.push(Repair { line, flaw: Flaw::LooseBlock { cause } });
        }
        front
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Empty if the block is strict YAML.
    pub fn repairs(&self) -> &[Repair] {
        &self.repairs
    }

    /// The field with this key, in any letter case.
    pub fn field(&self, key: &str) -> Option<&Field> {
        let exact = self.fields.iter().find(|field| field.key == key);
        exact.or_else(|| self.fields.iter().find(|field| field.key.eq_ignore_ascii_case(key)))
    }

    /// `None` also for a key with no value.
    pub fn value(&self, key: &str) -> Option<&Value> {
        self.field(key).map(|field| &field.value).filter(|value| !value.is_null())
    }

    /// Any value as trimmed text; `None` if it is empty.
    pub fn text(&self, key: &str) -> Option<String> {
        let field = self.field(key)?;
        let text = match &field.value {
            Value::Null => return None,
            Value::String(text) => text.trim().to_owned(),
            Value::Array(items) if field.written.starts_with('-') => {
                items.iter().map(item_text).collect::<Vec<_>>().join(" ")
            }
            // YAML takes `[file]` for a list and `1.10` for a number, where the author meant text.
            _ => field.written.split(" #").next().unwrap_or_default().trim().to_owned(),
        };
        Some(text).filter(|text| !text.is_empty())
    }

    /// `None` for a value that is no kind of yes or no.
    pub fn flag(&self, key: &str) -> Option<bool> {
        match &*item_text(self.value(key)?).to_lowercase() {
            "true" | "yes" | "on" | "1" => Some(true),
            "false" | "no" | "off" | "0" => Some(false),
            _ => None,
        }
    }

    /// The items of a YAML list, or of a text cut at each comma or line end outside brackets.
    pub fn list(&self, key: &str) -> Vec<String> {
        let mut items: Vec<String> = match self.value(key) {
            None => Vec::new(),
            Some(Value::Array(items)) => items.iter().map(item_text).collect(),
            Some(other) => {
                let text = item_text(other);
                let inside = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
                let inside = inside.filter(|inside| !inside.contains(']')).unwrap_or(&text);
                split_items(inside).map(|item| lenient::unquote(item.trim()).to_owned()).collect()
            }
        };
        items.retain(|item| !item.is_empty());
        items
    }
}

/// Fields that were given as JSON rather than in a file.
impl From<Map<String, Value>> for Frontmatter {
    fn from(map: Map<String, Value>) -> Self {
        Self::strict(map, "", 1)
    }
}

impl Field {
    fn of(chunk: &lenient::Chunk, value: Value, first_line: usize) -> Self {
        Self {
            key: chunk.key.to_owned(),
            value,
            line: first_line + chunk.offset,
            lines: chunk.text.trim_end().lines().count(),
            written: chunk.written().to_owned(),
        }
    }
}

fn is_fence(line: &str) -> bool {
    line.trim_end() == "---"
}

fn split_at_fence(text: &str) -> Option<(&str, &str)> {
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        if is_fence(line) {
            return Some((&text[..start], &text[start + line.len()..]));
        }
        start += line.len();
    }
    None
}

fn item_text(item: &Value) -> String {
    match item {
        Value::Null => String::new(),
        Value::String(text) => text.trim().to_owned(),
        // YAML takes the item `Bash(git commit -m fix: *)` for a mapping.
        Value::Object(map) => {
            map.iter().map(|(key, value)| format!("{key}: {}", item_text(value))).collect()
        }
        other => other.to_string(),
    }
}

fn split_items(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_usize;
    text.split(move |c| {
        match c {
            '(' | '{' | '[' => depth += 1,
            ')' | '}' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        matches!(c, ',' | '\n') && depth == 0
    })
}
