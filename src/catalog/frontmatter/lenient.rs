//! Reading frontmatter one field at a time, so that a line that is not YAML costs nothing else.

use serde_json::Value;

use super::yaml;

/// One top-level key with the lines that belong to it.
pub struct Chunk<'a> {
    pub key: &'a str,
    /// The index of its first line in the block.
    pub offset: usize,
    /// Its lines, the key included.
    pub text: &'a str,
}

/// Cuts a block at each line that starts a field. Lines before the first are left out.
pub fn chunks(block: &str, is_field: impl Fn(&str, Option<&str>) -> bool) -> Vec<Chunk<'_>> {
    let mut chunks: Vec<Chunk> = Vec::new();
    let (mut start, mut position) = (0, 0);
    for (offset, line) in block.split_inclusive('\n').enumerate() {
        let previous = chunks.last().map(|chunk| chunk.key);
        if let Some(key) = key_of(line).filter(|key| is_field(key, previous)) {
            start = position;
            chunks.push(Chunk { key, offset, text: "" });
        }
        position += line.len();
        if let Some(chunk) = chunks.last_mut() {
            chunk.text = &block[start..position];
        }
    }
    chunks
}

/// Subagent descriptions often run on, unindented, into a sample dialogue whose lines look like keys.
pub fn is_likely_field(key: &str, previous: Option<&str>) -> bool {
    let reads_as_prose = matches!(key, "user" | "assistant" | "http" | "https")
        || key.starts_with(char::is_uppercase);
    previous != Some("description") || !reads_as_prose
}

fn key_of(line: &str) -> Option<&str> {
    let key = line.split_once(':')?.0.trim_end();
    let is_word = key.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_'));
    (is_word && key.starts_with(char::is_alphanumeric)).then_some(key)
}

impl Chunk<'_> {
    /// All that follows the key's colon.
    pub fn written(&self) -> &str {
        self.text.split_once(':').map_or("", |(_, rest)| rest.trim())
    }

    /// The value, and why it is not YAML if it had to be guessed.
    pub fn read(&self) -> (Value, Option<String>) {
        match self.value_in(self.text) {
            Ok(value) => (value, None),
            Err(cause) => (self.guess(), Some(cause)),
        }
    }

    fn value_in(&self, text: &str) -> Result<Value, String> {
        match yaml::parse(text).map_err(|error| error.cause)? {
            Value::Object(map) if map.len() == 1 => {
                Ok(map.into_values().next().unwrap_or_default())
            }
            Value::Object(_) => Err("its later lines are not indented".into()),
            _ => Err("a space must follow the key's colon".into()),
        }
    }

    fn guess(&self) -> Value {
        let respaced = self.text.replace('\t', "  ").replacen(':', ": ", 1);
        if let Ok(value) = self.value_in(&respaced) {
            return value;
        }
        let mut lines = self.text.split_once(':').map_or("", |(_, rest)| rest).lines();
        let first = lines.next().unwrap_or_default().trim();
        let is_comment = |line: &&str| line.starts_with('#');
        let rest: Vec<&str> = lines.filter(|line| !is_comment(line)).map(str::trim).collect();
        let items = rest.iter().filter(|line| !line.is_empty());
        let items = items.map(|line| line.strip_prefix('-').map(|item| unquote(item.trim())));
        if let (true, Some(items)) = (first.is_empty(), items.collect::<Option<Vec<_>>>()) {
            return items.into();
        }
        let first = if matches!(first, "|" | "|-" | "|+" | ">" | ">-" | ">+") { "" } else { first };
        unquote(format!("{first}\n{}", rest.join("\n")).trim()).into()
    }
}

/// Takes off the quotes around the whole of a text.
pub fn unquote(text: &str) -> &str {
    let inside = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(text)
}
