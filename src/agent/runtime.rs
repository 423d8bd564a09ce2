//! What all the conversations of one process share.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use anyhow::Result;

use super::hooks::Hooks;
use super::role::{self, Role};
use super::worktree::Worktrees;
use super::{Asker, Event, Setup, Spend, View, Workspace};
use crate::catalog::Catalog;
use crate::config::{Power, Scope};
use crate::model::{Model, Models, Provider};
use crate::permission::{Mode, Policy};
use crate::process::{Launcher, lock};
use crate::session::{Ledger, Store};
use crate::tools::mcp::{self, HostChannel, McpFlags, Servers};
use crate::tools::shell;

/// Whoever watches a run and, if anyone can, answers its questions.
#[derive(Clone)]
pub struct Front {
    pub view: Arc<dyn View>,
    pub asker: Option<Arc<dyn Asker>>,
}

/// What a [`Runtime`] starts from.
pub struct Parts {
    pub workspace: Workspace,
    pub setup: Setup,
    pub front: Front,
    pub models: Models,
    /// `None` in a dry run.
    pub provider: Option<Arc<dyn Provider>>,
    /// The way to the MCP servers that live in a host program.
    pub host: Option<Arc<dyn HostChannel>>,
}

pub struct Runtime {
    pub workspace: Workspace,
    pub setup: Setup,
    pub front: Front,
    pub models: Models,
    pub provider: Option<Arc<dyn Provider>>,
    pub launcher: Arc<Launcher>,
    pub store: Store,
    pub hooks: Hooks,
    pub servers: Servers,
    pub worktrees: Worktrees,
    pub(super) ledger: Ledger,
    /// So that the user is told only once.
    pub(super) ledger_failed: AtomicBool,
    /// What `--agent` makes of the main conversation.
    pub(super) role: Role,
    /// Held while a question is open, so that they come one at a time.
    pub(super) floor: tokio::sync::Mutex<()>,
    /// Whether some power of the project is left out for lack of trust.
    pub(super) distrusts: bool,
    pub(super) spend: Mutex<Spend>,
    model: Mutex<Arc<Model>>,
    policy: Mutex<Arc<Policy>>,
}

impl Runtime {
    /// Settles trust, then starts what the settings ask for.
    pub async fn start(parts: Parts) -> Result<Self> {
        let Parts { mut workspace, setup, front, models, provider, host } = parts;
        let tell = |notices: &[String]| notices.iter().for_each(|notice| front.notice(notice));
        let untrusted = settle_trust(&mut workspace, &setup, &front).await?;
        tell(&workspace.notices);
        tell(&workspace.catalog.problems().iter().map(ToString::to_string).collect::<Vec<_>>());
        Arc::make_mut(&mut workspace.catalog).add(role::given(&setup.agents)?);

        let Workspace { config, catalog, .. } = &workspace;
        let role = match &setup.agent {
            Some(name) => Role::named(catalog, name)?,
            None => Role::default(),
        };
        let name = setup.model.as_ref().or(role.model.as_ref()).unwrap_or(&setup.default_model);
        let (model, notice) = models.resolve(name);
        tell(notice.as_slice());
        setup.limits.check_budget(&Spend::default(), &model)?;

        let mut policy = workspace.policy.clone();
        let (launcher, notices) = shell::launcher(config, &policy, setup.sandbox)?;
        tell(&notices);
        policy.add_readable(launcher.temp_folder());
        let bare = workspace.sources.discovery.bare;
        let (hooks, notices) = match setup.rehearsal || bare {
            true => (Hooks::none(config, Arc::clone(&launcher)), Vec::new()),
            false => Hooks::load(config, catalog, Arc::clone(&launcher)),
        };
        tell(&notices);
        let flags = McpFlags {
            configs: if setup.rehearsal { Vec::new() } else { setup.mcp_configs.clone() },
            strict: setup.strict_mcp || setup.rehearsal || bare,
            skipped: [Scope::User, Scope::Project, Scope::Local]
                .into_iter()
                .filter(|scope| !workspace.sources.discovery.scopes.contains(scope))
                .collect(),
            project_trusted: workspace.trust.covers(&mcp::project_powers(config)),
        };
        let (servers, notices) = Servers::start(config, catalog, &launcher, &flags, host).await?;
        tell(&notices);
        let (store, ledger) = (Store::new(&config.paths.state), Ledger::new(&config.paths.state));
        let allowance = config.settings.personal().get("dailySpendWarningUsd")?;
        tell(allowance.and_then(|dollars| ledger.daily_warning(dollars)).as_slice());
        Arc::make_mut(&mut workspace.catalog).add(servers.prompts());

        Ok(Self {
            store,
            ledger,
            ledger_failed: AtomicBool::new(false),
            distrusts: !untrusted.is_empty(),
            model: Mutex::new(model),
            policy: Mutex::new(Arc::new(policy)),
            spend: Mutex::default(),
            floor: tokio::sync::Mutex::default(),
            worktrees: Worktrees::default(),
            workspace,
            setup,
            front,
            models,
            provider,
            launcher,
            hooks,
            servers,
            role,
        })
    }

