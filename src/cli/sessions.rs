//! `claude-cli sessions`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct SessionsArgs {}

pub async fn run(_: SessionsArgs) -> Result<Exit> {
    bail!("not built yet")
}
