//! A model's turns in a file: recorded from a run or written in an editor, and played back.

mod record;
mod turn;

use std::collections::VecDeque;
use std::path::Path;

use async_trait::async_trait;
use serde::Deserialize;
use tokio::sync::Mutex;

use super::{Block, ModelError, OnProgress, Progress, Provider, Reply, Request};
pub use record::Recorder;
use turn::Turn;

const VERSION: u32 = 1;
/// Stands for the working folder, so that a recording plays in another checkout.
const CWD: &str = "${CWD}";

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `version` and `turns`")]
struct Script {
    #[serde(rename = "version")]
    _version: u32,
    turns: VecDeque<Turn>,
}

/// Gives each conversation its next turn, whatever it was asked.
pub struct Replay {
    turns: Mutex<VecDeque<Turn>>,
}

impl Replay {
    pub fn parse(json: &str, cwd: &Path) -> Result<Self, String> {
        #[derive(Deserialize)]
        #[serde(expecting = "an object with `version` and `turns`")]
        struct Header {
            version: u32,
        }
        let Header { version } = serde_json::from_str(json).map_err(|error| error.to_string())?;
        if version != VERSION {
            return Err(format!("it has version {version}, and this claude-cli reads {VERSION}"));
        }
        let json = json.replace(CWD, &escaped(cwd));
        let script: Script = serde_json::from_str(&json).map_err(|error| error.to_string())?;
        Ok(Self { turns: Mutex::new(script.turns) })
    }
}

/// A path as it appears inside a JSON string.
fn escaped(path: &Path) -> String {
    let quoted = serde_json::Value::from(path.to_string_lossy()).to_string();
    quoted[1..quoted.len() - 1].to_owned()
}

#[async_trait]
impl Provider for Replay {
    async fn complete(
        &self,
        request: &Request<'_>,
        progress: OnProgress<'_>,
    ) -> Result<Reply, ModelError> {
        let mut turns = self.turns.lock().await;
        let next = turns.iter().position(|turn| turn.agent == request.conversation);
        let turn = next.and_then(|at| turns.remove(at)).ok_or_else(|| {
            let whose = match request.conversation {
                "" => String::new(),
                agent => format!(" with \"agent\": \"{agent}\""),
            };
            ModelError::Setup(format!(
                "the replay has no turn left{whose}\nAdd one to its `turns`, or record it again."
            ))
        })?;
        let reply = turn.into_reply(&request.model.id);
        let texts = reply.content.iter().filter_map(Block::as_text);
        texts.for_each(|text| progress(&Progress::Text(text)));
        Ok(reply)
    }

    async fn count_tokens(&self, _: &Request<'_>) -> Result<u64, ModelError> {
        Err(ModelError::Setup("a replay has no server to count tokens".into()))
    }

    fn searches_web(&self) -> bool {
        true
    }
}
