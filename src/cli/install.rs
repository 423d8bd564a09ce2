//! `claude-cli install`.

use anyhow::{Result, bail};

use super::Exit;

#[derive(clap::Args, Debug)]
pub struct InstallArgs {}

pub async fn run(_: InstallArgs) -> Result<Exit> {
    bail!("not built yet")
}

#[derive(clap::Args, Debug)]
pub struct UninstallArgs {}

pub async fn uninstall(_: UninstallArgs) -> Result<Exit> {
    bail!("not built yet")
}
