//! One model: what it costs, and which of a request's options it takes.

use serde::{Deserialize, Serialize};

use crate::model::{Effort, Options, Thinking, Usage};

const DEFAULT_MAX_TOKENS: u32 = 32_000;
const MIN_THINKING_BUDGET: u32 = 1024;
const WEB_SEARCH_DOLLARS: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct Model {
    pub id: String,
    /// How many tokens a prompt may hold.
    pub window: u64,
    pub max_output: u32,
    /// If not, `max_output` is a guess, and a limit that the user names is sent as it is.
    pub(super) knows_max_output: bool,
    pub(super) price: Option<Price>,
    pub(super) long_prompt: Option<LongPrompt>,
    pub(super) efforts: Vec<Effort>,
    pub(super) thinking: Vec<ThinkingKind>,
    pub(super) sampling: bool,
    pub(super) forced_tools: bool,
}

/// Dollars for a million tokens.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Price {
    input: f64,
    output: f64,
    cache_read: Option<f64>,
    cache_write: Option<f64>,
}

/// A request whose prompt is `above` this many tokens costs `factor` times as much.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LongPrompt {
    above: u64,
    factor: f64,
}

/// The API's `thinking.type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ThinkingKind {
    Adaptive,
    Enabled,
    Disabled,
    BetweenTools,
}

impl Model {
    /// What most of today's models have in common.
    pub(super) fn current(id: &str) -> Self {
        Self {
            window: 1_000_000,
            max_output: 128_000,
            knows_max_output: true,
            thinking: vec![ThinkingKind::Adaptive],
            sampling: false,
            ..Self::unknown(id)
        }
    }

    /// It is sent whatever the user asks for, and has no price.
    pub(super) fn unknown(id: &str) -> Self {
        Self {
            id: id.to_owned(),
            window: 200_000,
            max_output: if id.contains("claude") { DEFAULT_MAX_TOKENS } else { 8192 },
            knows_max_output: false,
            price: None,
            long_prompt: None,
            efforts: Effort::ALL.into(),
            thinking: vec![ThinkingKind::Adaptive, ThinkingKind::Enabled, ThinkingKind::Disabled],
            sampling: true,
            forced_tools: true,
        }
    }

    pub fn is_claude(&self) -> bool {
        self.id.contains("claude")
    }

    pub fn has_price(&self) -> bool {
        self.price.is_some()
    }

    /// The list price of one request, in dollars.
    pub fn cost(&self, usage: &Usage) -> Option<f64> {
        let price = self.price?;
        let rates = [
            (usage.input_tokens, price.input),
            (usage.output_tokens, price.output),
            (usage.cache_read_input_tokens, price.cache_read.unwrap_or(price.input / 10.0)),
            (usage.cache_creation_input_tokens, price.cache_write.unwrap_or(price.input * 1.25)),
        ];
        let tokens: f64 = rates.iter().map(|(count, rate)| *count as f64 * rate / 1e6).sum();
        let long = self.long_prompt.filter(|long| usage.prompt_tokens() > long.above);
        let searches = usage.web_searches() as f64 * WEB_SEARCH_DOLLARS;
        Some(tokens * long.map_or(1.0, |long| long.factor) + searches)
    }

    /// The `max_tokens` of a request with these options.
    pub fn max_tokens(&self, options: &Options) -> u32 {
        match options.max_tokens {
            Some(asked) if !self.knows_max_output => asked,
            asked => asked.unwrap_or(DEFAULT_MAX_TOKENS).min(self.max_output),
        }
    }

    /// The highest level that the model has, up to the one asked for.
    pub fn effort(&self, options: &Options) -> Option<Effort> {
        self.efforts.iter().copied().filter(|effort| Some(*effort) <= options.effort).max()
    }

