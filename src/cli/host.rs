//! A run that a host program drives through stdin.

use anyhow::{Result, bail};

use super::{Exit, OutputFlags, RunFlags, SessionFlags};

pub async fn run(_: &[String], _: RunFlags, _: &SessionFlags, _: &OutputFlags) -> Result<Exit> {
    bail!("not built yet")
}
