//! From flags, variables and settings to a model, its options and the provider that serves it.

mod key_helper;
mod server;

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, ValueEnum, value_parser};

use super::misuse;
use crate::config::{Config, Environment, text};
use crate::model::{
    Effort, Fallback, Models, Options, Provider, Recorder, Replay, Retries, Retrying, Thinking,
    ToolChoice,
};
use crate::ui;
pub use server::{Api, anthropic};

const MODEL: &str = "Model";
const FAMILIES: [&str; 4] = ["fable", "opus", "sonnet", "haiku"];
const REPLAY_LIMIT: u64 = 256 << 20;

#[derive(Args, Clone, Debug, Default)]
pub struct ModelFlags {
    /// sonnet (the default), opus, haiku, fable, or any model's id [env: ANTHROPIC_MODEL]
    #[arg(long, value_name = "NAME", value_parser = not_blank, help_heading = MODEL)]
    pub model: Option<String>,
    /// How hard it works: low, medium, high, xhigh or max
    #[arg(long, value_name = "LEVEL", help_heading = MODEL)]
    pub effort: Option<Effort>,
    /// The most tokens in one reply
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), help_heading = MODEL)]
    pub max_tokens: Option<u32>,
    /// Use this model while the first is overloaded or missing
    #[arg(long, value_name = "NAME", value_parser = not_blank, help_heading = MODEL)]
    pub fallback_model: Option<String>,
    /// The API that the server speaks [env: CLAUDE_CLI_PROVIDER]
    #[arg(long, value_name = "API", ignore_case = true, help_heading = MODEL)]
    pub provider: Option<Api>,
    /// Save the model's turns, for --replay
    #[arg(long, value_name = "FILE", help_heading = MODEL)]
    pub record: Option<PathBuf>,
    /// Take the model's turns from a file; tools run for real, and no key is needed
    #[arg(long, value_name = "FILE", conflicts_with = "record", help_heading = MODEL)]
    pub replay: Option<PathBuf>,

    /// Whether the model thinks before it answers
    #[arg(long, value_name = "MODE", hide_short_help = true, help_heading = MODEL)]
    pub thinking: Option<ThinkingMode>,
    /// A budget for thinking; 0 turns it off [env: MAX_THINKING_TOKENS]
    #[arg(long, value_name = "N", hide_short_help = true, help_heading = MODEL)]
    pub max_thinking_tokens: Option<u32>,
    /// Whether thinking comes with its text
    #[arg(long, value_name = "MODE", value_parser = ["summarized", "omitted"], hide_short_help = true, help_heading = MODEL)]
    pub thinking_display: Option<String>,
    /// The randomness of sampling, from 0 to 2
    #[arg(long, value_name = "X", value_parser = up_to::<2>, hide_short_help = true, help_heading = MODEL)]
    pub temperature: Option<f64>,
    /// Sample from this share of the likeliest tokens, from 0 to 1
    #[arg(long, value_name = "X", value_parser = up_to::<1>, hide_short_help = true, help_heading = MODEL)]
    pub top_p: Option<f64>,
    /// End the reply before this text
    #[arg(long, value_name = "TEXT", value_parser = not_blank, hide_short_help = true, help_heading = MODEL)]
    pub stop: Vec<String>,
    /// auto, none, any, or the tool that the first reply must call
    #[arg(long, value_name = "CHOICE", hide_short_help = true, help_heading = MODEL)]
    pub tool_choice: Option<ToolChoice>,
    /// Beta features to ask the API for [env: ANTHROPIC_BETAS]
    #[arg(long, value_name = "LIST", hide_short_help = true, help_heading = MODEL)]
    pub betas: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum ThinkingMode {
    #[value(alias = "enabled")]
    Adaptive,
    Disabled,
}

impl ModelFlags {
    pub fn model_name(&self, config: &Config) -> String {
        let variable = || config.env.get("ANTHROPIC_MODEL").map(str::to_owned);
        // `models` reports a setting of the wrong type.
        let setting = || config.settings.get("model").ok().flatten();
        self.model.clone().or_else(variable).or_else(setting).unwrap_or_else(|| "sonnet".into())
    }

    pub fn models(&self, config: &Config) -> Result<Models> {
        config.settings.get::<String>("model").map_err(misuse)?;
        let mut models = Models::default();
        for layer in &config.settings.personal().layers {
            let entries = layer.get("models").map_err(misuse)?.unwrap_or_default();
            let place = layer.path.display();
            models.extend(entries).map_err(|why| misuse(anyhow!("{place}: `models`: {why}")))?;
        }
        let (main, _) = models.resolve(&self.model_name(config));
        for family in FAMILIES {
            let variable = format!("ANTHROPIC_DEFAULT_{}_MODEL", family.to_uppercase());
            // A server with some other model has no `haiku` to give a skill that asks for one.
            let stand_in = !main.is_claude() && models.resolve(family).0.is_claude();
            if let Some(id) = config.env.get(&variable).or(stand_in.then_some(&main.id)) {
                models.alias(family, id);
            }
        }
        Ok(models)
    }

