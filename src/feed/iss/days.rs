//! Which trading day each row of a snapshot is of. The rules are ours.
//!
//! ISS turns to a new day piece by piece: `dataversion` and `securities` at about 06:20, and the rows
//! of `marketdata` later. So a row is dated by its own times, and `dataversion` only says which
//! trading day a date belongs to.

use std::collections::HashMap;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};
use serde::{Deserialize, Serialize};

use crate::bond::Calendar;
use crate::feed::jump::FAR_NS;

const fn at(hour: u32, minute: u32, second: u32) -> NaiveTime {
    NaiveTime::from_hms_opt(hour, minute, second).expect("it is a time of day")
}

/// When the morning session's auction starts.
const FIRST_OPENING: NaiveTime = at(6, 50, 0);
/// A bond without a morning session has not traded by then.
const MAIN_OPENING: NaiveTime = at(9, 50, 0);
/// Only a business day has a session this late.
const EVENING: NaiveTime = at(20, 0, 0);
const DAY_END: NaiveTime = at(23, 59, 59);
/// Longer than the exchange's holidays.
const MAX_VERSION_LAG: TimeDelta = TimeDelta::days(14);

/// The last time that the clock showed `time` before it was `published`.
pub(super) fn last_before(time: NaiveTime, published: NaiveDateTime) -> NaiveDateTime {
    const CLOCK_SKEW: TimeDelta = TimeDelta::minutes(1);
    let same_day = published.date().and_time(time);
    if same_day - published > CLOCK_SKEW { same_day - TimeDelta::days(1) } else { same_day }
}

/// A time on the exchange's clock, and the trading day that it counts for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Moment {
    pub(super) local: NaiveDateTime,
    pub(super) trading_day: NaiveDate,
}

/// The date of a session, and the trading day that it counts for.
#[derive(Clone, Copy)]
pub(super) struct Session {
    pub(super) date: NaiveDate,
    pub(super) trading_day: NaiveDate,
}

/// What a row shows of its day.
#[derive(Clone, Copy)]
pub(super) struct Signs {
    pub(super) updated: NaiveTime,
    pub(super) published: NaiveDateTime,
    pub(super) last_trade: Option<NaiveTime>,
    pub(super) has_traded: bool,
    pub(super) is_trading: bool,
    /// Whether the session that is running is that of a day off.
    pub(super) is_day_off: Option<bool>,
    /// The trading day on which the run has seen these very totals.
    pub(super) totals_seen_on: Option<NaiveDate>,
}

impl Signs {
    /// `None` if the row was published again on a later date than that of its update.
    fn update_date(&self) -> Option<NaiveDate> {
        Some(last_before(self.updated, self.published).date()).filter(|&date| date == self.published.date())
    }
}

/// The place of a row that was published long after all the others. The exchange publishes a board's
/// rows within seconds, but in a file that is cut down to a few, one may be the only new one.
pub(super) fn lone_row_ahead(rows: &[Result<Signs, String>]) -> Option<usize> {
    const FEWEST_ROWS: usize = 8;
    let published = rows.iter().zip(0..).filter_map(|(row, at)| Some((row.as_ref().ok()?.published, at)));
    let mut published = Vec::from_iter(published);
    published.sort_unstable();
    let &[(before, _), (last, at)] = published.last_chunk()?;
    (published.len() >= FEWEST_ROWS && last - before > TimeDelta::nanoseconds(FAR_NS)).then_some(at)
}

pub(super) struct Days {
    /// What `dataversion` says.
    version: Option<Session>,
    /// Of the run's last snapshot.
    latest: Option<Moment>,
    calendar: Calendar,
    /// The date of each time of update, where a row settles it.
    update_dates: HashMap<NaiveTime, NaiveDate>,
    days_off: HashMap<NaiveDate, bool>,
}

