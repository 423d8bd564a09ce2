//! The Read tool, and `@file` attachments.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result, bail, ensure};
use serde::Deserialize;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::lines::{self, Window};
use super::seen::Seen;
use super::stored::{self, Opened, WHOLE_LIMIT};
use super::{absolute, in_background, media, shown};
use crate::model::{Block, ToolSpec};
use crate::permission::Action;
use crate::process::RESULT_LIMIT;
use crate::tools::{Context, Effect, Output, Plan, Tool};

const MEDIA_LIMIT: u64 = 128 << 20;
/// The user asked for all of an attachment, so it gets more room than a tool result.
const ATTACHMENT_ROOM: usize = 256 << 10;

pub struct Read(pub Arc<Seen>);

#[derive(Deserialize)]
pub struct Input {
    file_path: String,
    offset: Option<usize>,
    limit: Option<usize>,
    pages: Option<String>,
}

impl Tool for Read {
    type Input = Input;

    fn spec(&self) -> ToolSpec {
        ToolSpec {
            name: "Read".into(),
            description: "Reads a text file, image or PDF. Each line of text comes after its \
                number and a tab."
                .into(),
            input_schema: json!({
                "type": "object",
                "properties": {
                    "file_path": {"type": "string"},
                    "offset": {"type": "integer", "description": "First line"},
                    "limit": {"type": "integer", "description": "Number of lines"},
                    "pages": {"type": "string", "description": "Of a PDF, such as 3-7"},
                },
                "required": ["file_path"],
            }),
        }
    }

    fn plan(&self, input: &Input, context: &Context) -> Result<Plan> {
        let path = absolute(&input.file_path, context)?;
        Ok(Plan { subject: context.config.paths.short(&path), action: Action::Read(path) })
    }

    async fn run(&self, input: Input, context: &Context) -> Result<Output> {
        let path = absolute(&input.file_path, context)?;
        if path.metadata().is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            bail!(missing(&path, context));
        }
        let count = input.limit.filter(|count| *count > 0).unwrap_or(usize::MAX);
        let room = RESULT_LIMIT - 200;
        let window = Window {
            first: input.offset.unwrap_or(1).max(1),
            count,
            // Asking for one line is the way to see more of a long one.
            line_room: if count == 1 { room } else { 2_000 },
            room,
        };
        let (file, seen, cancel) = (path.clone(), Arc::clone(&self.0), context.cancel.clone());
        let reading = move || read(&file, window, input.pages.as_deref(), &seen, &cancel);
        let content = in_background(reading).await;
        let content = content.with_context(|| format!("cannot read {}", shown(&path, context)))?;
        Ok(Output { content, effect: Some(Effect::Read(path)), ..Output::default() })
    }
}

/// A file's content for a prompt. The caller has asked the gate, and adds the file's name.
pub async fn attach(path: PathBuf) -> Result<Vec<Block>> {
    let room = ATTACHMENT_ROOM;
    let window = Window { first: 1, count: usize::MAX, line_room: room, room };
    in_background(move || read(&path, window, None, &Seen::default(), &CancellationToken::new()))
        .await
}

fn read(
    path: &Path,
    window: Window,
    pages: Option<&str>,
    seen: &Seen,
    cancel: &CancellationToken,
) -> Result<Vec<Block>> {
    let mut file = Opened::open(path)?;
    if let Some(kind) = media::Kind::of(&file.start) {
        let fits = file.size <= MEDIA_LIMIT && file.read_up_to(MEDIA_LIMIT)?;
        ensure!(fits, "it is larger than the limit of {} MB", MEDIA_LIMIT >> 20);
        return kind.blocks(&file.start, pages);
    }
    ensure!(
        !stored::is_binary(&file.start),
        "it is a binary file of {} bytes, and not a PNG, JPEG, GIF, WebP or PDF; inspect it with Bash",
        file.size
    );
    if file.size <= WHOLE_LIMIT && file.read_up_to(WHOLE_LIMIT)? {
        seen.note(path, &file.start);
    }
    Ok(vec![Block::text(lines::show(&file.start, file.rest, window, cancel)?)])
}

/// Says that a file does not exist, and names a neighbour that may have been meant.
pub fn missing(path: &Path, context: &Context) -> String {
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let wanted = name(path);
    let neighbours = path.parent().and_then(|folder| folder.read_dir().ok());
    let nearest = (neighbours.into_iter().flatten().flatten().take(10_000))
        .map(|entry| entry.path())
        .map(|other| (strsim::damerau_levenshtein(&wanted, &name(&other)), other))
        .filter(|(distance, other)| (0..=wanted.len() / 4).contains(distance) && other != path)
        .filter(|(_, other)| !context.policy.denies_read(other))
        .min();
    match nearest {
        Some((_, other)) => {
            format!("{} does not exist; did you mean {}?", path.display(), shown(&other, context))
        }
        None => format!("{} does not exist; look for it with Glob", path.display()),
    }
}
