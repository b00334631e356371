//! The shape that every source has.

use std::path::PathBuf;
use std::time::Duration;

use super::health::Health;
use super::intake::Intake;
use super::tls::Tls;
use super::token::Token;
use crate::error::Result;
use crate::feed::ReadOptions;

/// A source that has its sockets, and has read nothing yet.
pub(crate) trait Source: Send + 'static {
    /// For the log, the status and the metrics, so it holds no secret.
    fn name(&self) -> String;

    /// Sends batches to `intake`. An error stops the service, so a source survives whatever it can.
    fn run(self, intake: Intake, health: Health) -> impl Future<Output = Result<()>> + Send;
}

/// What a source is opened with, besides its address.
#[derive(Clone)]
pub(crate) struct SourceOptions {
    pub(crate) read: ReadOptions,
    pub(crate) token: Token,
    /// Whom outgoing connections trust.
    pub(crate) tls: Tls,
    pub(crate) poll_every: Duration,
    pub(crate) poll_timeout: Duration,
    /// The state folder, where a source may keep files of its own.
    pub(crate) state: PathBuf,
}