impl Days {
    pub(super) fn new<'a>(
        version: Option<Session>,
        latest: Option<Moment>,
        rows: impl Iterator<Item = &'a Signs>,
    ) -> Self {
        let (mut update_dates, mut days_off) = (HashMap::new(), HashMap::new());
        for (row, date) in rows.filter_map(|row| Some((row, row.update_date()?))) {
            update_dates.insert(row.updated, date);
            days_off.extend(row.is_day_off.filter(|_| row.is_trading).map(|is_off| (date, is_off)));
        }
        Self { version, latest, calendar: Calendar::default(), update_dates, days_off }
    }

    /// The trading day of `date`, if the exchange has said which it is.
    pub(super) fn stated(&self, date: NaiveDate) -> Option<NaiveDate> {
        let latest =
            self.latest.map(|last| Session { date: last.local.date(), trading_day: last.trading_day });
        let mut sessions = self.version.into_iter().chain(latest);
        sessions.find(|session| (session.date..=session.trading_day).contains(&date)).map(|it| it.trading_day)
    }

    fn trading_day(&self, date: NaiveDate) -> NaiveDate {
        self.stated(date).unwrap_or_else(|| match self.days_off.get(&date) {
            Some(true) => self.calendar.next_business_day(date),
            Some(false) => date,
            None => self.calendar.trading_day(date),
        })
    }

    /// The date of something that happened at `time` on an unnamed date before `date`.
    fn date_before(&self, date: NaiveDate, time: NaiveTime) -> NaiveDate {
        let named = self.update_dates.get(&time).copied().into_iter().chain(self.version.map(|it| it.date));
        let mut named = named.filter(|&named| named < date);
        let mut earlier = std::iter::successors(date.pred_opt(), NaiveDate::pred_opt);
        let by_calendar = || earlier.find(|&day| time < EVENING || self.trading_day(day) == day);
        named.next().or_else(by_calendar).unwrap_or(date)
    }

    pub(super) fn of_row(&self, row: &Signs) -> Moment {
        let date = row.update_date().unwrap_or_else(|| self.date_before(row.published.date(), row.updated));
        let trading_day = self.trading_day(date);
        match self.day_of_old_totals(row, date).filter(|&day| day < trading_day) {
            Some(day) => Moment { local: day.and_time(DAY_END), trading_day: day },
            None => Moment { local: date.and_time(row.updated), trading_day },
        }
    }

    /// The trading day of a row that was updated on `date`, but whose totals have not been reset.
    fn day_of_old_totals(&self, row: &Signs, date: NaiveDate) -> Option<NaiveDate> {
        let later_trade = row.last_trade.filter(|&time| row.has_traded && time > row.updated);
        let is_idle_before = |opening| !row.is_trading && row.updated < opening;
        if row.totals_seen_on.is_some() && (later_trade.is_some() || is_idle_before(MAIN_OPENING)) {
            return row.totals_seen_on;
        }
        let is_before_turn = self.version.is_some_and(|version| version.date < date);
        let is_old = is_idle_before(FIRST_OPENING) && (row.has_traded || is_before_turn)
            || later_trade.is_some() && !row.is_trading;
        is_old.then(|| self.trading_day(self.date_before(date, later_trade.unwrap_or(row.updated))))
    }

    /// The one moment of a snapshot with these rows: the latest update of its latest trading day. A day
    /// that `dataversion` has not reached needs most of the rows, so that one wrong time opens none.
    pub(super) fn of_snapshot(&self, rows: impl Iterator<Item = Moment>) -> Option<Moment> {
        let is_near =
            |row: &Moment| self.version.is_none_or(|it| row.trading_day - it.trading_day <= MAX_VERSION_LAG);
        let mut rows: Vec<_> = rows.filter(is_near).collect();
        rows.sort_by_key(|row| (row.trading_day, row.local));
        let of_most = rows.get(rows.len().checked_sub(1)? / 2)?.trading_day;
        let reached = self.version.map(|it| it.trading_day).max(self.latest.map(|it| it.trading_day));
        let last = rows.into_iter().rfind(|row| Some(row.trading_day) <= reached.max(Some(of_most)))?;
        // On Monday morning the rows are still Sunday's, and of the same trading day.
        let turned = self.version.filter(|version| version.trading_day == last.trading_day);
        let midnight = turned.map(|version| version.date.and_time(NaiveTime::MIN));
        Some(Moment { local: last.local.max(midnight.unwrap_or(last.local)), ..last })
    }
}
