//! The exchange's rate limit. It is for an address, so all of a process's requests share it.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

/// Between one reply and the next request, which keeps us under two requests a second.
pub(crate) const GAP: Duration = Duration::from_millis(510);
const LONGEST_HOLD: Duration = Duration::from_secs(300);

/// Its waiters are served in order.
static TURN: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
static BUSY_UNTIL: Mutex<Option<Instant>> = Mutex::new(None);

/// Returns once no request has begun or ended for `gap`.
pub(super) async fn take_turn(gap: Duration) {
    let _turn = TURN.lock().await;
    let free_at = || BUSY_UNTIL.lock().unwrap_or_else(PoisonError::into_inner).map(|busy| busy + gap);
    while let Some(time) = free_at().filter(|&time| time > Instant::now()) {
        tokio::time::sleep_until(time).await;
    }
    hold(Duration::ZERO);
}

/// Starts the gap anew, after the time that the server has `asked` us to wait.
pub(super) fn hold(asked: Duration) {
    let mut busy = BUSY_UNTIL.lock().unwrap_or_else(PoisonError::into_inner);
    *busy = (*busy).max(Some(Instant::now() + asked.min(LONGEST_HOLD)));
}
