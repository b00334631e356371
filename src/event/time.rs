//! Event time, and the exchange's clock that it is read on.

use std::str::FromStr;

use chrono::{
    DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, TimeDelta, TimeZone,
};
use serde::{Deserialize, Serialize};

use crate::error::Error;

pub(crate) const NANOS_PER_SECOND: i64 = 1_000_000_000;

pub(crate) fn seconds_to_ns(seconds: f64) -> i64 {
    (seconds * NANOS_PER_SECOND as f64).round() as i64
}

/// Nanoseconds since 1970-01-01 UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Timestamp(pub i64);

impl Timestamp {
    pub(crate) const MIN: Self = Self(i64::MIN);
    pub(crate) const MAX: Self = Self(i64::MAX);

    #[inline]
    pub(crate) fn plus_ns(self, ns: i64) -> Self {
        Self(self.0.saturating_add(ns))
    }

    #[inline]
    pub(crate) fn seconds_since(self, earlier: Self) -> f64 {
        self.ns_since(earlier) as f64 / NANOS_PER_SECOND as f64
    }

    #[inline]
    pub(crate) fn ns_since(self, earlier: Self) -> i64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// Reads RFC 3339, such as `2026-06-24T10:00:00+03:00`.
impl FromStr for Timestamp {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let time = DateTime::parse_from_rfc3339(text).ok().and_then(|time| time.timestamp_nanos_opt());
        time.map(Self).ok_or_else(|| Error::new(format!("{text:?} is not an RFC 3339 time")))
    }
}

/// The exchange's time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Zone(chrono_tz::Tz);

impl Zone {
    pub(crate) const MOSCOW: Self = Self(chrono_tz::Europe::Moscow);

    pub(crate) fn local(self, time: Timestamp) -> DateTime<FixedOffset> {
        self.0.timestamp_nanos(time.0).fixed_offset()
    }

    pub(crate) fn date(self, time: Timestamp) -> NaiveDate {
        self.local(time).date_naive()
    }

    /// The instant at which the exchange's clock shows `local`, if it fits a [`Timestamp`]. A time
    /// that the clock shows twice is the earlier one; a time that it skips is read an hour later.
    pub(crate) fn instant(self, local: NaiveDateTime) -> Option<Timestamp> {
        let resolve = |local| self.0.from_local_datetime(&local).earliest();
        let time = resolve(local).or_else(|| resolve(local.checked_add_signed(TimeDelta::hours(1))?))?;
        time.timestamp_nanos_opt().map(Timestamp)
    }

    /// [`Self::instant`] for a time on a date, held to the range of a [`Timestamp`].
    pub(crate) fn at(self, date: NaiveDate, time: NaiveTime) -> Timestamp {
        let beyond = if date > NaiveDate::default() { Timestamp::MAX } else { Timestamp::MIN };
        self.instant(date.and_time(time)).unwrap_or(beyond)
    }

    /// RFC 3339 with the exchange's offset. The fraction always has nine digits, so that a column
    /// of times has one format.
    pub(crate) fn format(self, time: Timestamp) -> String {
        let local = self.local(time);
        // Before standard time, offsets had seconds, which RFC 3339 cannot show.
        let shown =
            if local.offset().local_minus_utc() % 60 == 0 { local } else { local.to_utc().fixed_offset() };
        shown.to_rfc3339_opts(SecondsFormat::Nanos, false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_time_reads_back_from_its_text() {
        for time in
            [i64::MIN, -6_485_588_100_000_000_000, -1, 1_782_370_800_000_000_001, i64::MAX].map(Timestamp)
        {
            assert_eq!(Zone::MOSCOW.format(time).parse::<Timestamp>().unwrap(), time);
        }
    }

    #[test]
    fn moscow_was_four_hours_ahead_until_october_2014() {
        let ten = |date: &str| Zone::MOSCOW.at(date.parse().unwrap(), "10:00:00".parse().unwrap());
        assert_eq!(ten("2014-06-02"), "2014-06-02T06:00:00Z".parse().unwrap());
        assert_eq!(ten("2026-06-24"), "2026-06-24T07:00:00Z".parse().unwrap());
    }
}
