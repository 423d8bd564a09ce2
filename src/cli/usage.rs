//! `claude-cli usage`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct UsageArgs {}

pub async fn run(_: UsageArgs) -> Result<Exit> {
    bail!("not built yet")
}
