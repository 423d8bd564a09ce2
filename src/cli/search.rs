//! `claude-cli search`.

use anyhow::Result;

use super::flags::WorkspaceFlags;
use super::{Exit, list};
use crate::ui;

#[derive(clap::Args, Debug)]
pub struct SearchArgs {
    /// A few words, or a whole task
    #[arg(required = true)]
    query: Vec<String>,
    /// Show at most this many
    #[arg(long, value_name = "N", default_value_t = 10)]
    limit: usize,
    /// Print an array of {kind, name, description, path, scope}
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    workspace: WorkspaceFlags,
}

pub async fn run(args: SearchArgs) -> Result<Exit> {
    let workspace = args.workspace.open()?;
    let best = workspace.catalog.search(&args.query.join(" "), args.limit);
    if best.is_empty() && !args.json {
        ui::notice("nothing matches; try other words, or `claude-cli list`");
    }
    list::show(&best, args.json, &workspace)
}
