//! A user's message, before anything in it is expanded.

use crate::model::Block;
use crate::template::Arguments;

#[derive(Clone, Default)]
pub struct Prompt {
    /// As the user wrote it. Its `@file` references are attached.
    pub(super) text: String,
    pub(super) command: Option<(String, Arguments)>,
    /// Goes along as it is, and is never scanned.
    pub(super) material: Vec<Block>,
    pub(super) again: bool,
}

impl Prompt {
    /// Prose, or `/name` and its arguments.
    pub fn text(text: impl Into<String>) -> Self {
        let text: String = text.into();
        let command = is_command(&text).then(|| {
            let (name, rest) =
                text[1..].split_once(char::is_whitespace).unwrap_or((&text[1..], ""));
            (name.to_owned(), Arguments::from_text(rest.trim()))
        });
        Self { text, command, ..Self::default() }
    }

    /// Words from a command line. After a `/name` they keep their boundaries.
    pub fn words(words: &[String]) -> Self {
        match words {
            [name, arguments @ ..] if is_command(name) && !name.contains(char::is_whitespace) => {
                Self::command(name, arguments.to_vec())
            }
            _ => Self::text(words.join(" ")),
        }
    }

    pub fn command(name: &str, arguments: Vec<String>) -> Self {
        let name = name.strip_prefix('/').unwrap_or(name);
        let arguments = Arguments::from_words(arguments);
        let text = format!("/{name} {}", arguments.text()).trim_end().to_owned();
        Self { text, command: Some((name.to_owned(), arguments)), ..Self::default() }
    }

    /// Content that is sent exactly as it is.
    pub fn blocks(material: Vec<Block>) -> Self {
        Self { material, ..Self::default() }
    }

    /// For a resumed conversation that was cut short: if it holds a message, that is this one, and
    /// only its grants and contract are taken up.
    pub fn again(self) -> Self {
        Self { again: true, ..self }
    }

    /// Adds material, such as piped input.
    pub fn with(mut self, block: Block) -> Self {
        self.material.push(block);
        self
    }
}

/// Whether text starts with a slash command, as opposed to a path such as `/usr/bin/env`.
pub fn is_command(text: &str) -> bool {
    let name = text.strip_prefix('/').and_then(|rest| rest.split(char::is_whitespace).next());
    // A nested folder's skill is `/pkg/x:name`.
    name.is_some_and(|name| !name.is_empty() && (!name.contains('/') || name.contains(':')))
}
