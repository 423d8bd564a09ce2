//! Whether a command runs in the sandbox, and what it may reach there.

mod proxy;
mod settings;
mod survey;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use self::settings::Settings;
use crate::config::Config;
use crate::permission::Policy;
use crate::process::{Command, Confinement, Gateway, Launcher, Network, Sandbox};
use crate::tools::Context;
use crate::tools::files::in_background;

/// Finds the sandbox if the flag or the settings ask for one. The notices say what it cannot do.
pub fn set_up(
    launcher: &mut Launcher,
    config: &Config,
    policy: &Policy,
    flag: bool,
) -> Result<Vec<String>> {
    if !flag && config.settings.get("sandbox.enabled")? != Some(true) {
        return Ok(Vec::new());
    }
    let settings = Settings::read(config)?;
    // A command could replace one that lies where it may write.
    let is_fixed = |path: &_| !policy.folders().iter().any(|work| Path::starts_with(path, work));
    let bwrap = launcher.find("bwrap").and_then(|path| path.canonicalize().ok());
    let sandbox = match Sandbox::detect(bwrap.filter(|path| is_fixed(path))) {
        Ok(sandbox) => sandbox,
        Err(why) if flag || settings.required => bail!("there is no sandbox: {why}"),
        Err(why) => {
            return Ok(vec![format!("there is no sandbox, so commands need approval: {why}")]);
        }
    };
    let mut notices = settings.notices.clone();
    if let Some(gap) = gap(&sandbox, &settings, policy) {
        ensure!(!settings.required, "{gap} (sandbox.failIfUnavailable is set)");
        notices.push(format!("{gap}; sandboxed commands need approval"));
    }
    if settings.domains.needs_proxy() && !sandbox.supports_gateway() {
        notices.push("only bubblewrap can tell domains apart, so the network stays closed".into());
    }
    launcher.set_sandbox(sandbox);
    Ok(notices)
}

/// A restriction that would not be enforced.
fn gap(sandbox: &Sandbox, settings: &Settings, policy: &Policy) -> Option<String> {
    if let Some(weakness) = sandbox.weakness().filter(|_| !settings.accepts_weaker) {
        return Some(weakness);
    }
    // Nothing can be mounted over a path that is not there.
    let mut missing = settings.deny_write.iter().filter(|path| !path.exists());
    let writable = || policy.folders().iter().chain(&settings.allow_write);
    let open = missing.find(|path| writable().any(|folder| path.starts_with(folder)))?;
    Some(format!("the sandbox cannot keep {} from being created (denyWrite)", open.display()))
}

/// Where one command is to run.
pub struct Placement {
    /// `None` outside the sandbox.
    settings: Option<Settings>,
    /// Whether being there stands in for the user's approval.
    pub is_approved: bool,
}

impl Placement {
    /// `line` is the shell line, if it is one; `leave` is the model's wish to run it outside.
    pub fn of(
        launcher: &Launcher,
        line: Option<&str>,
        leave: bool,
        context: &Context,
    ) -> Result<Self> {
        let outside = Self { settings: None, is_approved: false };
        let Some(sandbox) = launcher.sandbox() else { return Ok(outside) };
        let settings = Settings::read(&context.config)?;
        if line.is_some_and(|line| settings.excludes(line)) {
            return Ok(outside);
        }
        if leave {
            ensure!(settings.may_leave, "the settings let no command leave the sandbox");
            return Ok(outside);
        }
        let is_approved = settings.approves && gap(sandbox, &settings, &context.policy).is_none();
        Ok(Self { settings: Some(settings), is_approved })
    }

    /// What to tell the model when a command has failed in a way that the sandbox may explain.
    pub fn hint(&self, output: &str) -> Option<String> {
        const SIGNS: [&str; 10] = [
            "read-only file system",
            "permission denied",
            "not permitted",
            "resource busy",
            "unreachable",
            "resolve",
            "name resolution",
            "eai_again",
            "proxy",
            "tunnel",
        ];
        let settings = self.settings.as_ref()?;
        let output = output.to_lowercase();
        let way_out = match settings.may_leave {
            true => "`dangerouslyDisableSandbox` asks to run a Bash command outside it",
            false => "no command may leave it",
        };
        let hint = format!("The sandbox may be the cause; {way_out}");
        SIGNS.iter().any(|sign| output.contains(sign)).then_some(hint)
    }

    /// Confines `command` to the folders and rules of this moment.
    pub async fn apply(
        &self,
        command: Command,
        launcher: &Launcher,
        context: &Context,
    ) -> Result<Command> {
        let Some(settings) = self.settings.clone() else { return Ok(command) };
        let temp = launcher.sandbox_temp()?;
        let mut command =
            command.variables([("TMPDIR", &temp)]).without(&settings.secret_variables);
        let network = match launcher.gateway_helper().cloned() {
            _ if settings.domains.allows_all() => Network::Open,
            Some(helper) if settings.domains.needs_proxy() => {
                let (gateway, line) = Gateway::open()?;
                proxy::start(gateway, settings.domains.clone(), Arc::clone(&context.policy));
                command = command.variables(proxy::variables());
                Network::Gated { helper, line }
            }
            _ => Network::Closed,
        };
        let (unix_sockets, context) = (settings.unix_sockets, context.clone());
        let layout = in_background(move || survey::layout(&settings, temp, &context)).await?;
        Ok(command.confined(Confinement { layout, network, unix_sockets }))
    }
}
