//! Tells a time that is wrongly far ahead from a true gap, by the times that follow. The rule is ours.
//!
//! Rows of one time count once, as a *moment*, so a trade or a whole transaction is a single witness.

use std::collections::VecDeque;

use chrono::NaiveTime;

use crate::engine::Settings;
use crate::event::{NANOS_PER_SECOND, Timestamp, Zone};

/// A step ahead or back is far if it is longer. A clock in the wrong zone is out by an hour or more.
pub(super) const FAR_NS: i64 = 30 * 60 * NANOS_PER_SECOND;
/// The same for a step over one of the [`Edges`]. Feeds that are merged disagree by less.
const NEAR_NS: i64 = 5 * NANOS_PER_SECOND;
/// Longer than any holiday, so one row that falls back at the input's end outweighs several.
const VERY_FAR_NS: i64 = 30 * 24 * 3600 * NANOS_PER_SECOND;
/// See [`is_stray`].
const STRAY_NS: i64 = 100 * 24 * 3600 * NANOS_PER_SECOND;
/// So many moments in a row on one side decide.
const STREAK: u32 = 8;
/// These two bound the wait, and the memory that it takes.
const MAX_MOMENTS: u32 = 64;
const MAX_ROWS: u32 = 65_536;

/// The latest time that is no jump after `time`.
#[inline]
pub(crate) fn reach(time: Timestamp) -> Timestamp {
    time.plus_ns(FAR_NS)
}

/// Whether a row of `time` may have been refused, given that one of `next` has followed it.
pub(super) fn may_be_refused(time: Timestamp, next: Timestamp) -> bool {
    time.ns_since(next) > NEAR_NS
}

/// The times of day at which something ends for good, so that even a short step over one is a jump.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edges {
    pub(crate) zone: Zone,
    /// Midnight, and the end of the curve's day.
    times: [Option<NaiveTime>; 2],
}

impl Edges {
    pub(crate) fn of(settings: &Settings) -> Self {
        let curve_closes = settings.fits_curve().then_some(settings.curve.close_time);
        Self { zone: settings.market.time_zone, times: [Some(NaiveTime::MIN), curve_closes] }
    }

    /// For a reader, which only looks for steps that are far.
    fn none(zone: Zone) -> Self {
        Self { zone, times: [None; 2] }
    }

    /// The latest time that is no jump after `time`.
    pub(crate) fn reach(self, time: Timestamp) -> Timestamp {
        let edge = self.within(time, reach(time)).min();
        edge.map_or(reach(time), |edge| edge.plus_ns(-1).max(time.plus_ns(NEAR_NS)))
    }

    /// A row that follows a jump to `time` has fallen back if it is before this.
    fn fallback_before(self, time: Timestamp) -> Timestamp {
        let far = time.plus_ns(-FAR_NS);
        self.within(far, time).max().map_or(far, |edge| edge.min(time.plus_ns(-NEAR_NS)))
    }

    /// The edges after `from` and up to `to`, which is less than a day later.
    fn within(self, from: Timestamp, to: Timestamp) -> impl Iterator<Item = Timestamp> {
        let times = self.times.into_iter().flatten();
        let edges = times.flat_map(move |time| [from, to].map(|on| self.zone.at(self.zone.date(on), time)));
        edges.filter(move |&edge| from < edge && edge <= to)
    }
}

/// Whether the last rows of a file, which jump to `time`, are judged by the file that starts at
/// `next_start`. Otherwise they are merged with it.
pub(crate) fn is_stray(time: Timestamp, next_start: Timestamp) -> bool {
    time.ns_since(next_start) > STRAY_NS
}

/// A step far ahead, and what the rows after it have said so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    /// The latest time that is believed. Before the first event it is [`Timestamp::MIN`].
    pub(crate) from: Timestamp,
    pub(crate) to: Timestamp,
    /// The moments that are not far behind it, with its own.
    pub(crate) ahead: u32,
    behind: u32,
    fallback: Option<Fallback>,
    fallback_before: Timestamp,
    zone: Zone,
    last: Timestamp,
    streak: u32,
    rows: u32,
}

#[derive(Clone, Copy, Debug)]
struct Fallback {
    first: Timestamp,
    last: Timestamp,
    /// The moments ahead that came before `last`.
    against: u32,
    /// The first time ahead after `last`.
    resumed: Option<Timestamp>,
}

impl Jump {
    pub(crate) fn new(from: Timestamp, to: Timestamp, edges: Edges) -> Self {
        let (fallback_before, zone) = (edges.fallback_before(to), edges.zone);
        Self {
            from,
            to,
            ahead: 1,
            behind: 0,
            fallback: None,
            fallback_before,
            zone,
            last: to,
            streak: 1,
            rows: 0,
        }
    }

