//! The feed's clock. Books and trades overtake each other, so an event gets the latest time so far.

use crate::event::Timestamp;
use crate::feed::reach;

/// So many later times confirm a jump ahead, as they do for the driver.
const CONFIRMING: u32 = 8;

pub(super) struct FeedTime {
    latest: Timestamp,
    /// While a jump is in doubt: the time before it, and how many times have borne it out.
    jump: Option<(Timestamp, u32)>,
}

impl FeedTime {
    pub(super) fn new() -> Self {
        Self { latest: Timestamp::MIN, jump: None }
    }

    pub(super) fn latest(&self) -> Option<Timestamp> {
        Some(self.latest).filter(|&latest| latest > Timestamp::MIN)
    }

    /// The latest time that is not in doubt.
    pub(super) fn believed(&self) -> Timestamp {
        self.jump.map_or(self.latest, |(before, _)| before)
    }

    /// The time for an event that was made at `time`. One that `is_live` and far behind undoes a jump
    /// in doubt, so that one wrong time does not carry the rest of the day with it.
    pub(super) fn stamp(&mut self, time: Timestamp, is_live: bool) -> Timestamp {
        let is_behind = is_live && reach(time) < self.latest;
        if let Some((before, _)) = self.jump.take_if(|&mut (before, _)| is_behind && before <= reach(time)) {
            self.latest = before;
        }
        if time > reach(self.latest) {
            self.jump = Some((self.latest, 1));
        } else if time > self.latest {
            let borne_out = self.jump.map(|(before, times)| (before, times + 1));
            self.jump = borne_out.filter(|&(_, times)| times < CONFIRMING);
        }
        self.latest = self.latest.max(time);
        self.latest
    }
}
