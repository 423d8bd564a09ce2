//! `claude-cli trust`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct TrustArgs {}

pub async fn run(_: TrustArgs) -> Result<Exit> {
    bail!("not built yet")
}
