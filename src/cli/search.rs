//! `claude-cli search`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct SearchArgs {}

pub async fn run(_: SearchArgs) -> Result<Exit> {
    bail!("not built yet")
}
