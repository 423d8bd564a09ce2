//! The model, the key and the server, tried as a run would use them.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::{Finding, Status};
use crate::cli::provider::{Api, ModelFlags};
use crate::config::Config;
use crate::model::{Block, Message, Model, ModelError, Options, Provider, Request};

/// Long enough for a local server to load its model.
const PATIENCE: Duration = Duration::from_secs(30);

pub async fn examine(
    flags: &ModelFlags,
    config: &Config,
    offline: bool,
) -> Vec<(&'static str, Finding)> {
    let models = match flags.options(config).and_then(|_| flags.models(config)) {
        Ok(models) => models,
        Err(error) => return vec![("model", Status::Fail.because(error))],
    };
    let (model, notice) = models.resolve(&flags.model_name(config));
    let unpriced = (!model.has_price())
        .then(|| "its price is not known, so costs are left out; see the `models` setting".into());
    let about_model =
        ("model", Finding::noting(model.id.clone(), notice.into_iter().chain(unpriced)));

    let (api, place) = match server(flags, config) {
        Ok(server) => server,
        Err(error) => return vec![about_model, ("endpoint", Status::Fail.because(error))],
    };
    // The first failure is the news; waiting out the retries would only delay it.
    let mut impatient = Config {
        env: config.env.clone(),
        paths: config.paths.clone(),
        settings: config.settings.clone(),
    };
    impatient.env.set("CLAUDE_CODE_MAX_RETRIES", "0");
    let untried = Status::Skip.because(format!("{place} was not tried"));
    let (key, endpoint) = match flags.connect(&impatient, &models).await {
        Err(error) => (Status::Fail.because(error), untried),
        Ok(_) if offline => (key_source(api, config), untried),
        Ok(provider) => (key_source(api, config), visit(&*provider, &model, &place).await),
    };
    vec![about_model, ("key", key), ("endpoint", endpoint)]
}

fn server(flags: &ModelFlags, config: &Config) -> Result<(Api, String)> {
    let api = Api::chosen(flags.provider, config)?;
    let url = api.base_url(&config.env)?;
    Ok((api, url.origin().ascii_serialization() + url.path().trim_end_matches('/')))
}

fn key_source(api: Api, config: &Config) -> Finding {
    let (variables, otherwise): (&[&str], _) = match api {
        Api::Anthropic => (
            &["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"],
            "from `apiKeyHelper` or a custom header",
        ),
        Api::OpenAi => (&["OPENAI_API_KEY"], "none is sent"),
    };
    let set: Vec<&str> =
        variables.iter().copied().filter(|name| config.env.get(name).is_some()).collect();
    Status::Ok.because(if set.is_empty() {
        otherwise.into()
    } else {
        format!("from {}", set.join(" and "))
    })
}

async fn visit(provider: &dyn Provider, model: &Model, place: &str) -> Finding {
    let started = Instant::now();
    match tokio::time::timeout(PATIENCE, probe(provider, model)).await {
        Ok(Ok(what)) => {
            Status::Ok.because(format!("{place} {what} in {} ms", started.elapsed().as_millis()))
        }
        Ok(Err(error)) => Status::Fail.because(format!("{place}: {error}")),
        Err(_) => Status::Fail.because(format!("{place} did not answer within {PATIENCE:?}")),
    }
}

/// Counting tokens is free. Only a server that cannot count is asked for a few words.
async fn probe(provider: &dyn Provider, model: &Model) -> Result<&'static str, ModelError> {
    let request = Request {
        model,
        system: "",
        tools: &[],
        messages: &[Message::user(vec![Block::text("Say OK.")])],
        options: &Options { max_tokens: Some(16), ..Options::default() },
        conversation: "",
    };
    match provider.count_tokens(&request).await {
        Ok(_) => Ok("counted a prompt's tokens"),
        Err(error)
            if matches!(error, ModelError::Setup(_))
                || matches!(error.status(), Some(404 | 405 | 501)) =>
        {
            provider.complete(&request, &|_| {}).await.map(|_| "answered a short prompt")
        }
        Err(error) => Err(error),
    }
}
