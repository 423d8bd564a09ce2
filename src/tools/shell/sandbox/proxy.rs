//! The HTTP proxy through which a sandboxed command reaches the allowed domains.

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, copy_bidirectional};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use url::Url;

use crate::config::Config;
use crate::permission::{Action, List, Policy, Request, Rule};
use crate::process::Gateway;
use crate::tools::web::address;

const HEAD_LIMIT: u64 = 64 << 10;
/// Each takes two of our own open files, of which there may be only 1,024.
const CONNECTION_LIMIT: usize = 128;

/// Patterns mean what they do in a `WebFetch(domain:...)` rule.
#[derive(Clone, Default)]
pub struct Domains {
    allowed: Vec<(String, Rule)>,
    denied: Vec<(String, Rule)>,
}

impl Domains {
    pub fn read(config: &Config) -> Result<Self> {
        let read = |key: &str| -> Result<Vec<_>> {
            let parse = |domain: String| {
                let rule = Rule::parse(&format!("WebFetch(domain:{domain})"), List::Allow);
                rule.with_context(|| format!("{key}: `{domain}` is not a domain"))
                    .map(|rule| (domain, rule))
            };
            config.settings.list(key)?.into_iter().map(parse).collect()
        };
        Ok(Self {
            allowed: read("sandbox.network.allowedDomains")?,
            denied: read("sandbox.network.deniedDomains")?,
        })
    }

    pub fn allows_all(&self) -> bool {
        self.denied.is_empty() && self.allowed.iter().any(|(pattern, _)| pattern == "*")
    }

    /// Whether some hosts are to be reached and others not.
    pub fn needs_proxy(&self) -> bool {
        !self.allowed.is_empty() && !self.allows_all()
    }

    /// As for WebFetch, only a pattern that spells the host out may lead to a private address.
    async fn connect(&self, url: &Url, policy: &Policy) -> Result<TcpStream> {
        let (host, action) = (url.host_str().unwrap_or_default(), Action::Fetch(url.clone()));
        let request = Request { tool: "WebFetch", input: &Value::Null, action: &action };
        let fits = |(_, rule): &&(String, Rule)| policy.concerns(rule, &request);
        let allowing: Vec<_> = self.allowed.iter().filter(fits).collect();
        let is_allowed = !allowing.is_empty() && !self.denied.iter().any(|entry| fits(&entry));
        ensure!(is_allowed, "{host} is not among the allowed domains");
        let addresses = address::resolve(url).await;
        let is_named = allowing.iter().any(|(pattern, _)| !pattern.contains('*'));
        ensure!(
            is_named || address::first_private(&addresses).is_none(),
            "{host} has a private address"
        );
        let port = url.port_or_known_default().context("the request names no port")?;
        let sockets: Vec<SocketAddr> = addresses.into_iter().map(|ip| (ip, port).into()).collect();
        TcpStream::connect(&*sockets).await.with_context(|| format!("cannot reach {host}"))
    }
}

/// What points the usual programs at the proxy. Loopback stays the sandbox's own.
pub fn variables() -> impl Iterator<Item = (String, String)> {
    let proxy = format!("http://{}", Gateway::ADDRESS);
    let proxies = ["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"].map(|name| (name, proxy.clone()));
    let all = proxies.into_iter().chain([("NO_PROXY", "localhost,127.0.0.1,::1".into())]);
    all.flat_map(|(name, value)| [(name.to_lowercase(), value.clone()), (name.into(), value)])
}

pub fn start(gateway: Gateway, domains: Domains, policy: Arc<Policy>) {
    let domains = Arc::new(domains);
    let room = Arc::new(Semaphore::new(CONNECTION_LIMIT));
    tokio::spawn(gateway.serve(move |client| {
        let Ok(permit) = Arc::clone(&room).try_acquire_owned() else { return };
        let (domains, policy) = (Arc::clone(&domains), Arc::clone(&policy));
        tokio::spawn(async move {
            // A connection that breaks is the command's to report.
            relay(BufReader::new(client), &domains, &policy).await.ok();
            drop(permit);
        });
    }));
}

async fn relay(mut client: BufReader<TcpStream>, domains: &Domains, policy: &Policy) -> Result<()> {
    let head = Head::parse(&read_head(&mut client).await?)?;
    let mut server = match domains.connect(&head.url, policy).await {
        Ok(server) => server,
        Err(error) => {
            let refusal = format!(
                "HTTP/1.1 403 Refused by the sandbox\r\nConnection: close\r\n\r\nsandbox proxy: {error:#}\n"
            );
            return Ok(client.write_all(refusal.as_bytes()).await?);
        }
    };
    match head.forwarded {
        Some(request) => server.write_all(request.as_bytes()).await?,
        None => client.write_all(b"HTTP/1.1 200 Connected\r\n\r\n").await?,
    }
    copy_bidirectional(&mut client, &mut server).await?;
    Ok(())
}

async fn read_head(client: &mut BufReader<TcpStream>) -> Result<String> {
    let (mut head, mut client) = (String::new(), client.take(HEAD_LIMIT));
    while !head.ends_with("\r\n\r\n") {
        ensure!(client.read_line(&mut head).await? > 0, "the request has no end");
    }
    Ok(head)
}

struct Head {
    url: Url,
    /// What to send to the server, or `None` for a tunnel.
    forwarded: Option<String>,
}

impl Head {
    fn parse(head: &str) -> Result<Self> {
        let mut lines = head.trim_end().lines();
        let words: Vec<&str> = lines.next().unwrap_or_default().split(' ').collect();
        let [method, target, version] = words[..] else { bail!("it is not HTTP") };
        if method == "CONNECT" {
            return Ok(Self { url: format!("https://{target}").parse()?, forwarded: None });
        }
        let url: Url = target.parse()?;
        ensure!(url.scheme() == "http", "only http is forwarded");
        let is_for_us = |line: &str| {
            let line = line.to_ascii_lowercase();
            line.starts_with("proxy-") || line.starts_with("connection:")
        };
        let mut request = format!("{method} {} {version}\r\n", &url[url::Position::BeforePath..]);
        request.extend(lines.filter(|line| !is_for_us(line)).flat_map(|line| [line, "\r\n"]));
        // The client's next request may be for another host, and must be judged afresh.
        Ok(Self { url, forwarded: Some(request + "Connection: close\r\n\r\n") })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_passed_on_without_what_was_meant_for_the_proxy() {
        let sent =
            "GET http://A.test/p?q HTTP/1.1\r\nHost: a.test\r\nProxy-Authorization: x\r\n\r\n";
        let head = Head::parse(sent).unwrap();
        assert_eq!(head.url.host_str(), Some("a.test"));
        assert_eq!(
            head.forwarded.unwrap(),
            "GET /p?q HTTP/1.1\r\nHost: a.test\r\nConnection: close\r\n\r\n"
        );
    }

    #[test]
    fn a_tunnel_names_its_host_and_port_and_anything_else_is_refused() {
        let head = Head::parse("CONNECT a.test:8443 HTTP/1.1\r\n\r\n").unwrap();
        assert_eq!((head.url.as_str(), head.forwarded), ("https://a.test:8443/", None));
        for line in ["", "GET / HTTP/1.1", "GET ftp://a.test/ HTTP/1.1", "CONNECT"] {
            assert!(Head::parse(line).is_err(), "{line}");
        }
    }
}
