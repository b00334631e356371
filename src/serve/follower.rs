//! One WebSocket client's place among the numbered updates. It holds nothing but that place.

use chrono::NaiveDate;
use tokio::sync::watch;

use super::updates::{NOT_KEPT, NUMBERS_FROM_ONE, from_disk};
use crate::live::{DayLog, Hub, LoggedDay};

const MESSAGE_UPDATES: u64 = 512;
/// No more than this many are ever in memory. One slow sync can bring more than a message holds.
const RECENT_UPDATES: u64 = 8192;

pub(super) struct Follower {
    log: watch::Receiver<DayLog>,
    /// It reads the first day on or after this one. `None` before the service's first day.
    date: Option<NaiveDate>,
    next: u64,
}

/// What one message says.
pub(super) struct Step {
    pub(super) kind: &'static str,
    pub(super) date: Option<NaiveDate>,
    /// The number of the update after these.
    pub(super) next: u64,
    /// JSON objects, with commas between.
    pub(super) items: String,
}

impl Follower {
    /// Without `from`, it starts with a named day's first update, or else with the next to come. The step
    /// says where that is.
    pub(super) fn new(hub: &Hub, date: Option<NaiveDate>, from: Option<u64>) -> Result<(Self, Step), String> {
        let log = hub.day_log.borrow();
        let latest = log.latest();
        if from == Some(0) {
            return Err(NUMBERS_FROM_ONE.to_owned());
        }
        if date.is_some_and(|date| log.on_or_after(date).is_some_and(|day| day.date != date)) {
            return Err(NOT_KEPT.to_owned());
        }
        let next = from.unwrap_or_else(|| latest.filter(|_| date.is_none()).map_or(1, |day| day.updates + 1));
        let date = date.or(latest.map(|day| day.date));
        drop(log);
        let follower = Self { log: hub.day_log.subscribe(), date, next };
        let step = follower.step("snapshot", String::new());
        Ok((follower, step))
    }

    /// Waits until [`Self::read`] has something to give. Dropping the wait loses nothing.
    pub(super) async fn news(&mut self) {
        let (date, next) = (self.date, self.next);
        let has_news = |log: &DayLog| {
            place(log, date, next).is_some_and(|(day, next)| day.is_closed() || next <= day.updates)
        };
        drop(self.log.wait_for(has_news).await);
    }

    /// The next updates, or the end of their day. An error ends the subscription.
    pub(super) async fn read(&mut self) -> Result<Step, String> {
        let (day, recent) = self.look()?;
        if day.updates + 1 < self.next {
            return Err(format!(
                "{} closed after update {}, and has no {}",
                day.date, day.updates, self.next
            ));
        }
        if day.updates < self.next {
            let step = self.step("close", String::new());
            (self.date, self.next) = (day.date.succ_opt(), 1);
            return Ok(step);
        }
        let next = self.next;
        let lines = match recent {
            Some(lines) => Ok(lines),
            None => from_disk(move || day.updates(next, MESSAGE_UPDATES)?.next_block()).await,
        };
        let lines =
            lines.inspect_err(|cause| tracing::warn!("cannot read updates for a subscriber: {cause}"));
        let lines =
            lines.ok().and_then(|lines| String::from_utf8(lines).ok()).filter(|lines| !lines.is_empty());
        let lines = lines.ok_or("the updates cannot be read; the service's log says why")?;
        self.next += lines.matches('\n').count() as u64;
        Ok(self.step("update", lines.trim_end().replace('\n', ",")))
    }

    /// Its day, and the lines of its next message if they are in memory.
    fn look(&mut self) -> Result<(LoggedDay, Option<Vec<u8>>), &'static str> {
        let log = self.log.borrow();
        let is_kept = !self.date.is_some_and(|date| log.is_pruned(date));
        let (day, next) = place(&log, self.date, self.next).filter(|_| is_kept).ok_or(NOT_KEPT)?;
        (self.date, self.next) = (Some(day.date), next);
        let behind = (day.updates + 1).checked_sub(next).filter(|&behind| behind <= RECENT_UPDATES);
        let first_message = |lines: &[u8]| {
            let last_end = memchr::memchr_iter(b'\n', lines).nth(MESSAGE_UPDATES as usize - 1);
            lines[..last_end.map_or(lines.len(), |end| end + 1)].to_vec()
        };
        Ok((day.clone(), behind.and_then(|behind| log.recent(day.date, behind as usize)).map(first_message)))
    }

    fn step(&self, kind: &'static str, items: String) -> Step {
        Step { kind, date: self.date, next: self.next, items }
    }
}

/// The day to read, and the next number in it. A later day than `date` is read from its start.
fn place(log: &DayLog, date: Option<NaiveDate>, next: u64) -> Option<(&LoggedDay, u64)> {
    let day = log.on_or_after(date.unwrap_or(NaiveDate::MIN))?;
    Some((day, if date.is_some_and(|date| date < day.date) { 1 } else { next }))
}
