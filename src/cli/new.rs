//! `claude-cli new`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct NewArgs {}

pub async fn run(_: NewArgs) -> Result<Exit> {
    bail!("not built yet")
}
