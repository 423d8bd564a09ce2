//! `claude-cli eval`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct EvalArgs {}

pub async fn run(_: EvalArgs) -> Result<Exit> {
    bail!("not built yet")
}
