//! The `apiKeyHelper` setting: a command that prints a key, run again when the key is old or refused.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use async_trait::async_trait;
use reqwest::header::{AUTHORIZATION, HeaderMap};
use tokio::sync::Mutex;

use super::server::{API_KEY, secret};
use super::variable;
use crate::config::Config;
use crate::model::{KeySource, ModelError};
use crate::process::{Command, Launcher, RunOptions, Streams};

const LIFETIME_MS: u64 = 5 * 60 * 1000;
/// Long enough to unlock a password manager.
const TIMEOUT: Duration = Duration::from_secs(120);

pub struct KeyHelper {
    launcher: Launcher,
    command: Command,
    lifetime: Duration,
    /// The lock is held while the command runs, so that many requests share one run of it.
    latest: Mutex<Option<(HeaderMap, Instant)>>,
}

impl KeyHelper {
    /// Gets the first key, so that a broken helper is reported before any work is done.
    pub async fn start(line: String, config: &Config) -> Result<Self> {
        let variables = config.env.iter().map(|(name, value)| (name.into(), value.into()));
        let lifetime = variable(&config.env, "CLAUDE_CODE_API_KEY_HELPER_TTL_MS")?;
        let helper = Self {
            launcher: Launcher::new(variables.collect()),
            // In the working folder, a relative name would let a project supply the program.
            command: Command::shell(line, &config.paths.home),
            lifetime: Duration::from_millis(lifetime.unwrap_or(LIFETIME_MS)),
            latest: Mutex::default(),
        };
        helper.headers(None).await?;
        Ok(helper)
    }

    async fn run(&self) -> Result<HeaderMap> {
        let options =
            RunOptions { streams: Streams::Split, timeout: Some(TIMEOUT), ..RunOptions::default() };
        let run = self.launcher.run(&self.command, options).await.context("could not start")?;
        ensure!(run.ending.is_success(), "{}\n{}", run.ending, run.stderr.trim());
        let key = run.stdout.trim();
        ensure!(!key.is_empty(), "printed no key");
        let value = |text: &str| secret(text).context("printed more than a key");
        // It may be a key or a gateway's token, so it goes as both.
        let headers = [(API_KEY, value(key)?), (AUTHORIZATION, value(&format!("Bearer {key}"))?)];
        Ok(headers.into_iter().collect())
    }
}

#[async_trait]
impl KeySource for KeyHelper {
    async fn headers(&self, refused: Option<&HeaderMap>) -> Result<HeaderMap, ModelError> {
        let mut latest = self.latest.lock().await;
        match &*latest {
            Some((headers, made)) if made.elapsed() < self.lifetime && refused != Some(headers) => {
                Ok(headers.clone())
            }
            _ => {
                let failed = |error| ModelError::Setup(format!("apiKeyHelper {error:#}"));
                let headers = self.run().await.map_err(failed)?;
                *latest = Some((headers.clone(), Instant::now()));
                Ok(headers)
            }
        }
    }
}
