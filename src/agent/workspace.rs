//! What a run finds on disk, less the powers that the project is not trusted with.

use std::sync::Arc;

use anyhow::Result;

use crate::catalog::{Catalog, Discovery};
use crate::config::trust::{Trust, settings_powers};
use crate::config::{Config, Power};
use crate::permission::{Policy, PolicyFlags};
use crate::tools::mcp;

pub struct Workspace {
    /// Its settings hold no untrusted power.
    pub config: Arc<Config>,
    pub catalog: Arc<Catalog>,
    pub policy: Policy,
    pub trust: Trust,
    /// What the project's settings ask for, and do not get.
    pub withheld: Vec<Power>,
    /// Rules and keys that were left out.
    pub notices: Vec<String>,
    pub sources: Sources,
}

/// What a [`Workspace`] is made from.
#[derive(Clone)]
pub struct Sources {
    /// With every setting, trusted or not.
    pub config: Config,
    pub trust: Trust,
    pub discovery: Discovery,
    pub rules: PolicyFlags,
}

impl Workspace {
    pub fn open(sources: Sources) -> Result<Self> {
        let (settings, withheld) = sources.trust.admit(&sources.config.settings);
        let Config { env, paths, .. } = &sources.config;
        let config = Arc::new(Config { env: env.clone(), paths: paths.clone(), settings });
        let (policy, notices) = Policy::new(&config, &sources.rules)?;
        let catalog = Arc::new(Catalog::discover(&config, &sources.discovery));
        let trust = sources.trust.clone();
        Ok(Self { config, catalog, policy, trust, withheld, notices, sources })
    }

    /// All that the project's files ask for, trusted or not. It reads every one of them.
    pub fn powers(&self) -> Vec<Power> {
        let mut powers = settings_powers(&self.sources.config.settings);
        powers.extend(mcp::project_powers(&self.config));
        powers.extend(self.catalog.powers());
        powers
    }
}