    pub fn options(&self, config: &Config) -> Result<Options> {
        let env = &config.env;
        let budget = self.max_thinking_tokens.or(variable(env, "MAX_THINKING_TOKENS")?);
        let thinking = match (self.thinking, budget) {
            (Some(ThinkingMode::Disabled), _) | (None, Some(0)) => Some(Thinking::Disabled),
            (_, Some(tokens @ 1..)) => Some(Thinking::Budget(tokens)),
            (mode, _) => mode.map(|_| Thinking::Adaptive),
        };
        let max_tokens = variable(env, "CLAUDE_CODE_MAX_OUTPUT_TOKENS")?.filter(|&max| max > 0);
        let effort = config.settings.get("effortLevel").map_err(misuse)?;
        let betas = self.betas.iter().map(String::as_str).chain(env.get("ANTHROPIC_BETAS"));
        let betas = betas.flat_map(|list| list.split([',', ' '])).filter(|name| !name.is_empty());
        Ok(Options {
            max_tokens: self.max_tokens.or(max_tokens),
            effort: self.effort.or(effort),
            tool_choice: self.tool_choice.clone().unwrap_or_default(),
            thinking,
            thinking_display: self.thinking_display.clone(),
            temperature: self.temperature,
            top_p: self.top_p,
            stop: self.stop.clone(),
            betas: betas.map(str::to_owned).collect(),
            ..Options::default()
        })
    }

    /// Sends nothing, but starts to load TLS roots, so it pays to call it early.
    pub async fn connect(&self, config: &Config, models: &Models) -> Result<Arc<dyn Provider>> {
        if let Some(path) = &self.replay {
            return Ok(Arc::new(replay(path, config).map_err(misuse)?));
        }
        self.fortify(self.server(config).await?, Retries::Usual, config, models)
    }

    /// The bare client, which gives up at the first fault.
    pub async fn server(&self, config: &Config) -> Result<Arc<dyn Provider>> {
        let api = Api::chosen(self.provider, config).map_err(misuse)?;
        api.connect(config).await.map_err(misuse)
    }

    /// Adds retries, and the fallback and the recording that the flags ask for.
    pub fn fortify(
        &self,
        server: Arc<dyn Provider>,
        retries: Retries,
        config: &Config,
        models: &Models,
    ) -> Result<Arc<dyn Provider>> {
        self.check(config, models).map_err(misuse)?;
        let limit = variable(&config.env, "CLAUDE_CODE_MAX_RETRIES")?;
        let retries = limit.map_or(retries, Retries::AtMost);
        let provider: Arc<dyn Provider> = match &self.fallback_model {
            Some(name) => Arc::new(Fallback::new(server, retries, models.resolve(name).0)),
            None => Arc::new(Retrying::new(server, retries)),
        };
        let Some(path) = &self.record else { return Ok(provider) };
        let recorder = Recorder::create(provider, path, &config.paths.cwd);
        let recorder = recorder.with_context(|| format!("cannot write {}", path.display()));
        Ok(Arc::new(recorder.map_err(misuse)?))
    }

    /// Says which options will not be sent, since they would be refused.
    fn check(&self, config: &Config, models: &Models) -> Result<()> {
        let api = Api::chosen(self.provider, config)?;
        let name = self.model_name(config);
        let (model, _) = models.resolve(&name);
        ensure!(
            api == Api::Anthropic || self.model.is_some() || name != "sonnet" || !model.is_claude(),
            "name the server's model with --model, or with `model` in your settings"
        );
        let options = self.options(config)?;
        let mut ignored = model.ignores(&options);
        if api == Api::OpenAi {
            let thinks = options.thinking.is_some_and(|thinking| thinking != Thinking::Disabled);
            ignored.extend(thinks.then_some("a thinking mode (use --effort)"));
            ignored.extend(options.thinking_display.is_some().then_some("a thinking display"));
            ignored.extend((!options.betas.is_empty()).then_some("betas"));
        }
        if !ignored.is_empty() {
            ui::notice(&format!("{} does not take {}; going on", model.id, ignored.join(" or ")));
        }
        Ok(())
    }
}

fn replay(path: &Path, config: &Config) -> Result<Replay> {
    let name = path.display();
    let json = text::read_argument(path, REPLAY_LIMIT);
    let json = json.with_context(|| format!("cannot read --replay {name}"))?;
    let replay = Replay::parse(&json, &config.paths.cwd);
    let replay = replay.map_err(|why| anyhow!("{name} is not a replay file: {why}"))?;
    ui::notice(&format!("the model's turns are scripted by {name}; tools run for real"));
    Ok(replay)
}

/// The whole number in an environment variable.
fn variable<T: FromStr>(env: &Environment, name: &str) -> Result<Option<T>> {
    let parse = |text: &str| {
        text.trim().parse().map_err(|_| misuse(anyhow!("{name} must be a whole number: `{text}`")))
    };
    env.get(name).map(parse).transpose()
}

fn not_blank(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("it cannot be blank") } else { Ok(text.to_owned()) }
}

fn up_to<const MAX: u8>(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (0.0..=f64::from(MAX)).contains(number));
    number.ok_or_else(|| format!("it must be a number from 0 to {MAX}"))
}
