//! Turns settings into the run's launcher.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use anyhow::Result;

use crate::config::{Config, Settings};
use crate::permission::Policy;
use crate::process::Launcher;

/// What is meant for claude-cli alone, unless the user's `passEnv` names it.
const PRIVATE_VARIABLES: [&str; 5] = [
    "ANTHROPIC_API_KEY",
    "ANTHROPIC_AUTH_TOKEN",
    "ANTHROPIC_CUSTOM_HEADERS",
    "OPENAI_API_KEY",
    "CLAUDE_CLI_TRUST",
];

/// With these, bash could read a line, or follow a `cd`, otherwise than the gate did.
const MISLEADING: [&str; 4] = ["CDPATH", "BASHOPTS", "SHELLOPTS", "POSIXLY_CORRECT"];

/// Nobody is there to turn a page, close an editor or type a password.
const UNATTENDED: [(&str, &str); 8] = [
    ("PAGER", "cat"),
    ("GIT_PAGER", "cat"),
    ("GH_PAGER", "cat"),
    ("MANPAGER", "cat"),
    ("AWS_PAGER", ""),
    ("GIT_EDITOR", "true"),
    ("GIT_SEQUENCE_EDITOR", "true"),
    ("GIT_TERMINAL_PROMPT", "0"),
];

/// The launcher, and notices about settings that it cannot honour.
pub fn launcher(
    config: &Config,
    policy: &Policy,
    sandbox: bool,
) -> Result<(Arc<Launcher>, Vec<String>)> {
    let mut launcher = Launcher::new(variables(config)?);
    let notices = super::sandbox::set_up(&mut launcher, config, policy, sandbox)?;
    Ok((Arc::new(launcher), notices))
}

fn variables(config: &Config) -> Result<BTreeMap<OsString, OsString>> {
    let passed: Vec<String> = config.settings.personal().list("passEnv")?;
    let is_private = |name: &OsStr| {
        PRIVATE_VARIABLES.iter().any(|private| name == *private)
            && !passed.iter().any(|pass| name == &**pass)
    };
    let inherited = config.env.iter().filter(|(name, _)| !is_private(name));
    let mut variables: BTreeMap<OsString, OsString> =
        inherited.map(|(name, value)| (name.into(), value.into())).collect();
    variables.extend(UNATTENDED.map(|(name, value)| (name.into(), value.into())));
    variables.insert("CLAUDE_PROJECT_DIR".into(), config.paths.project.clone().into());
    for layer in &config.settings.layers {
        for (name, value) in (Settings { layers: vec![layer.clone()] }).variables()? {
            // A key in the user's `env` is ours; one in a project's can only be for its commands.
            if layer.scope.is_project() || !is_private(name.as_ref()) {
                variables.insert(name.into(), value.into());
            }
        }
    }
    variables.retain(|name, _| !MISLEADING.iter().any(|misleading| name == misleading));
    Ok(variables)
}