    /// Whether it is longer than any holiday.
    pub(crate) fn is_very_far(&self) -> bool {
        self.from > Timestamp::MIN && self.to.ns_since(self.from) > VERY_FAR_NS
    }

    /// Takes the next row's time. Once that decides, it says whether the jump is wrong.
    pub(crate) fn hear(&mut self, time: Timestamp) -> Option<bool> {
        let is_behind = time < self.fallback_before;
        self.rows += 1;
        if self.rows >= MAX_ROWS {
            return Some(is_behind);
        }
        // A row from before the jump is late whether or not the jump is true.
        if time < self.from || time == std::mem::replace(&mut self.last, time) {
            return None;
        }
        let was_behind = self.fallback.is_some_and(|fallback| fallback.resumed.is_none());
        self.streak = if is_behind == was_behind { self.streak + 1 } else { 1 };
        if is_behind {
            let first = self.fallback.map_or(time, |fallback| fallback.first);
            self.fallback = Some(Fallback { first, last: time, against: self.ahead, resumed: None });
            self.behind += 1;
        } else {
            if let Some(fallback) = &mut self.fallback {
                // Its date is over, and must end as it would in a run of that day alone.
                let date = self.zone.date(self.to);
                if self.zone.date(fallback.last) == date && self.zone.date(time) > date {
                    return Some(self.is_wrong());
                }
                fallback.resumed.get_or_insert(time);
            }
            self.ahead += 1;
        }
        if self.streak >= STREAK {
            return Some(is_behind || self.is_wrong());
        }
        (self.ahead + self.behind >= MAX_MOMENTS).then_some(2 * self.behind > self.ahead)
    }

    /// The verdict if no more is heard. The side with fewer moments is taken to be at fault.
    pub(crate) fn is_wrong(&self) -> bool {
        let Some(Fallback { first, last, against, resumed }) = self.fallback else { return false };
        let Some(resumed) = resumed else {
            return 2 * self.behind > against || self.is_very_far();
        };
        // Rows that are so near are no stragglers of another session: the feed has reached the edge by itself.
        if self.to <= reach(first) {
            return self.behind > against || may_be_refused(self.to, resumed);
        }
        let were_stragglers = last <= reach(first) && resumed <= reach(self.to) && self.ahead > self.behind;
        self.behind > against && !were_stragglers
    }

    /// Whether the first of `times` is wrong after `from`. `None` if more must be heard.
    pub(crate) fn judge(
        from: Timestamp,
        times: impl Iterator<Item = Timestamp>,
        are_all: bool,
        zone: Zone,
    ) -> Option<bool> {
        Self::judge_with(from, times, are_all, Edges::none(zone))
    }

    fn judge_with(
        from: Timestamp,
        mut times: impl Iterator<Item = Timestamp>,
        are_all: bool,
        edges: Edges,
    ) -> Option<bool> {
        let to = times.next()?;
        if to <= from.plus_ns(NEAR_NS) || to <= edges.reach(from) {
            return Some(false);
        }
        let mut jump = Self::new(from, to, edges);
        times.find_map(|time| jump.hear(time)).or_else(|| are_all.then(|| jump.is_wrong()))
    }
}

/// The first of `times` that is not wrong.
pub(super) fn first_believed(
    mut times: impl Iterator<Item = Timestamp> + Clone,
    zone: Zone,
) -> Option<Timestamp> {
    while Jump::judge(Timestamp::MIN, times.clone(), true, zone)? {
        let wrong = times.next()?;
        while times.clone().next() == Some(wrong) {
            times.next();
        }
    }
    times.next()
}

/// The latest time of an input that is not wrong.
pub(crate) struct LatestTime {
    edges: Edges,
    believed: Timestamp,
    undecided: VecDeque<Timestamp>,
}

impl LatestTime {
    pub(crate) fn new(zone: Zone) -> Self {
        Self::with_edges(Edges::none(zone))
    }

    pub(crate) fn with_edges(edges: Edges) -> Self {
        Self { edges, believed: Timestamp::MIN, undecided: VecDeque::new() }
    }

    pub(crate) fn extend(&mut self, times: impl Iterator<Item = Timestamp>) {
        self.undecided.extend(times);
        self.decide(false);
    }

    pub(crate) fn at_end(&mut self) -> Option<Timestamp> {
        self.decide(true);
        (self.believed > Timestamp::MIN).then_some(self.believed)
    }

