//! Which server to talk to, and with what key. A project's files have no say in either.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderName, HeaderValue};
use url::Url;

use super::key_helper::KeyHelper;
use super::variable;
use crate::config::{Config, Environment};
use crate::model::{Anthropic, Endpoint, KeySource, Network, OpenAi, Provider};

pub const API_KEY: HeaderName = HeaderName::from_static("x-api-key");
const IDLE_MS: u64 = 300_000;
const CLOUDS: [&str; 3] =
    ["CLAUDE_CODE_USE_BEDROCK", "CLAUDE_CODE_USE_VERTEX", "CLAUDE_CODE_USE_FOUNDRY"];

const NO_KEY: &str = "\
there is no API key. To get going, do one of these:
- export ANTHROPIC_API_KEY=...   (keys are made at https://platform.claude.com)
- use a local server, such as Ollama, with --model NAME and any token:
    export ANTHROPIC_BASE_URL=http://localhost:11434 ANTHROPIC_AUTH_TOKEN=local
- add --dry-run to see what would be sent, or --replay FILE to run scripted turns";

const NO_OPENAI_KEY: &str = "\
there is no API key: set OPENAI_API_KEY, or point OPENAI_BASE_URL at a server that needs none,
such as http://localhost:11434/v1 for Ollama";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Api {
    Anthropic,
    #[value(name = "openai")]
    OpenAi,
}

impl Api {
    pub fn chosen(flag: Option<Self>, config: &Config) -> Result<Self> {
        let setting: Option<String> = config.settings.personal().get("provider")?;
        match (flag, config.env.get("CLAUDE_CLI_PROVIDER").or(setting.as_deref())) {
            (None, Some(name)) => Self::from_str(name, true)
                .map_err(|_| anyhow!("`{name}` is not a provider; use anthropic or openai")),
            (flag, _) => Ok(flag.unwrap_or(Self::Anthropic)),
        }
    }

    pub fn base_url(self, env: &Environment) -> Result<Url> {
        let (name, default) = match self {
            Self::Anthropic => ("ANTHROPIC_BASE_URL", "https://api.anthropic.com"),
            Self::OpenAi => ("OPENAI_BASE_URL", "https://api.openai.com/v1"),
        };
        // Prompts meant for a company's own cloud must not go elsewhere unnoticed.
        let cloud = CLOUDS.into_iter().find(|cloud| env.is_on(cloud));
        if let (Some(cloud), None) = (cloud, env.get(name)) {
            bail!("{cloud} is not supported: unset it, or point {name} at a gateway to that cloud");
        }
        let url = Url::parse(env.get(name).unwrap_or(default).trim()).ok();
        let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
        url.with_context(|| format!("{name} must be a URL that starts with http:// or https://"))
    }

    pub(super) async fn connect(self, config: &Config) -> Result<Arc<dyn Provider>> {
        Ok(match self {
            Self::Anthropic => Arc::new(anthropic(config).await?),
            Self::OpenAi => Arc::new(OpenAi::new(self.endpoint(config).await?)),
        })
    }

    async fn endpoint(self, config: &Config) -> Result<Endpoint> {
        let env = &config.env;
        let (base, headers) = (self.base_url(env)?, self.headers(env)?);
        let has_key = headers.contains_key(API_KEY) || headers.contains_key(AUTHORIZATION);
        let mut key_source: Option<Arc<dyn KeySource>> = None;
        match self {
            _ if has_key => {}
            Self::OpenAi => ensure!(env.get("OPENAI_BASE_URL").is_some(), NO_OPENAI_KEY),
            Self::Anthropic => {
                let command = config.settings.personal().get("apiKeyHelper")?.context(NO_KEY)?;
                key_source = Some(Arc::new(KeyHelper::start(command, config).await?));
            }
        }
        let idle = variable(env, "API_TIMEOUT_MS")?.filter(|&ms| ms > 0).unwrap_or(IDLE_MS);
        let network = Network::new(|name| env.get(name).map(str::to_owned));
        Ok(Endpoint::new(&network, base, headers, key_source, Duration::from_millis(idle))?)
    }

    fn headers(self, env: &Environment) -> Result<HeaderMap> {
        let keys: &[_] = match self {
            Self::Anthropic => &[
                ("ANTHROPIC_API_KEY", API_KEY, ""),
                ("ANTHROPIC_AUTH_TOKEN", AUTHORIZATION, "Bearer "),
            ],
            Self::OpenAi => &[("OPENAI_API_KEY", AUTHORIZATION, "Bearer ")],
        };
        let mut headers = HeaderMap::new();
        for (variable, header, scheme) in keys {
            if let Some(key) = env.get(variable).map(str::trim).filter(|key| !key.is_empty()) {
                let value = secret(&format!("{scheme}{key}"));
                headers.insert(header, value.with_context(|| format!("{variable} is not a key"))?);
            }
        }
        if self == Self::Anthropic {
            headers
                .extend(custom_headers(env.get("ANTHROPIC_CUSTOM_HEADERS").unwrap_or_default())?);
        }
        Ok(headers)
    }
}

pub async fn anthropic(config: &Config) -> Result<Anthropic> {
    let endpoint = Api::Anthropic.endpoint(config).await?;
    Ok(Anthropic { endpoint, caches: !config.env.is_on("DISABLE_PROMPT_CACHING") })
}

/// An error names a line by its number alone, since it may hold a secret.
fn custom_headers(lines: &str) -> Result<HeaderMap> {
    let header = |(index, line): (usize, &str)| {
        let parsed = line.split_once(':').and_then(|(name, value)| {
            Some((name.trim().parse::<HeaderName>().ok()?, secret(value.trim()).ok()?))
        });
        let number = index + 1;
        parsed.with_context(|| {
            format!("ANTHROPIC_CUSTOM_HEADERS: line {number} is not `Name: value`")
        })
    };
    lines.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()).map(header).collect()
}

/// A header's value that no log shows.
pub fn secret(text: &str) -> Result<HeaderValue> {
    let mut value = HeaderValue::from_str(text)
        .map_err(|_| anyhow!("it holds a line break or another control character"))?;
    value.set_sensitive(true);
    Ok(value)
}
