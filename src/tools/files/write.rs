//! The Write tool, and the steps that every change to a file goes through.

use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use serde::Deserialize;
use serde_json::json;

use super::seen::{Knowledge, Seen};
use super::stored::{self, WHOLE_LIMIT};
use super::{absolute, shown};
use crate::config::text::{self, Encoding};
use crate::model::ToolSpec;
use crate::permission::Action;
use crate::tools::{Change, Context, Effect, Output, Plan, Tool};

pub struct Write(pub Arc<Seen>);

#[derive(Deserialize)]
pub struct Input {
    file_path: String,
    content: String,
}

impl Write {
    fn change(&self, input: &Input, context: &Context) -> Result<Change> {
        let path = absolute(&input.file_path, context)?;
        ensure!(!input.file_path.ends_with('/'), "{} names a folder", input.file_path);
        let before = present_content(&path, &self.0)?;
        let after = match &before {
            Some(old) if !old.is_empty() => {
                let known = self.0.compare(&path, old) == Knowledge::Current;
                ensure!(known, "{} exists; Read it before you replace it", shown(&path, context));
                saved_like(old, &input.content)
            }
            _ => input.content.clone().into_bytes(),
        };
        Ok(Change { path, before, after })
    }
}

impl Tool for Write {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "Write".into(),
            description: "Creates a file and its folders, or replaces a file that you have read."
                .into(),
            input_schema: json!({
                "type": "object",
                "properties": {"file_path": {"type": "string"}, "content": {"type": "string"}},
                "required": ["file_path", "content"],
            }),
        }
    }

    fn plan(&self, input: &Input, context: &Context) -> Result<Plan> {
        plan(&input.file_path, context)
    }

    fn preview(&self, input: &Input, context: &Context) -> Option<Change> {
        self.change(input, context).ok()
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let change = self.change(&input, context)?;
        change.apply()?;
        self.0.note(&change.path, &change.after);
        let (kind, verb) =
            if change.before.is_some() { ("update", "Replaced") } else { ("create", "Created") };
        let text = format!("{verb} {}", shown(&change.path, context));
        Ok(Output {
            details: json!({"type": kind, "filePath": change.path.to_string_lossy(), "content": input.content}),
            effect: Some(Effect::Changed(Arc::new(change))),
            ..Output::text(text)
        })
    }
}

pub fn plan(file_path: &str, context: &Context) -> Result<Plan> {
    let path = absolute(file_path, context)?;
    Ok(Plan { subject: context.config.paths.short(&path), action: Action::Write(path) })
}

/// What a file that is about to be changed holds; `None` if it is new.
///
/// Nothing is awaited between this and [`Change::apply`], so two subagents cannot undo each other's change.
pub fn present_content(path: &Path, seen: &Seen) -> Result<Option<Vec<u8>>> {
    let name = path.display();
    let content = match text::read_bytes(path, WHOLE_LIMIT) {
        Ok(content) => content,
        Err(error) if error.kind() == ErrorKind::NotFound => {
            ensure!(!path.is_symlink(), "{name} is a link to a file that does not exist");
            return Ok(None);
        }
        Err(error) => bail!("cannot change {name}: {error}"),
    };
    // Replacing a file needs only its folder's permission, which would defeat the file's own.
    let writable = rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok();
    ensure!(writable && !path.metadata()?.permissions().readonly(), "{name} is read-only");
    let stale = seen.compare(path, &content) == Knowledge::Stale;
    ensure!(!stale, "{name} has changed since you read it; Read it again");
    Ok(Some(content))
}

/// `content` with the line ends of `old`, and in its encoding unless that lacks a character.
fn saved_like(old: &[u8], content: &str) -> Vec<u8> {
    let encoding = Encoding::detect(old);
    let line_end = stored::line_end_near(encoding.decode(old).as_bytes(), 0);
    let content =
        if content.contains('\r') { content.into() } else { content.replace('\n', line_end) };
    let unmarked = content.strip_prefix('\u{feff}').filter(|_| encoding.mark > 0);
    encoding.encode(unmarked.unwrap_or(&content)).unwrap_or_else(|| content.into_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn new_content_is_saved_the_way_the_old_was() {
        let cases: [(&[u8], &str, &[u8]); 5] = [
            (b"old\n", "é\n", b"\xc3\xa9\n"),
            (b"\xef\xbb\xbfold\r\n", "a\nb\n", b"\xef\xbb\xbfa\r\nb\r\n"),
            (b"caf\xe9\r\n", "é\n", b"\xe9\r\n"),
            (b"caf\xe9\n", "日\n", "日\n".as_bytes()),
            (b"\xff\xfeo\0\n\0", "a\n", b"\xff\xfea\0\n\0"),
        ];
        for (old, content, expected) in cases {
            assert_eq!(saved_like(old, content), expected, "{old:?}");
        }
    }
}
