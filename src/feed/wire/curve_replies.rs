//! Which replies of a polled curve route are news.

use crate::event::Timestamp;
use crate::feed::{Batch, reach};

#[derive(Default)]
pub(super) struct CurveReplies {
    /// The last news, read by itself, and the time of its curve.
    last: Option<(Timestamp, Batch)>,
    before_last: Option<Timestamp>,
}

impl CurveReplies {
    pub(super) fn repeats(&self, alone: &Batch) -> bool {
        self.last.as_ref().is_some_and(|(_, last)| last.events == alone.events && last.notes == alone.notes)
    }

    /// Whether a reply is older than the last. One that was wrongly far ahead must not silence the rest.
    pub(super) fn is_stale(&self, time: Timestamp) -> bool {
        let Some((last, _)) = self.last else { return false };
        time < last && (last <= reach(time) || Some(time) <= self.before_last)
    }

    pub(super) fn remember(&mut self, time: Timestamp, alone: Batch) {
        let earlier = self.last.replace((time, alone)).map(|(last, _)| last).filter(|&last| last < time);
        self.before_last = earlier.or(self.before_last);
    }
}