    /// The nearest to the thinking asked for that the model takes, and its budget.
    pub fn thinking(&self, options: &Options) -> Option<(ThinkingKind, Option<u32>)> {
        use ThinkingKind::{Adaptive, BetweenTools, Disabled, Enabled};
        let room = self.max_tokens(options).saturating_sub(1);
        let (choices, budget) = match options.thinking {
            Some(Thinking::Budget(tokens)) => ([Enabled, Adaptive], tokens),
            Some(Thinking::Adaptive) => ([Adaptive, Enabled], room / 2),
            Some(Thinking::Disabled) if self.effort(options) > Some(Effort::High) => return None,
            Some(Thinking::Disabled) => ([Disabled, BetweenTools], 0),
            // The display is a field of `thinking`, so it cannot be sent alone.
            None if options.thinking_display.is_some() => ([Adaptive, Adaptive], 0),
            None => return None,
        };
        let fits = |kind: &ThinkingKind| *kind != Enabled || room >= MIN_THINKING_BUDGET;
        let kind = choices.into_iter().filter(fits).find(|kind| self.thinking.contains(kind))?;
        Some((kind, (kind == Enabled).then(|| budget.clamp(MIN_THINKING_BUDGET, room))))
    }

    /// Whether `temperature` and `top_p` may be sent.
    pub fn samples(&self) -> bool {
        self.sampling
    }

    pub fn forces_tools(&self, options: &Options) -> bool {
        self.forced_tools && !matches!(self.thinking(options), Some((ThinkingKind::Enabled, _)))
    }

    /// What `options` ask for in vain, in words for a notice.
    pub fn ignores(&self, options: &Options) -> Vec<&'static str> {
        let thinking = self.thinking(options);
        let has_budget = matches!(options.thinking, Some(Thinking::Budget(_)));
        let ignored = [
            ("a temperature", options.temperature.is_some() && !self.sampling),
            ("a top-p", options.top_p.is_some() && !self.sampling),
            ("this effort level", options.effort != self.effort(options)),
            ("this thinking mode", options.thinking.is_some() && thinking.is_none()),
            ("a thinking budget", has_budget && matches!(thinking, Some((_, None)))),
            ("a forced tool call", options.tool_choice.is_forced() && !self.forces_tools(options)),
            ("so many output tokens", options.max_tokens > Some(self.max_tokens(options))),
        ];
        ignored.into_iter().filter_map(|(what, is_ignored)| is_ignored.then_some(what)).collect()
    }
}

/// A model as the table and the `models` setting describe it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Entry {
    #[serde(default)]
    pub aliases: Vec<String>,
    /// The model to take the other fields from.
    pub like: Option<String>,
    window: Option<u64>,
    max_output: Option<u32>,
    price: Option<Price>,
    long_prompt: Option<LongPrompt>,
    efforts: Option<Vec<Effort>>,
    thinking: Option<Vec<ThinkingKind>>,
    sampling: Option<bool>,
    forced_tools: Option<bool>,
}

impl Entry {
    pub fn apply(self, id: &str, old: &Model) -> Result<Model, &'static str> {
        let rates = |price: Price| {
            [Some(price.input), Some(price.output), price.cache_read, price.cache_write]
        };
        if self.price.into_iter().flat_map(rates).flatten().any(|rate| rate < 0.0) {
            return Err("a price cannot be negative");
        }
        if self.window == Some(0) || self.max_output == Some(0) {
            return Err("`window` and `maxOutput` must be above zero");
        }
        Ok(Model {
            id: id.to_owned(),
            window: self.window.unwrap_or(old.window),
            max_output: self.max_output.unwrap_or(old.max_output),
            knows_max_output: self.max_output.is_some() || old.knows_max_output,
            price: self.price.or(old.price),
            long_prompt: self.long_prompt.or(old.long_prompt),
            efforts: self.efforts.unwrap_or_else(|| old.efforts.clone()),
            thinking: self.thinking.unwrap_or_else(|| old.thinking.clone()),
            sampling: self.sampling.unwrap_or(old.sampling),
            forced_tools: self.forced_tools.unwrap_or(old.forced_tools),
        })
    }
}
