//! TLS whose root certificates are read when a server first has to be checked, or ahead of time.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, CryptoProvider};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};
use rustls_native_certs::{load_certs_from_paths, load_native_certs};

/// Where Linux distributions keep all their roots in one file.
const BUNDLES: [&str; 2] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"];

/// Where the user said that roots are.
#[derive(Debug)]
pub struct RootPaths {
    /// This and `folders` replace the system's roots.
    pub file: Option<PathBuf>,
    pub folders: Vec<PathBuf>,
    /// It adds to them.
    pub extra: Option<PathBuf>,
}

type Verifier = Option<Arc<WebPkiServerVerifier>>;

/// Checks a server in two steps. One bundle file is quick to read and nearly always enough; folders
/// and the system's store take several times as long, and are read only for an unknown issuer.
#[derive(Debug)]
pub struct Roots {
    paths: RootPaths,
    crypto: Arc<CryptoProvider>,
    bundled: OnceLock<Verifier>,
    scattered: OnceLock<Verifier>,
}

impl Roots {
    pub fn new(paths: RootPaths) -> Self {
        #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but needs no cmake")]
        let crypto = Arc::new(crypto::ring::default_provider());
        Self { paths, crypto, bundled: OnceLock::new(), scattered: OnceLock::new() }
    }

    pub fn client_config(self: &Arc<Self>) -> ClientConfig {
        let mut config = ClientConfig::builder_with_provider(self.crypto.clone())
            .with_safe_default_protocol_versions()
            .expect("ring supports the default protocol versions")
            .dangerous()
            .with_custom_certificate_verifier(self.clone())
            .with_no_client_auth();
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        config
    }

    /// Reads the bundle on a thread of its own. If there is none to be had, the handshake reads it.
    pub fn preload(self: &Arc<Self>) {
        let roots = self.clone();
        std::thread::Builder::new().spawn(move || roots.bundled().is_some()).ok();
    }

    fn uses_system(&self) -> bool {
        self.paths.file.is_none() && self.paths.folders.is_empty()
    }

    fn bundled(&self) -> &Verifier {
        self.bundled.get_or_init(|| {
            let system = BUNDLES.iter().map(Path::new).find(|path| path.exists());
            let bundle = if self.uses_system() { system } else { self.paths.file.as_deref() };
            let files = [bundle, self.paths.extra.as_deref()].into_iter();
            self.verifier(files.flat_map(|file| load_certs_from_paths(file, None).certs))
        })
    }

    fn scattered(&self) -> &Verifier {
        self.scattered.get_or_init(|| {
            let system = if self.uses_system() { load_native_certs().certs } else { Vec::new() };
            let folders = self.paths.folders.iter();
            let named = folders.flat_map(|folder| load_certs_from_paths(None, Some(folder)).certs);
            self.verifier(named.chain(system))
        })
    }

    fn verifier(&self, certificates: impl Iterator<Item = CertificateDer<'static>>) -> Verifier {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(certificates);
        WebPkiServerVerifier::builder_with_provider(store.into(), self.crypto.clone()).build().ok()
    }
}

impl ServerCertVerifier for Roots {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let verify = |verifier: &Verifier| match verifier {
            Some(it) => it.verify_server_cert(certificate, intermediates, name, ocsp, now),
            None => Err(CertificateError::UnknownIssuer.into()),
        };
        match verify(self.bundled()) {
            Err(Error::InvalidCertificate(CertificateError::UnknownIssuer)) => {
                verify(self.scattered())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = &self.crypto.signature_verification_algorithms;
        crypto::verify_tls12_signature(message, certificate, signed, algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = &self.crypto.signature_verification_algorithms;
        crypto::verify_tls13_signature(message, certificate, signed, algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.crypto.signature_verification_algorithms.supported_schemes()
    }
}
