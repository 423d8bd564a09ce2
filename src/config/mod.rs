//! What a run learns from its surroundings: variables, folders, settings, trust and text files.

pub mod atomic;
pub mod clock;
mod environment;
mod paths;
mod power;
mod settings;
pub mod text;
pub mod trust;

pub use environment::Environment;
pub use paths::Paths;
pub use power::Power;
pub use settings::{Layer, Scope, Settings, SettingsSources};

/// The surroundings of one run, read once at its start.
#[derive(Clone)]
pub struct Config {
    pub env: Environment,
    pub paths: Paths,
    pub settings: Settings,
}
