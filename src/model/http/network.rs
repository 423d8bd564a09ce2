//! How this machine reaches others: its proxies and the certificates that it trusts.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use reqwest::{ClientBuilder, NoProxy, Proxy};

use super::tls::{RootPaths, Roots};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Network {
    proxies: Vec<Proxy>,
    /// The first proxy variable that holds no URL.
    pub(super) bad_proxy: Option<&'static str>,
    pub(super) roots: Arc<Roots>,
}

impl Network {
    /// Reads the usual environment variables through `variable`.
    pub fn new(variable: impl Fn(&str) -> Option<String>) -> Self {
        let either_case = |name: &str| variable(name).or_else(|| variable(&name.to_lowercase()));
        let direct = either_case("NO_PROXY").and_then(|hosts| NoProxy::from_string(&hosts));
        let (mut proxies, mut bad_proxy) = (Vec::new(), None);
        for (name, proxy) in [
            ("HTTPS_PROXY", Proxy::https as fn(String) -> _),
            ("HTTP_PROXY", Proxy::http),
            ("ALL_PROXY", Proxy::all),
        ] {
            match either_case(name).map(proxy) {
                Some(Ok(proxy)) => proxies.push(proxy.no_proxy(direct.clone())),
                Some(Err(_)) => bad_proxy = bad_proxy.or(Some(name)),
                None => {}
            }
        }
        let folders = variable("SSL_CERT_DIR");
        let paths = RootPaths {
            file: variable("SSL_CERT_FILE").map(PathBuf::from),
            folders: folders.iter().flat_map(std::env::split_paths).collect(),
            extra: variable("NODE_EXTRA_CA_CERTS").map(PathBuf::from),
        };
        Self { proxies, bad_proxy, roots: Arc::new(Roots::new(paths)) }
    }

    pub fn client(&self) -> ClientBuilder {
        let builder = reqwest::Client::builder()
            .tls_backend_preconfigured(self.roots.client_config())
            .user_agent(concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_TIMEOUT)
            .no_proxy();
        self.proxies.iter().cloned().fold(builder, ClientBuilder::proxy)
    }
}
