//! `claude-cli list`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct ListArgs {}

pub async fn run(_: ListArgs) -> Result<Exit> {
    bail!("not built yet")
}