    /// The same, but a last jump out of the `possible` times is not believed for want of rows after it.
    /// Nor is a single last row that is later than any holiday could explain.
    pub(crate) fn at_end_within(&mut self, possible: Timestamp) -> Option<Timestamp> {
        let is_lone = self.undecided.front() == self.undecided.back();
        let has_possible =
            self.believed > Timestamp::MIN || self.undecided.iter().any(|&time| time <= possible);
        if self.believed <= possible && (has_possible || is_lone) {
            self.undecided.retain(|&time| time <= possible);
        }
        let before = self.undecided.iter().nth_back(1).copied().unwrap_or(self.believed);
        if self.undecided.back().is_some_and(|&last| Jump::new(before, last, self.edges).is_very_far()) {
            self.undecided.pop_back();
        }
        self.at_end()
    }

    fn decide(&mut self, are_all: bool) {
        while let Some(is_wrong) =
            Jump::judge_with(self.believed, self.undecided.iter().copied(), are_all, self.edges)
        {
            let time = self.undecided[0];
            while self.undecided.front() == Some(&time) {
                self.undecided.pop_front();
            }
            if !is_wrong {
                self.believed = self.believed.max(time);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Minutes after a midnight in Moscow.
    fn at(minutes: i64) -> Timestamp {
        let midnight: Timestamp = "2026-06-24T00:00:00+03:00".parse().unwrap();
        midnight.plus_ns(minutes * 60 * NANOS_PER_SECOND)
    }

    #[test]
    fn the_rows_that_follow_decide() {
        let (day, year) = (1440, 525_600);
        for (what, minutes, is_wrong) in [
            ("an ordinary pause", &[630, 601][..], false),
            ("nothing follows", &[year], false),
            ("an hour ahead", &[661, 602, 603], true),
            ("three before the last row", &[year, year + 1, year + 2, 601], true),
            ("two with a good row between", &[year, 601, year + 1, 602, 603], true),
            ("before a true gap", &[year, day + 600], true),
            ("before the last row of its day", &[1200, 601, day + 600, day + 601], true),
            ("among hourly rows that catch up", &[780, 660, 720, 780, 840], true),
            ("a late row", &[day + 600, 601, day + 601], false),
            ("three late rows", &[day + 600, 601, 602, 603, day + 601, day + 602, day + 603], false),
            ("another as the last row", &[year, 601, 602, year], true),
            ("a late row at the end", &[day + 600, day + 601, 601], false),
            ("a row that was late already", &[day + 600, 599], false),
            ("a late row among daily ones", &[day + 600, 601, 2 * day + 600], false),
        ] {
            let times = minutes.iter().map(|&minutes| at(minutes));
            assert_eq!(Jump::judge(at(600), times, true, Zone::MOSCOW), Some(is_wrong), "{what}");
        }
    }

    #[test]
    fn a_short_step_over_an_edge_is_a_jump_too() {
        let edges = Edges::of(&Settings::default());
        let on_day = |time: &str| format!("2026-06-24T{time}+03:00").parse::<Timestamp>().unwrap();
        for (times, is_wrong) in [
            ("18:50:00 19:05:00 18:50:01", true),
            ("18:59:00 19:00:00 18:59:01", true),
            ("18:10:00 19:05:00 18:45:00", true),
            ("18:50:00 19:05:00 18:55:00 19:01:00 19:02:00", true),
            ("18:50:00 19:05:00 18:51:00 18:52:00 19:06:00 19:07:00 19:08:00", true),
            ("18:50:00 19:05:00 19:05:01 18:55:00 19:05:02", false),
            ("18:50:00 19:00:01 18:59:59", false),
            ("18:59:58 19:00:01 18:59:58.5", false),
            ("18:30:00 18:55:00 18:31:00", false),
        ] {
            let mut rest = times.split(' ').map(on_day);
            assert_eq!(Jump::judge_with(rest.next().unwrap(), rest, true, edges), Some(is_wrong), "{times}");
        }
        assert_eq!(Jump::judge_with(at(1420), [at(1445), at(1421)].into_iter(), true, edges), Some(true));
    }

    #[test]
    fn wrong_rows_are_neither_the_first_time_nor_the_latest() {
        let times = [9000, 9000, 600, 601, 700, 8000, 701, 702].map(at);
        assert_eq!(first_believed(times.into_iter(), Zone::MOSCOW), Some(at(600)));
        let mut latest = LatestTime::new(Zone::MOSCOW);
        times.chunks(3).for_each(|times| latest.extend(times.iter().copied()));
        assert_eq!(latest.at_end(), Some(at(702)));
    }
}
