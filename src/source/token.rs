//! Who may connect.

use std::net::IpAddr;
use std::path::Path;

use subtle::ConstantTimeEq;
use tokio::net::TcpListener;

use crate::error::{Error, ErrorKind, InFile, Result};

const VARIABLE: &str = "BONDTAPE_TOKEN";
const MIN_TOKEN_BYTES: usize = 16;

/// The shared secret, if there is one. It has no `Debug`, so that it cannot reach a log.
#[derive(Clone)]
pub(crate) struct Token(Option<String>);

impl Token {
    /// From `file`, or else from the environment.
    pub(crate) fn load(file: Option<&Path>) -> Result<Self> {
        let text = match file {
            Some(file) => Some(std::fs::read_to_string(file).in_file(file)?),
            None => std::env::var(VARIABLE).ok().filter(|text| !text.is_empty()),
        };
        match text.as_deref().map(str::trim) {
            Some(token) if token.len() < MIN_TOKEN_BYTES => {
                Err(Error::new(format!("the token must have at least {MIN_TOKEN_BYTES} characters")))
            }
            token => Ok(Self(token.map(str::to_owned))),
        }
    }

    pub(crate) fn secret(&self) -> Option<&str> {
        self.0.as_deref()
    }

    pub(crate) fn admits(&self, offered: Option<&str>) -> bool {
        let matches =
            |secret: &str| offered.is_some_and(|text| text.as_bytes().ct_eq(secret.as_bytes()).into());
        self.secret().is_none_or(matches)
    }
}

/// Whether a URL's host is this machine.
pub(crate) fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

/// Binds `address`, which must be on loopback unless there is a token.
pub(crate) async fn listen(address: &str, token: &Token) -> Result<TcpListener> {
    let failed = |error| ErrorKind::Connection.because(format!("cannot listen on {address}: {error}"));
    let resolved: Vec<_> = tokio::net::lookup_host(address).await.map_err(failed)?.collect();
    if token.secret().is_none() && !resolved.iter().all(|address| address.ip().is_loopback()) {
        return Err(Error::new(format!(
            "{address} is open to other machines, so it needs a token: set {VARIABLE} or give --token-file"
        )));
    }
    TcpListener::bind(resolved.as_slice()).await.map_err(failed)
}
