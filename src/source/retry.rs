//! The one way to try again: pauses that double, until it works or the patience runs out.

use std::fmt::Display;
use std::time::{Duration, Instant};

use crate::error::{Error, ErrorKind, Result};
use crate::text::printable;

/// A shorter trouble is not worth a line in the log.
const QUIET: Duration = Duration::from_secs(1);

/// The pauses between tries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Backoff {
    pub(crate) first: Duration,
    pub(crate) longest: Duration,
}

impl Backoff {
    /// The pause after so many `failures` in a row.
    pub(crate) fn pause(self, failures: u32) -> Duration {
        let doubled = |times| self.first.saturating_mul(2_u32.saturating_pow(times));
        failures.checked_sub(1).map_or(Duration::ZERO, doubled).min(self.longest)
    }

    /// The same, unless the other side has `asked` for longer.
    pub(crate) fn pause_or_asked(self, failures: u32, asked: Option<Duration>) -> Duration {
        self.pause(failures).max(asked.unwrap_or_default()).min(self.longest)
    }
}

/// The failures of one thing that is tried until it works.
pub(crate) struct Retry {
    what: String,
    backoff: Backoff,
    /// How long it may fail. Absent, for ever.
    patience: Option<Duration>,
    /// What the log says at the first failure, in place of a warning after [`QUIET`].
    notice: Option<String>,
    failing_since: Option<Instant>,
    failures: u32,
    has_logged: bool,
}

impl Retry {
    /// `what` follows "cannot", as in "reach the server". The patience counts from the first failure.
    pub(crate) fn new(what: impl Display, backoff: Backoff, patience: Option<Duration>) -> Self {
        let what = what.to_string();
        Self { what, backoff, patience, notice: None, failing_since: None, failures: 0, has_logged: false }
    }

    /// For a `peer` that may not have started yet, which is no cause for a warning. The patience
    /// counts from now, since one try may use all of it.
    pub(crate) fn waiting_for(peer: &str, backoff: Backoff, patience: Option<Duration>) -> Self {
        let (notice, failing_since) = (Some(format!("waiting for {peer}")), Some(Instant::now()));
        Self { notice, failing_since, ..Self::new(format!("reach {peer}"), backoff, patience) }
    }

    /// Pauses before the next try, or gives up.
    pub(crate) async fn after(&mut self, cause: String) -> Result<()> {
        let failing_for = self.failing_since.get_or_insert_with(Instant::now).elapsed();
        if self.patience.is_some_and(|patience| failing_for >= patience) {
            return Err(self.give_up(cause));
        }
        if (self.notice.is_some() || failing_for >= QUIET) && !std::mem::replace(&mut self.has_logged, true) {
            match &self.notice {
                Some(notice) => tracing::info!("{notice}: {cause}"),
                None => tracing::warn!("{}; trying again", self.give_up(cause)),
            }
        }
        self.failures = self.failures.saturating_add(1);
        tokio::time::sleep(self.backoff.pause(self.failures)).await;
        Ok(())
    }

    /// For an `attempt` whose every failure may pass.
    pub(crate) async fn until_ok<T, E: Display, Attempt: Future<Output = Result<T, E>>>(
        mut self,
        attempt: impl Fn() -> Attempt,
    ) -> Result<T> {
        loop {
            match attempt().await.map_err(|error| error.to_string()) {
                Ok(value) => return Ok(value),
                Err(cause) => self.after(cause).await?,
            }
        }
    }

    /// The error for a cause that trying again would not mend.
    pub(crate) fn give_up(&self, cause: impl Display) -> Error {
        ErrorKind::Connection.because(format!("cannot {}: {}", self.what, printable(&cause.to_string())))
    }

    /// Starts the count afresh.
    pub(crate) fn succeeded(&mut self) {
        (self.failing_since, self.failures, self.has_logged) = (None, 0, false);
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    const BACKOFF: Backoff = Backoff { first: Duration::from_millis(2), longest: Duration::from_millis(10) };

    #[test]
    fn pauses_double_up_to_the_longest() {
        let pause_ms = |failures| BACKOFF.pause(failures).as_millis();
        assert_eq!([0, 1, 2, 3, 4, u32::MAX].map(pause_ms), [0, 2, 4, 8, 10, 10]);
    }

    #[tokio::test]
    async fn it_tries_until_it_works_or_the_patience_ends() {
        let tries = Cell::new(0);
        let attempt = || async { if tries.replace(tries.get() + 1) < 3 { Err("away") } else { Ok(()) } };
        let error = Retry::new("read", BACKOFF, Some(Duration::ZERO)).until_ok(attempt).await.unwrap_err();
        assert_eq!((error.kind(), error.to_string()), (ErrorKind::Connection, "cannot read: away".into()));
        assert_eq!(tries.get(), 1);
        Retry::new("read", BACKOFF, None).until_ok(attempt).await.unwrap();
        assert_eq!(tries.get(), 4);
    }

    #[tokio::test]
    async fn the_wait_for_a_peer_counts_its_first_try() {
        let patience = Some(BACKOFF.first);
        let (mut peer, mut other) =
            (Retry::waiting_for("a", BACKOFF, patience), Retry::new("b", BACKOFF, patience));
        tokio::time::sleep(BACKOFF.longest).await;
        assert_eq!(peer.after("silent".into()).await.unwrap_err().to_string(), "cannot reach a: silent");
        assert!(other.after("silent".into()).await.is_ok());
    }
}
