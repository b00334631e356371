//! What the source needs of a provider's messages.

use std::time::Duration;

use serde_json::Value;

use super::market::Market;
use super::subscriptions::Subscriptions;

/// One connection. `now` is the time since it opened, which paces requests and stamps no event.
pub(crate) trait Protocol: Send + 'static {
    fn subscriptions(&mut self) -> &mut Subscriptions;

    /// Takes a message. One that cannot be read is counted, and is no trouble.
    fn read(&mut self, message: &str, now: Duration, market: &mut Market) -> Option<Trouble>;

    /// Does what has come due, and gives the requests to send, without their token.
    fn step(&mut self, now: Duration, market: &mut Market) -> Vec<Value>;

    /// The connection has broken.
    fn end(&mut self, market: &mut Market);
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Trouble {
    /// The next request needs a new access token.
    StaleToken,
    /// The token is refused, and this connection cannot mend that.
    RefusedToken(String),
    /// This connection is of no more use.
    Failed(String),
}
