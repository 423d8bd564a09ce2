//! The flags that choose a conversation.

use std::sync::Arc;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use crate::agent::{Conversation, Opening, Runtime};
use crate::cli::misuse;

const HEADING: &str = "Conversations";

#[derive(Args, Clone, Debug, Default)]
#[command(group(ArgGroup::new("stored").args(["latest", "resume"])))]
pub struct SessionFlags {
    /// Go on with this folder's latest conversation
    #[arg(short = 'c', long = "continue", help_heading = HEADING)]
    pub latest: bool,
    /// Go on with a conversation; at a terminal, choose one
    #[arg(short, long, value_name = "ID|NAME", num_args = 0..=1, help_heading = HEADING)]
    pub resume: Option<Option<String>>,
    /// Go on in a copy, and leave the original as it is
    #[arg(long, requires = "stored", hide_short_help = true, help_heading = HEADING)]
    pub fork_session: bool,
    /// The id for a new conversation
    #[arg(long, value_name = "UUID", hide_short_help = true, help_heading = HEADING)]
    pub session_id: Option<Uuid>,
    /// A name to resume it by
    #[arg(short, long, value_name = "NAME", hide_short_help = true, help_heading = HEADING)]
    pub name: Option<String>,
}

impl SessionFlags {
    pub async fn open(
        &self,
        runtime: &Arc<Runtime>,
        cancel: &CancellationToken,
    ) -> Result<Conversation> {
        Conversation::start(runtime, self.opening(runtime).map_err(misuse)?, cancel).await
    }

    fn opening(&self, runtime: &Runtime) -> Result<Opening> {
        let resume = match &self.resume {
            Some(query) => {
                let query = query
                    .as_ref()
                    .context("--resume needs an id or a name; see `claude-cli sessions`")?;
                Some(runtime.store.find(query)?)
            }
            None if self.latest => {
                let latest = runtime.store.latest(&runtime.workspace.config.paths.cwd)?;
                Some(latest.context("--continue: no conversation has been held in this folder")?)
            }
            None => None,
        };
        anyhow::ensure!(
            self.session_id.is_none() || resume.is_none() || self.fork_session,
            "--session-id names a new conversation; add --fork-session to make one from the old"
        );
        let id = self.session_id.map(|id| id.to_string());
        Ok(Opening {
            resume,
            fork: self.fork_session,
            id,
            name: self.name.clone(),
            ..Opening::default()
        })
    }
}
