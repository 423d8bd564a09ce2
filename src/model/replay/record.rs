//! Writing a replay file as the turns arrive, so that it is valid whenever the run ends.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::Mutex;

use super::{CWD, Turn, VERSION, escaped};
use crate::model::{ModelError, OnProgress, Progress, Provider, Reply, Request};

const CLOSING: &str = "\n  ]\n}\n";

pub struct Recorder {
    inner: Arc<dyn Provider>,
    path: PathBuf,
    cwd: String,
    file: File,
    /// Where [`CLOSING`] starts, and the next turn goes; zero before the first.
    end: Mutex<u64>,
}

impl Recorder {
    /// An earlier recording at `path` stays until there is a turn to replace it with.
    pub fn create(inner: Arc<dyn Provider>, path: &Path, cwd: &Path) -> io::Result<Self> {
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        Ok(Self { inner, path: path.to_owned(), cwd: escaped(cwd), file, end: Mutex::new(0) })
    }

    async fn append(&self, turn: &Turn) -> io::Result<()> {
        let json = portable(&serde_json::to_string_pretty(turn)?, &self.cwd);
        let mut end = self.end.lock().await;
        let opening = format!("{{\n  \"version\": {VERSION},\n  \"turns\": [");
        let lead = if *end == 0 { &opening } else { "," };
        let text = format!("{lead}\n    {}{CLOSING}", json.replace('\n', "\n    "));
        self.file.write_all_at(text.as_bytes(), *end)?;
        self.file.set_len(*end + text.len() as u64)?;
        *end += (text.len() - CLOSING.len()) as u64;
        Ok(())
    }
}

/// `json` with [`CWD`] for each mention of `cwd` that is not a piece of some other path.
fn portable(json: &str, cwd: &str) -> String {
    let is_name = |letter: char| letter.is_alphanumeric() || "-_".contains(letter);
    let (mut text, mut copied) = (String::new(), 0);
    for (at, _) in json.match_indices(cwd).filter(|_| cwd != "/") {
        if !json[..at].ends_with(is_name) && !json[at + cwd.len()..].starts_with(is_name) {
            text.extend([&json[copied..at], CWD]);
            copied = at + cwd.len();
        }
    }
    text + &json[copied..]
}

#[async_trait]
impl Provider for Recorder {
    async fn complete(
        &self,
        request: &Request<'_>,
        progress: OnProgress<'_>,
    ) -> Result<Reply, ModelError> {
        let reply = self.inner.complete(request, progress).await?;
        // The reply is paid for, so a failure to record it must not lose it.
        if let Err(error) = self.append(&Turn::of(&reply, request.conversation)).await {
            let path = self.path.display();
            progress(&Progress::Notice(&format!("cannot record this turn in {path}: {error}")));
        }
        Ok(reply)
    }

    async fn count_tokens(&self, request: &Request<'_>) -> Result<u64, ModelError> {
        self.inner.count_tokens(request).await
    }

    fn searches_web(&self) -> bool {
        self.inner.searches_web()
    }
}
