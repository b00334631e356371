//! Whom an outgoing connection trusts.

use std::error::Error as StdError;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustls::client::WantsClientCert;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{CertificateError, ClientConfig, ConfigBuilder, RootCertStore};

use crate::error::{Error, InFile, Result};

const VARIABLE: &str = "SSL_CERT_FILE";
/// Where systems keep their roots. The platform's own search is skipped once [`VARIABLE`] is set.
const SYSTEM_PATHS: [&str; 3] = ["/etc/ssl/certs", "/etc/pki/tls/certs", "/etc/ssl/cert.pem"];

const UNKNOWN_ISSUER: &str = "the server's certificate has an unknown issuer: give its root with --ca-file PEM \
    or SSL_CERT_FILE. Moscow Exchange and T-Invest use the Russian Trusted Root CA, which most systems lack";

/// The system's roots, Mozilla's, and those of `SSL_CERT_FILE` and `--ca-file`.
#[derive(Clone, Default)]
pub(crate) struct Tls {
    of_ca_files: Arc<[RootCertStore]>,
    /// Made at the first connection, as most commands make none.
    config: Arc<OnceLock<Arc<ClientConfig>>>,
}

impl Tls {
    pub(crate) fn load(ca_files: &[PathBuf]) -> Result<Self> {
        let of_ca_files = ca_files.iter().map(|file| read_roots(file)).collect::<Result<_>>()?;
        Ok(Self { of_ca_files, config: Arc::default() })
    }

    pub(crate) fn config(&self) -> Arc<ClientConfig> {
        Arc::clone(self.config.get_or_init(|| Arc::new(self.builder(usual_roots()).with_no_client_auth())))
    }

    /// For a client that has more to set. It trusts `roots`, and those that the user named.
    pub(crate) fn builder(&self, mut roots: RootCertStore) -> ConfigBuilder<ClientConfig, WantsClientCert> {
        for named in self.of_ca_files.iter().cloned().chain(roots_of_variable()) {
            roots.extend(named.roots);
        }
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds minutes faster")]
        let provider = rustls::crypto::ring::default_provider();
        ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()
            .expect("ring has cipher suites for every version")
            .with_root_certificates(roots)
    }
}

/// The system's roots and Mozilla's.
pub(crate) fn usual_roots() -> RootCertStore {
    let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if std::env::var_os(VARIABLE).is_some() {
        for path in SYSTEM_PATHS.map(Path::new) {
            let (file, folder) = if path.is_dir() { (None, Some(path)) } else { (Some(path), None) };
            roots.add_parsable_certificates(rustls_native_certs::load_certs_from_paths(file, folder).certs);
        }
    }
    roots
}

/// Other programs share the variable, so a wrong one stops nothing.
fn roots_of_variable() -> Option<RootCertStore> {
    let file = std::env::var_os(VARIABLE).filter(|file| !file.is_empty())?;
    read_roots(file.as_ref()).inspect_err(|error| tracing::warn!("{VARIABLE} is not used: {error}")).ok()
}

/// Every certificate of a PEM file, or the one of a DER file.
pub(crate) fn read_roots(file: &Path) -> Result<RootCertStore> {
    let bytes = std::fs::read(file).in_file(file)?;
    let mut certificates = CertificateDer::pem_slice_iter(&bytes)
        .collect::<Result<Vec<_>, _>>()
        .map_err(|error| Error::new(format!("this is not PEM: {error}")).in_file(file))?;
    if certificates.is_empty() {
        certificates.push(bytes.into());
    }
    let mut roots = RootCertStore::empty();
    match roots.add_parsable_certificates(certificates) {
        (0, _) => return Err(Error::new("there is no certificate here; expected PEM").in_file(file)),
        (_, 0) => {}
        (_, bad) => tracing::warn!("{}: {bad} of its certificates cannot be read", file.display()),
    }
    Ok(roots)
}

/// What to tell the user, if `error` or one of its causes is a certificate that we refused.
pub(crate) fn certificate_advice(error: &(dyn StdError + 'static)) -> Option<String> {
    match error.downcast_ref() {
        // A bad signature is what a root with the right name and another key gives.
        Some(rustls::Error::InvalidCertificate(
            CertificateError::UnknownIssuer | CertificateError::BadSignature,
        )) => Some(UNKNOWN_ISSUER.to_owned()),
        Some(refused @ rustls::Error::InvalidCertificate(_)) => Some(refused.to_string()),
        // An I/O error's `source` skips the error that it wraps.
        _ => match error.downcast_ref::<std::io::Error>() {
            Some(error) => certificate_advice(error.get_ref()?),
            None => certificate_advice(error.source()?),
        },
    }
}
