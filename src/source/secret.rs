//! A provider's token, and where it may go.

use std::fmt::Display;
use std::sync::Arc;

use ureq::http::Uri;

use super::token::is_loopback;
use crate::error::{Error, ErrorKind, Result};

/// It has no `Debug` or `Display`, so that it cannot reach a log.
#[derive(Clone)]
pub(crate) struct Secret {
    variable: &'static str,
    text: Arc<str>,
}

impl Secret {
    /// From `variable`, or from the file that `variable` with `_FILE` names.
    pub(crate) fn load(variable: &'static str) -> Result<Option<Self>> {
        let of_file = format!("{variable}_FILE");
        let value = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty());
        let text = match (value(variable), value(&of_file)) {
            (None, None) => return Ok(None),
            (Some(text), None) => text.to_string_lossy().into_owned(),
            // The error leaves the path out, as it may be the token in the wrong variable.
            (None, Some(file)) => std::fs::read_to_string(file).map_err(|error| {
                ErrorKind::Io.because(format!("cannot read the file of {of_file}: {error}"))
            })?,
            (Some(_), Some(_)) => return Err(Error::new(format!("set {variable} or {of_file}, not both"))),
        };
        Self::new(variable, text.trim_start_matches('\u{feff}').trim()).map(Some)
    }

    /// The same, for a provider that gives nothing without it.
    pub(crate) fn require(variable: &'static str) -> Result<Self> {
        Self::load(variable)?.ok_or_else(|| {
            Error::new(format!(
                "this feed needs a token: set {variable}, or name its file in {variable}_FILE"
            ))
        })
    }

    /// A token that came from `variable`, or was given in exchange for that one.
    pub(crate) fn new(variable: &'static str, text: &str) -> Result<Self> {
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::new(format!("{variable}: a token is one word of printable ASCII")));
        }
        Ok(Self { variable, text: text.into() })
    }

    /// The token, if the way to `url` is safe. A connection to loopback must not use a proxy.
    pub(crate) fn reveal_to(&self, url: &Uri) -> Result<&str> {
        let host = url.host().unwrap_or_default();
        if matches!(url.scheme_str(), Some("https" | "wss")) || is_loopback(host) {
            return Ok(&self.text);
        }
        Err(ErrorKind::Usage.because(format!(
            "{} goes only over TLS or to this machine, and the URL of {host} is not https or wss",
            self.variable
        )))
    }

    /// For whatever a server said, which may quote the request.
    pub(crate) fn hide_in(&self, text: &str) -> String {
        text.replace(&*self.text, "***")
    }

    /// For a reply that will be stored. A token of a few letters could be part of the data, so it stays.
    pub(crate) fn hide_in_reply(&self, reply: Vec<u8>) -> Vec<u8> {
        let is_quoted = self.text.len() >= 8 && memchr::memmem::find(&reply, self.text.as_bytes()).is_some();
        if is_quoted { self.hide_in(&String::from_utf8_lossy(&reply)).into_bytes() } else { reply }
    }

    /// The error for a token that `server` did not accept.
    pub(crate) fn refused_by(&self, server: impl Display, cause: impl Display) -> Error {
        let cause = self.hide_in(&cause.to_string());
        ErrorKind::Connection.because(format!("{server} refused the token of {}: {cause}", self.variable))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_goes_only_over_tls_or_to_loopback() {
        let secret = Secret::new("A_TOKEN", "t.made-up").unwrap();
        let reveal = |url: &str| secret.reveal_to(&url.parse().unwrap());
        for url in ["https://a.example/", "wss://a.example/", "http://127.0.0.1:1/", "ws://[::1]:1/"] {
            assert_eq!(reveal(url).unwrap(), "t.made-up");
        }
        for url in ["http://a.example/", "ws://localhost.example/", "http://127.0.0.1@a.example/"] {
            assert!(reveal(url).unwrap_err().to_string().starts_with("A_TOKEN goes only"), "{url}");
        }
    }

    #[test]
    fn errors_name_the_variable_and_not_the_token() {
        let error = Secret::new("A_TOKEN", "t.made-up").unwrap().refused_by("a", "t.made-up has expired");
        assert_eq!(error.to_string(), "a refused the token of A_TOKEN: *** has expired");
        let error = Secret::new("A_TOKEN", "two\nlines").err().unwrap();
        assert_eq!(error.to_string(), "A_TOKEN: a token is one word of printable ASCII");
    }
}
