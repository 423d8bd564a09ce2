//! The tools that read, write and search files.

mod edit;
mod glob;
mod grep;
mod lines;
pub mod media;
mod read;
mod replace;
mod seen;
mod stored;
mod walk;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result, ensure};

use super::{AnyTool, Context};

pub use read::attach;
pub(super) use stored::is_binary;

/// One set a conversation, since they share what it has read.
pub fn tools() -> Vec<Arc<dyn AnyTool>> {
    let seen = Arc::new(seen::Seen::default());
    vec![
        Arc::new(read::Read(Arc::clone(&seen))),
        Arc::new(write::Write(Arc::clone(&seen))),
        Arc::new(edit::Edit(seen)),
        Arc::new(glob::Glob),
        Arc::new(grep::Grep),
    ]
}

/// A Read that belongs to no conversation.
pub fn reader() -> Arc<dyn AnyTool> {
    Arc::new(read::Read(Arc::default()))
}

fn absolute(written: &str, context: &Context) -> Result<PathBuf> {
    ensure!(!written.trim().is_empty(), "the path is empty");
    ensure!(!written.contains('\0'), "the path holds a NUL character");
    Ok(context.config.paths.expand(written, &context.cwd))
}

/// A path as the model can hand it back.
fn shown(path: &Path, context: &Context) -> String {
    let relative = path.strip_prefix(&context.cwd).ok().filter(|rest| *rest != Path::new(""));
    relative.unwrap_or(path).display().to_string()
}

/// Runs slow work off the runtime's thread. A decoder that panics on a bad file costs only the call.
pub async fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.context("the content could not be processed")?
}
