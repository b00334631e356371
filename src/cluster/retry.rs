//! Trying again while a broker is away or elects a leader.

use std::fmt::Display;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::text::printable;

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// A shorter trouble is not worth a line in the log.
const QUIET: Duration = Duration::from_secs(1);

/// The failures of one thing that is tried until it works.
pub(crate) struct Retry {
    what: String,
    /// How long it may fail. Absent, for ever.
    patience: Option<Duration>,
    failing_since: Option<Instant>,
    pause: Duration,
    has_warned: bool,
}

impl Retry {
    /// `what` follows "cannot", as in "reach the server".
    pub(crate) fn new(what: impl Display, patience: Option<Duration>) -> Self {
        Self { what: what.to_string(), patience, failing_since: None, pause: FIRST_PAUSE, has_warned: false }
    }

    /// Pauses before the next try, or gives up.
    pub(crate) async fn after(&mut self, cause: String) -> Result<()> {
        let failing_for = self.failing_since.get_or_insert_with(Instant::now).elapsed();
        if self.patience.is_some_and(|patience| failing_for >= patience) {
            return Err(self.give_up(cause));
        }
        if failing_for >= QUIET && !std::mem::replace(&mut self.has_warned, true) {
            tracing::warn!("{}; trying again", self.give_up(cause));
        }
        tokio::time::sleep(self.pause).await;
        self.pause = (self.pause * 2).min(LONGEST_PAUSE);
        Ok(())
    }

    /// The error for a cause that trying again would not mend.
    pub(crate) fn give_up(&self, cause: impl Display) -> Error {
        Error::new(format!("cannot {}: {}", self.what, printable(&cause.to_string())))
    }

    /// Starts the count afresh.
    pub(crate) fn succeeded(&mut self) {
        (self.failing_since, self.pause, self.has_warned) = (None, FIRST_PAUSE, false);
    }
}
