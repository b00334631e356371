//! Which of a bond's trades have been counted. All of it can be read back from the journal.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use crate::event::{Price, Qty, Timestamp};

/// A trade's date and id.
pub(super) type Key = (NaiveDate, u64);

#[derive(Clone, Copy, Debug)]
pub(super) struct Trade {
    pub(super) time: Timestamp,
    /// `None` in a feed without ids.
    pub(super) id: Option<u64>,
    pub(super) price: Price,
    pub(super) lots: Qty,
}

#[derive(Default)]
pub(super) struct Counted {
    keys: BTreeSet<Key>,
    /// Trades up to this time cannot be told from those that were counted.
    until: Option<Timestamp>,
    /// The last trade that had no id, and the id that it got.
    last_numbered: Option<(Timestamp, u64)>,
}

impl Counted {
    pub(super) fn has(&self, trade: &Trade, date: NaiveDate) -> bool {
        Some(trade.time) <= self.until || trade.id.is_some_and(|id| self.keys.contains(&(date, id)))
    }

    pub(super) fn last(&self) -> Option<Key> {
        self.keys.last().copied()
    }

    /// Gives the trade's id. One that has none gets its own time in nanoseconds, or the next number
    /// that is free. So the journal keeps that time, though the event may have a later one.
    pub(super) fn add(&mut self, trade: &Trade, date: NaiveDate) -> u64 {
        let id = trade.id.unwrap_or_else(|| {
            let twin = self.last_numbered.filter(|&(time, _)| time == trade.time);
            let mut id = twin.map_or(trade.time.0.unsigned_abs(), |(_, id)| id);
            while self.keys.contains(&(date, id)) {
                id += 1;
            }
            self.last_numbered = Some((trade.time, id));
            id
        });
        self.restore((date, id));
        id
    }

    pub(super) fn restore(&mut self, key: Key) {
        self.keys.insert(key);
    }

    pub(super) fn cover(&mut self, time: Timestamp) {
        self.until = self.until.max(Some(time));
    }

    /// Where the ids are times: covers all up to the last trade that is no later than `limit`.
    pub(super) fn cover_counted(&mut self, date: NaiveDate, limit: Timestamp) {
        if let Some(&(_, id)) = self.keys.range(..=(date, limit.0.unsigned_abs())).next_back() {
            self.cover(Timestamp(id.cast_signed()));
        }
    }

    pub(super) fn forget_before(&mut self, date: NaiveDate) {
        if self.keys.first().is_some_and(|&(first, _)| first < date) {
            self.keys = self.keys.split_off(&(date, 0));
        }
    }
}
