//! What a subscription repeats of a past day. It must not begin that day, but counts if the feed turns
//! out to be in it, as when a recording of yesterday is played.

use super::{Age, Market};
use crate::event::Timestamp;
use crate::feed::broker::leftovers::Leftovers;

/// No holiday is longer, so what is older is a recording that is being played.
const LEFTOVER_DAYS: i64 = 14;

impl Market {
    /// Whether what was made at `time` is of a past day that the feed has not begun, and must not begin.
    pub(in crate::feed::broker) fn is_leftover(&self, time: Timestamp) -> bool {
        let date = self.date_of(time);
        let is_recent =
            self.today.is_some_and(|today| (1..=LEFTOVER_DAYS).contains(&(today - date).num_days()));
        Some(date) <= self.last_closed
            || is_recent && self.time.latest().is_none_or(|latest| self.date_of(latest) < date)
    }

    /// Whether a message must wait for the feed to show its day. If not, it is what shows it, and
    /// the leftovers of that day are written before it.
    pub(super) fn must_wait(&mut self, time: Timestamp, age: Age) -> bool {
        let waits = age == Age::Existing && self.is_leftover(time);
        if waits {
            self.count("of_earlier_days");
        } else {
            self.take_up_leftovers(time);
        }
        waits
    }

    fn take_up_leftovers(&mut self, present: Timestamp) {
        let Leftovers { books, trades } = std::mem::take(&mut self.leftovers);
        let (zone, date) = (self.zone, self.date_of(present));
        if Some(date) <= self.last_closed {
            return;
        }
        for (bond, (time, sides)) in books.into_iter().filter(|(_, (time, _))| zone.date(*time) == date) {
            if let Err(cause) = self.book(bond, time, &sides, Age::Initial) {
                self.malformed(Some(bond), &format!("a book: {cause}"));
            }
        }
        for ((_, bond, _), trade) in trades.into_iter().filter(|(_, trade)| zone.date(trade.time) == date) {
            self.trade(bond, &trade, Age::Initial);
        }
    }
}
