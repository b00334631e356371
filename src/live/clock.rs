//! The clocks that the engine's thread goes by. Each is the system's own, except in a unit test that has
//! set the time for its thread.

use std::time::{Instant, SystemTime};

use crate::event::Timestamp;

#[cfg(test)]
thread_local! {
    /// A moment of the steady clock, and the feed's time at that moment.
    pub(super) static SIMULATED: std::cell::Cell<Option<(Instant, Timestamp)>> =
        const { std::cell::Cell::new(None) };
}

pub(super) fn now() -> Instant {
    #[cfg(test)]
    if let Some((now, _)) = SIMULATED.get() {
        return now;
    }
    Instant::now()
}

pub(super) fn wall() -> SystemTime {
    #[cfg(test)]
    if let Some((_, time)) = SIMULATED.get() {
        return SystemTime::UNIX_EPOCH + std::time::Duration::from_nanos(time.0.unsigned_abs());
    }
    SystemTime::now()
}

pub(super) fn latest_possible() -> Timestamp {
    #[cfg(test)]
    if let Some((_, time)) = SIMULATED.get() {
        return crate::feed::reach(time);
    }
    crate::source::latest_possible()
}
