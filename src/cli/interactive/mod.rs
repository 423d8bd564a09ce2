//! A conversation at a terminal.

use anyhow::{Result, bail};

use super::{Exit, RunFlags, SessionFlags};

pub async fn run(_: RunFlags, _: SessionFlags) -> Result<Exit> {
    bail!("not built yet")
}
