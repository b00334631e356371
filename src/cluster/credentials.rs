//! Credentials and certificates, from the URL and from the variables that the `nats` tool reads.

use std::path::{Path, PathBuf};

use async_nats::ConnectOptions;
use rustls::ClientConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::error::{Error, ErrorKind, InFile, Result};
use crate::source::tls::{Tls, read_roots, usual_roots};

/// It has no `Debug`, so that it cannot reach a log.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Login {
    User(String, String),
    Token(String),
}

/// `in_url` comes before a user or a token of the environment, which `variable` reads.
pub(super) fn options(
    in_url: Option<&Login>,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<ConnectOptions> {
    let mut options = match in_url.cloned().map_or_else(|| login(&variable), |login| Ok(Some(login)))? {
        Some(Login::User(user, password)) => ConnectOptions::with_user_and_password(user, password),
        Some(Login::Token(token)) => ConnectOptions::with_token(token),
        None => ConnectOptions::new(),
    };
    if let Some(path) = variable("NATS_CREDS") {
        let creds = read("NATS_CREDS", &path)?;
        options = options
            .credentials(&creds)
            .map_err(|_| Error::new("NATS_CREDS: this is not a user's JWT and seed").in_file(&path))?;
    } else if let Some(path) = variable("NATS_NKEY") {
        let text = read("NATS_NKEY", &path)?;
        let seed = text.lines().map(str::trim).find(|line| is_seed(line));
        let seed =
            seed.ok_or_else(|| Error::new("NATS_NKEY: there is no user's seed here").in_file(&path))?;
        options = options.nkey(seed.to_owned());
    }
    // The client reads these at each connection. A wrong path is best reported now.
    let pem = |name| variable(name).map(|path| read(name, &path).map(|_| PathBuf::from(path))).transpose();
    if let Some(authority) = pem("NATS_CA")? {
        options = options.add_root_certificates(authority);
    }
    match (pem("NATS_CERT")?, pem("NATS_KEY")?) {
        (Some(certificate), Some(key)) => Ok(options.add_client_certificate(certificate, key)),
        (None, None) => Ok(options),
        _ => Err(Error::new("NATS_CERT and NATS_KEY go together")),
    }
}

/// The roots of every outgoing connection, with `NATS_CA` in place of the system's, and our own certificate.
pub(super) fn tls(tls: &Tls, variable: impl Fn(&str) -> Option<String>) -> Result<ClientConfig> {
    let roots = variable("NATS_CA").map_or_else(|| Ok(usual_roots()), |file| read_roots(file.as_ref()))?;
    let builder = tls.builder(roots);
    let Some((chain, key)) = variable("NATS_CERT").zip(variable("NATS_KEY")) else {
        return Ok(builder.with_no_client_auth());
    };
    let (chain, key) = (read("NATS_CERT", &chain)?, read("NATS_KEY", &key)?);
    let chain = CertificateDer::pem_slice_iter(chain.as_bytes()).collect::<Result<_, _>>().ok();
    chain
        .zip(PrivateKeyDer::from_pem_slice(key.as_bytes()).ok())
        .and_then(|(chain, key)| builder.with_client_auth_cert(chain, key).ok())
        .ok_or_else(|| Error::new("NATS_CERT and NATS_KEY are not a certificate and its key, in PEM"))
}

fn login(variable: impl Fn(&str) -> Option<String>) -> Result<Option<Login>> {
    match (variable("NATS_USER"), variable("NATS_PASSWORD")) {
        (Some(user), Some(password)) => Ok(Some(Login::User(user, password))),
        (None, Some(_)) => Err(Error::new("NATS_PASSWORD needs NATS_USER")),
        // As in the `nats` tool, a user without a password is a token.
        (user, None) => Ok(variable("NATS_TOKEN").or(user).map(Login::Token)),
    }
}

fn is_seed(text: &str) -> bool {
    text.starts_with("SU") && text.len() == 58
}

fn read(name: &str, path: &str) -> Result<String> {
    // An error would show the path.
    if (is_seed(path.trim()) || path.contains("-----")) && !Path::new(path).exists() {
        return Err(Error::new(format!("{name} names a file, and does not hold the secret itself")));
    }
    std::fs::read_to_string(path)
        .map_err(|error| ErrorKind::Io.because(format!("{name}: {error}")))
        .in_file(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn environment(pairs: &[(&str, &str)]) -> impl Fn(&str) -> Option<String> {
        move |name| pairs.iter().find(|(key, _)| *key == name).map(|(_, value)| (*value).to_owned())
    }

    #[test]
    fn a_user_needs_a_password_or_is_a_token() {
        let of = |pairs| login(environment(pairs)).unwrap();
        assert!(
            of(&[("NATS_USER", "a"), ("NATS_PASSWORD", "b")]) == Some(Login::User("a".into(), "b".into()))
        );
        assert!(of(&[("NATS_USER", "a")]) == Some(Login::Token("a".into())));
        assert!(of(&[("NATS_TOKEN", "t")]) == Some(Login::Token("t".into())));
        assert!(of(&[]).is_none());
    }

    #[test]
    fn a_wrong_variable_is_named_and_its_secret_is_not() {
        let seed = format!("SU{}", "A".repeat(56));
        for (name, value) in [
            ("NATS_PASSWORD", seed.as_str()),
            ("NATS_NKEY", &seed),
            ("NATS_NKEY", "Cargo.toml"),
            ("NATS_CREDS", "Cargo.toml"),
            ("NATS_CA", "no-such.pem"),
            ("NATS_CERT", "Cargo.toml"),
        ] {
            let error = options(None, environment(&[(name, value)])).unwrap_err().to_string();
            assert!(error.contains(name) && !error.contains(&seed), "{error}");
        }
    }
}
