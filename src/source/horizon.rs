//! What this machine's clock says about a feed's times.

use std::time::SystemTime;

use crate::event::Timestamp;
use crate::feed::reach;

/// The latest time that a real market can have reached, with room for a clock that is slow.
pub(crate) fn latest_possible() -> Timestamp {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    reach(Timestamp(now.as_nanos().try_into().unwrap_or(i64::MAX)))
}
