//! Groups of flags that several subcommands share.

mod contract;
mod run;
mod session;
mod workspace;

pub use run::RunFlags;
pub use session::SessionFlags;
pub use workspace::WorkspaceFlags;

use anyhow::{Context, Result};

use crate::config::{Config, text};

/// Reads a file that `flag` names.
fn read_file(flag: &str, path: &std::path::Path, config: &Config) -> Result<String> {
    text::read_argument(&config.paths.expand(path, &config.paths.cwd), text::INSTRUCTION_LIMIT)
        .with_context(|| format!("cannot read {flag} {}", path.display()))
}

/// The JSON that `flag` gives, directly or as the name of a file.
fn read_json<T: serde::de::DeserializeOwned>(
    flag: &str,
    value: &str,
    config: &Config,
) -> Result<T> {
    let is_inline = value.trim_start().starts_with(['{', '[']);
    let json = if is_inline { value.to_owned() } else { read_file(flag, value.as_ref(), config)? };
    serde_json::from_str(&json).with_context(|| format!("{flag} is not a JSON object"))
}
