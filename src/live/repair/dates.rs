//! The dates of a journal's rows, and which of them are wrong. The rule is ours.

use std::collections::BTreeSet;

use chrono::{NaiveDate, NaiveTime};

use crate::event::{Action, Event, Timestamp, Zone};

/// Longer than any holiday.
pub(super) const VERY_FAR_DAYS: i64 = 30;
/// Rows that fall back are only stragglers if a later date has so many times more.
const STRAGGLER_RATIO: u64 = 100;
/// A near date with more rows may be a true day that came too soon, which only the user can know.
const MOST_WRONG_ROWS: u64 = 100;

/// Successive rows of one date.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) date: NaiveDate,
    pub(super) rows: u64,
    pub(super) latest: Timestamp,
    start: Timestamp,
}

/// Closes are no rows here.
pub(super) fn extend(runs: &mut Vec<Run>, events: &[Event], zone: Zone) {
    for &Event { time, .. } in events.iter().filter(|event| event.action != Action::Close) {
        let is_of = |run: &&mut Run| (run.start..=run.latest).contains(&time) || zone.date(time) == run.date;
        if let Some(run) = runs.last_mut().filter(is_of) {
            (run.rows, run.latest) = (run.rows + 1, run.latest.max(time));
        } else {
            let date = zone.date(time);
            runs.push(Run { date, rows: 1, latest: time, start: zone.at(date, NaiveTime::MIN) });
        }
    }
}

pub(super) fn rows_of(runs: &[Run], date: NaiveDate) -> u64 {
    runs.iter().filter(|run| run.date == date).map(|run| run.rows).sum()
}

pub(super) fn latest_of(runs: &[Run], date: NaiveDate) -> Option<Timestamp> {
    runs.iter().filter(|run| run.date == date).map(|run| run.latest).max()
}

/// The dates after `day` that are true, and those that are very far ahead or that the feed fell back from.
pub(super) fn later_dates(runs: &[Run], day: NaiveDate) -> (BTreeSet<NaiveDate>, BTreeSet<NaiveDate>) {
    let (mut true_dates, mut false_dates) = (BTreeSet::new(), BTreeSet::new());
    for date in BTreeSet::from_iter(runs.iter().map(|run| run.date).filter(|&date| date > day)) {
        let since = &runs[runs.iter().position(|run| run.date == date).unwrap_or(0)..];
        let (rows, fell_back) = (rows_of(since, date), rows_of(since, day));
        let ends_back =
            since.iter().rfind(|run| [day, date].contains(&run.date)).is_some_and(|run| run.date == day);
        let is_very_far = (date - *true_dates.last().unwrap_or(&day)).num_days() > VERY_FAR_DAYS;
        let has_fallen_back = fell_back >= rows || ends_back && fell_back * STRAGGLER_RATIO >= rows;
        let is_false = is_very_far || has_fallen_back && rows <= MOST_WRONG_ROWS;
        if is_false { &mut false_dates } else { &mut true_dates }.insert(date);
    }
    (true_dates, false_dates)
}
