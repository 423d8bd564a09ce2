//! `claude-cli doctor`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct DoctorArgs {}

pub async fn run(_: DoctorArgs) -> Result<Exit> {
    bail!("not built yet")
}
