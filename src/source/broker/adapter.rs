//! What differs between the brokers, apart from their messages: chiefly how a token is shown.

use std::time::Duration;

use serde_json::Value;
use ureq::http::Uri;

use crate::error::Error;
use crate::feed::broker::Protocol;
use crate::source::Secret;

/// Each connection has a clone of its own.
pub(super) trait Adapter: Clone + Send + Sync + 'static {
    type Protocol: Protocol;
    const BONDS_PER_CONNECTION: usize;
    const BOOK_INTERVAL_MS: u32;
    /// Otherwise the server is asked to send pings.
    const SENDS_PINGS: bool;

    fn protocol(&self, ping_every: Duration) -> Self::Protocol;

    /// Makes ready for a new connection, and gives the headers of its handshake.
    fn log_in(&mut self) -> impl Future<Output = Result<Vec<(&'static str, String)>, Break>> + Send;

    /// Adds to a request whatever token it needs.
    fn sign(&mut self, _request: &mut Value) -> impl Future<Output = Result<(), Break>> + Send {
        async { Ok(()) }
    }

    fn forget_access_token(&mut self) {}

    /// The server has refused the token that it was shown.
    fn refused(&self, cause: String) -> Break;

    /// Whatever a server says may quote a token.
    fn hide_tokens(&self, text: &str) -> String;
}

/// A word of a few letters is no provider's token, and hiding it would garble the messages.
pub(super) fn hide(token: &Secret, endpoint: &Uri, text: &str) -> String {
    const SHORTEST_TOKEN: usize = 6;
    let is_a_word = token.reveal_to(endpoint).is_ok_and(|token| token.len() < SHORTEST_TOKEN);
    if is_a_word { text.to_owned() } else { token.hide_in(text) }
}

/// Why a connection ended, or never began.
pub(super) enum Break {
    /// It may pass, though perhaps not sooner than the server says.
    Passing(String, Option<Duration>),
    /// The server's certificate is refused.
    Untrusted(String),
    /// Only the user can mend it, so it stops the service.
    Fatal(Error),
}

impl Break {
    pub(super) fn passing(cause: impl ToString) -> Self {
        Self::Passing(cause.to_string(), None)
    }
}

impl From<Error> for Break {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}
