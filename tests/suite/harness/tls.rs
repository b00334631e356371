//! A throwaway authority, and TLS for a test's own server on loopback.

use std::net::TcpStream;
use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

pub type TlsStream = StreamOwned<ServerConnection, TcpStream>;

#[derive(Clone)]
pub struct Authority {
    /// Its root, for `--ca-file`.
    pub pem: String,
    server: Arc<ServerConfig>,
}

impl Authority {
    /// With a certificate for `127.0.0.1` and `localhost`.
    pub fn new() -> Self {
        let mut root = CertificateParams::default();
        root.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        root.distinguished_name.push(DnType::CommonName, "A throwaway authority");
        let root = CertifiedIssuer::self_signed(root, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let names = CertificateParams::new(["127.0.0.1", "localhost"].map(String::from)).unwrap();
        let chain = vec![names.signed_by(&key, &root).unwrap().der().clone()];
        #[allow(deprecated, reason = "it is the provider of the command")]
        let provider = rustls::crypto::ring::default_provider();
        let server = ServerConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(chain, PrivateKeyDer::Pkcs8(key.serialize_der().into()))
            .unwrap();
        Self { pem: root.pem(), server: Arc::new(server) }
    }

    /// The handshake happens at the first read or write.
    pub fn accept(&self, socket: TcpStream) -> TlsStream {
        StreamOwned::new(ServerConnection::new(Arc::clone(&self.server)).unwrap(), socket)
    }
}
