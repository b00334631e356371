//! One request and its whole reply.

use std::fmt;
use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
use std::time::Duration;

use ureq::http::{Response, Uri};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::{Agent, Body, RequestBuilder};

use super::connector::connector;
use crate::source::secret::Secret;
use crate::source::tls::{Tls, certificate_advice};
use crate::source::token::is_loopback;
use crate::text::printable;

const MAX_REPLY_BYTES: u64 = 64 << 20;

#[derive(Clone)]
pub(crate) struct Http(Agent);

/// Why a request gave no reply. It quotes nothing of what the server sent, so it holds no token.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) trouble: Trouble,
    cause: String,
    pub(crate) retry_after: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trouble {
    /// The server answered with this status.
    Status(u16),
    /// The connection broke before the reply was whole.
    Reset,
    /// We refused the server's certificate, or to send it a token. Only the user can mend that.
    Untrusted,
    /// The reply is whole, and is not what was asked for.
    Unreadable,
    Other,
}

impl Http {
    /// `timeout` is for a whole request.
    pub(crate) fn new(tls: &Tls, timeout: Duration) -> Self {
        let config = Agent::config_builder()
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            // So that the request after a reset has a new connection.
            .max_idle_connections_per_host(1)
            .user_agent(concat!("bondtape/", env!("CARGO_PKG_VERSION")));
        Self(Agent::with_parts(config.build(), connector(tls.clone()), DefaultResolver::default()))
    }

    pub(crate) async fn get(&self, url: &Uri, bearer: Option<&Secret>) -> Result<Vec<u8>, Failure> {
        let mut request = route(self.0.get(url), url, bearer.is_some());
        if let Some(secret) = bearer {
            request = request.header("Authorization", format!("Bearer {}", reveal(secret, url)?));
        }
        reply(move || request.call()).await
    }

    /// Posts the JSON that `body` makes of the token.
    pub(crate) async fn post_json(
        &self,
        url: &Uri,
        secret: &Secret,
        body: impl FnOnce(&str) -> serde_json::Value,
    ) -> Result<Vec<u8>, Failure> {
        let body = body(reveal(secret, url)?).to_string();
        let request = route(self.0.post(url), url, true).content_type("application/json");
        reply(move || request.send(body)).await
    }
}

/// A URL as a log may show it: without its credentials and query.
pub(crate) fn without_login(url: &Uri) -> String {
    let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
    format!("{}://{}{port}{}", url.scheme_str().unwrap_or("http"), url.host().unwrap_or_default(), url.path())
}

fn reveal<'a>(secret: &'a Secret, url: &Uri) -> Result<&'a str, Failure> {
    secret.reveal_to(url).map_err(|error| Failure::new(Trouble::Untrusted, error))
}

/// This machine is never reached through a proxy, and a token follows no redirect.
fn route<B>(request: RequestBuilder<B>, url: &Uri, has_token: bool) -> RequestBuilder<B> {
    let config = request.config();
    let config = if url.host().is_some_and(is_loopback) { config.proxy(None) } else { config };
    if has_token { config.max_redirects(0) } else { config }.build()
}

async fn reply(
    send: impl FnOnce() -> Result<Response<Body>, ureq::Error> + Send + 'static,
) -> Result<Vec<u8>, Failure> {
    let read = move || {
        let mut response = send()?;
        if !response.status().is_success() {
            return Err(Failure::of_status(&response));
        }
        Ok(response.body_mut().with_config().limit(MAX_REPLY_BYTES).read_to_vec()?)
    };
    tokio::task::spawn_blocking(read).await.map_err(|bug| Failure::new(Trouble::Other, bug))?
}

impl Failure {
    pub(crate) fn new(trouble: Trouble, cause: impl fmt::Display) -> Self {
        Self { trouble, cause: printable(&cause.to_string()), retry_after: None }
    }

    fn of_status(response: &Response<Body>) -> Self {
        let status = response.status();
        let seconds = response.headers().get("retry-after").and_then(|it| it.to_str().ok()?.parse().ok());
        let note = if status.is_redirection() { ", and a token follows no redirect" } else { "" };
        Self {
            retry_after: seconds.map(Duration::from_secs),
            ..Self::new(Trouble::Status(status.as_u16()), format!("the server answered {status}{note}"))
        }
    }
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        let advice = match &error {
            ureq::Error::Io(cause) => certificate_advice(cause),
            ureq::Error::Rustls(cause) => certificate_advice(cause),
            _ => None,
        };
        match (advice, &error) {
            (Some(advice), _) => Self::new(Trouble::Untrusted, advice),
            (_, ureq::Error::Io(cause))
                if matches!(
                    cause.kind(),
                    ConnectionReset | ConnectionAborted | BrokenPipe | UnexpectedEof
                ) =>
            {
                Self::new(Trouble::Reset, error)
            }
            // Its message may quote the reply.
            (_, ureq::Error::Protocol(_)) => Self::new(Trouble::Other, "the reply is not well-formed HTTP"),
            _ => Self::new(Trouble::Other, error),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}
