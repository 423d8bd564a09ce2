//! `claude-cli lint`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct LintArgs {}

pub async fn run(_: LintArgs) -> Result<Exit> {
    bail!("not built yet")
}