    /// Ends every server and process that the run started.
    pub async fn shutdown(&self) {
        self.servers.shutdown().await;
        self.launcher.shutdown();
    }

    pub fn model(&self) -> Arc<Model> {
        Arc::clone(&lock(&self.model))
    }

    /// It takes effect with the next request.
    pub fn set_model(&self, name: &str) {
        *lock(&self.model) = self.resolve_model(name);
    }

    pub fn policy(&self) -> Arc<Policy> {
        Arc::clone(&lock(&self.policy))
    }

    pub fn change_policy<T>(&self, change: impl FnOnce(&mut Policy) -> T) -> T {
        change(Arc::make_mut(&mut lock(&self.policy)))
    }

    pub fn set_mode(&self, mode: Mode) -> Result<()> {
        self.change_policy(|policy| policy.set_mode(mode))
    }

    /// What every conversation has cost so far.
    pub fn spend(&self) -> Spend {
        lock(&self.spend).clone()
    }

    /// The catalog as it is on disk now.
    pub(super) fn rediscover(&self) -> Result<Catalog> {
        let Workspace { config, sources, .. } = &self.workspace;
        let mut catalog = Catalog::discover(config, &sources.discovery);
        catalog.add(role::given(&self.setup.agents)?.into_iter().chain(self.servers.prompts()));
        Ok(catalog)
    }

    pub(super) fn resolve_model(&self, name: &str) -> Arc<Model> {
        let (model, notice) = self.models.resolve(name);
        notice.iter().for_each(|notice| self.front.notice(notice));
        model
    }

    /// Whether the project may use `powers`. If that is new, it asks.
    pub(super) async fn trusts(&self, powers: &[Power]) -> bool {
        let _floor = self.floor.lock().await;
        self.front.obtain_trust(&self.workspace, powers).await
    }
}

impl Front {
    pub fn notice(&self, text: &str) {
        self.view.show(None, Event::Notice(text));
    }

    /// One question covers all that the project asks for, and not just what is `needed` now.
    async fn obtain_trust(&self, workspace: &Workspace, needed: &[Power]) -> bool {
        let trust = &workspace.trust;
        if trust.covers(needed) {
            return true;
        }
        let Some(asker) = &self.asker else { return false };
        let mut powers = workspace.powers();
        let unlisted = needed.iter().filter(|power| !powers.contains(power));
        powers.extend(unlisted.cloned().collect::<Vec<_>>());
        let agreed = asker.trust(&powers, &trust.review(&powers)).await;
        if agreed && let Err(error) = trust.grant(&powers) {
            self.notice(&format!("{error:#}; the trust holds for this run only"));
        }
        agreed
    }

    /// Says which files' powers are left out.
    pub(super) fn distrust(&self, workspace: &Workspace, powers: &[Power]) {
        let paths = &workspace.config.paths;
        let mut files: Vec<_> = powers.iter().map(|power| paths.short(&power.source)).collect();
        files.dedup();
        self.notice(&format!(
            "the powers in {} are left out, as they lack your trust\n\
             Review them with `claude-cli trust`, or pass --trust for one run.",
            files.join(", ")
        ));
    }
}

/// Asks about the powers that act from the start, and gives those that stay untrusted.
async fn settle_trust(
    workspace: &mut Workspace,
    setup: &Setup,
    front: &Front,
) -> Result<Vec<Power>> {
    let mut wanted = workspace.withheld.clone();
    if !setup.strict_mcp && !workspace.sources.discovery.bare {
        wanted.extend(mcp::project_powers(&workspace.config));
    }
    let plugins = workspace.catalog.plugins().iter().filter(|plugin| plugin.in_project);
    wanted.extend(plugins.flat_map(|plugin| plugin.powers()));
    if !front.obtain_trust(workspace, &wanted).await {
        wanted.retain(|power| !workspace.trust.covers(std::slice::from_ref(power)));
        front.distrust(workspace, &wanted);
        return Ok(wanted);
    }
    if !workspace.withheld.is_empty() {
        *workspace = Workspace::open(workspace.sources.clone())?;
    }
    Ok(Vec::new())
}
