//! How much of the log readers may see. There is no queue for any reader: one that keeps up takes the
//! latest updates from here, and any other reads the files.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::day::LoggedDay;

/// At least so much of the latest day's updates stays in memory, and at most twice that.
const RECENT_BYTES: usize = 1 << 18;

#[derive(Debug, Default)]
pub(crate) struct DayLog {
    days: BTreeMap<NaiveDate, LoggedDay>,
    /// The last day that this process has removed.
    pruned: Option<NaiveDate>,
    /// The end of the latest day's updates. What precedes its first line end is no whole line.
    recent: Vec<u8>,
}

impl DayLog {
    pub(crate) fn days(&self) -> impl DoubleEndedIterator<Item = &LoggedDay> {
        self.days.values()
    }

    /// The open day, or else the last closed one.
    pub(crate) fn latest(&self) -> Option<&LoggedDay> {
        self.days().next_back()
    }

    /// The day of `date`, or else the first after it.
    pub(crate) fn on_or_after(&self, date: NaiveDate) -> Option<&LoggedDay> {
        self.days.range(date..).next().map(|(_, day)| day)
    }

    pub(crate) fn is_pruned(&self, date: NaiveDate) -> bool {
        Some(date) <= self.pruned
    }

    /// The lines of the last `count` updates of `date`, if they are in memory.
    pub(crate) fn recent(&self, date: NaiveDate, count: usize) -> Option<&[u8]> {
        self.latest().filter(|day| day.date == date)?;
        memchr::memrchr_iter(b'\n', &self.recent).nth(count).map(|end| &self.recent[end + 1..])
    }

    /// `day` is the latest, and its updates have grown by `lines`. True if a follower has news.
    pub(super) fn show(&mut self, day: LoggedDay, lines: &[u8]) -> bool {
        let is_closed = day.is_closed();
        let is_new = self.days.insert(day.date, day).is_none();
        if is_new || lines.len() > RECENT_BYTES {
            self.recent.clear();
        }
        if is_new && lines.len() <= RECENT_BYTES {
            self.recent.push(b'\n');
        }
        if self.recent.len() + lines.len() > 2 * RECENT_BYTES {
            self.recent.drain(..self.recent.len().saturating_sub(RECENT_BYTES));
        }
        self.recent.extend_from_slice(&lines[lines.len().saturating_sub(RECENT_BYTES)..]);
        is_new || is_closed || !lines.is_empty()
    }

    pub(super) fn forget(&mut self, date: NaiveDate) {
        self.days.remove(&date);
        self.pruned = self.pruned.max(Some(date));
    }
}
