//! `claude-cli permit`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct PermitArgs {}

pub async fn run(_: PermitArgs) -> Result<Exit> {
    bail!("not built yet")
}
