//! A throwaway certificate authority, and a certificate for 127.0.0.1 that it signed.

use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::ServerConfig;
use rustls::pki_types::PrivatePkcs8KeyDer;

pub struct Identity {
    /// The authority's certificate, for a file that `SSL_CERT_FILE` names.
    pub authority_pem: String,
    pub(super) config: Arc<ServerConfig>,
}

impl Identity {
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, which loopback can spare")]
    pub fn new() -> Self {
        // The curve that servers commonly use; rcgen's default is far slower to verify.
        let new_key = || KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
        let mut authority = CertificateParams::default();
        authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        authority.distinguished_name.push(DnType::CommonName, "test authority");
        let authority = CertifiedIssuer::self_signed(authority, new_key()).unwrap();

        let key = new_key();
        let subject = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        let certificate = subject.signed_by(&key, &authority).unwrap();
        let key = PrivatePkcs8KeyDer::from(key.serialize_der());

        let config =
            ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into())
                .with_safe_default_protocol_versions()
                .unwrap()
                .with_no_client_auth()
                .with_single_cert(vec![certificate.into()], key.into())
                .unwrap();
        Self { authority_pem: authority.pem(), config: config.into() }
    }
}
