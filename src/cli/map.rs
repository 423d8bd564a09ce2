//! `claude-cli map`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct MapArgs {}

pub async fn run(_: MapArgs) -> Result<Exit> {
    bail!("not built yet")
}
