//! Getting a URL, with the rules applied to every host on the way.

use std::net::SocketAddr;

use anyhow::{Context as _, Result, bail, ensure};
use reqwest::header::{ACCEPT, CONTENT_TYPE, LOCATION};
use reqwest::{Response, StatusCode, redirect};
use serde_json::json;
use url::Url;

use super::{NAME, address, check_form};
use crate::model::Network;
use crate::permission::{Action, Decision, Policy, Request};
use crate::tools::Context;

const REDIRECT_LIMIT: usize = 10;
const SIZE_LIMIT: usize = 10 << 20;

pub struct Download {
    /// Where the redirects led.
    pub url: Url,
    pub status: StatusCode,
    /// In lower case, with its parameters.
    pub content_type: String,
    pub body: Vec<u8>,
}

/// The gate has let `asked` through.
pub async fn get(asked: &Url, context: &Context) -> Result<Download> {
    let Context { config, policy, .. } = context;
    let network = Network::new(|name| config.env.get(name).map(str::to_owned));
    let mut url = asked.clone();
    for _ in 0..=REDIRECT_LIMIT {
        let response = request(&url, &network, policy).await?;
        let location = response.headers().get(LOCATION);
        let Some(location) = location.filter(|_| response.status().is_redirection()) else {
            return receive(url, response).await;
        };
        let location = String::from_utf8_lossy(location.as_bytes());
        url = url.join(&location).with_context(|| format!("it redirects to `{location}`"))?;
        admit(&url, asked, policy).with_context(|| format!("it redirects to {url}"))?;
    }
    bail!("it redirects more than {REDIRECT_LIMIT} times")
}

/// A yes to one URL covers its host. Any other host needs a rule, or a call and a question of its own.
fn admit(url: &Url, asked: &Url, policy: &Policy) -> Result<()> {
    check_form(url)?;
    let (input, action) = (json!({"url": url.as_str()}), Action::Fetch(url.clone()));
    let verdict = policy.judge(&Request { tool: NAME, input: &input, action: &action });
    match verdict.decision {
        Decision::Deny => bail!("that is refused: {}", verdict.reason),
        Decision::Ask if url.host() != asked.host() => {
            bail!("that host needs approval; call {NAME} with that URL to ask for it")
        }
        _ => Ok(()),
    }
}

async fn request(url: &Url, network: &Network, policy: &Policy) -> Result<Response> {
    let host = url.host_str().unwrap_or_default();
    let addresses = address::resolve(url).await;
    if let Some(private) = address::first_private(&addresses).filter(|_| !policy.names_host(url)) {
        bail!(
            "{private} is a private address, which only the rule `WebFetch(domain:{host})` opens"
        );
    }
    let sockets: Vec<SocketAddr> = addresses.iter().map(|address| (*address, 0).into()).collect();
    let client =
        network.client().redirect(redirect::Policy::none()).resolve_to_addrs(host, &sockets);
    let request = client.build()?.get(url.clone());
    match request.header(ACCEPT, "text/markdown, text/html;q=0.9, */*;q=0.8").send().await {
        Err(_) if addresses.is_empty() => bail!("the host {host} could not be found"),
        sent => Ok(sent.map_err(reqwest::Error::without_url)?),
    }
}

async fn receive(url: Url, mut response: Response) -> Result<Download> {
    let too_large = || format!("it is larger than the limit of {} MB", SIZE_LIMIT >> 20);
    ensure!(response.content_length().unwrap_or(0) <= SIZE_LIMIT as u64, too_large());
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.context("the answer broke off")? {
        ensure!(body.len() + chunk.len() <= SIZE_LIMIT, too_large());
        body.extend_from_slice(&chunk);
    }
    let content_type = response.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let content_type = content_type.unwrap_or_default().to_lowercase();
    Ok(Download { url, status: response.status(), content_type, body })
}
