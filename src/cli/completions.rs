//! `claude-cli completions`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct CompletionsArgs {}

pub async fn run(_: CompletionsArgs) -> Result<Exit> {
    bail!("not built yet")
}
