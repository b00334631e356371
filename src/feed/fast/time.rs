//! The feed's times: UTC, with the decimal digits of an integer standing for the parts.

use chrono::{DateTime, Datelike, NaiveDate, Timelike};

use super::fields::{Fields, Tag};
use crate::event::{NANOS_PER_SECOND, Timestamp};

const NANOS_PER_DAY: i64 = 86_400 * NANOS_PER_SECOND;

/// An entry that is further than this from its packet's time tells an order's age, not an event's.
const MAX_LAG_NS: i64 = 60 * NANOS_PER_SECOND;

/// Reads `SendingTime`, whose layout is told by its length. One layout needs to be given the `year`.
pub(super) fn read_sending_time(digits: u64, year: Option<i32>) -> Result<Timestamp, String> {
    // `seconds` is the time without its fraction.
    let (year, seconds, micros) = match digits.checked_ilog10().unwrap_or(0) + 1 {
        18 => (2000 + (digits / 10_u64.pow(16)) as i32, digits / 1_000_000, digits % 1_000_000),
        17 => ((digits / 10_u64.pow(13)) as i32, digits / 1_000, digits % 1_000 * 1_000),
        15 | 16 => {
            let year = year.ok_or("a SendingTime with no year; give the date with --date")?;
            (year, digits / 1_000_000, digits % 1_000_000)
        }
        _ => return Err(format!("the SendingTime {digits}, which has no known layout")),
    };
    let pair = |place: u32| (seconds / 100_u64.pow(place) % 100) as u32;
    NaiveDate::from_ymd_opt(year, pair(4), pair(3))
        .and_then(|date| date.and_hms_micro_opt(pair(2), pair(1), pair(0), micros as u32))
        .and_then(|time| time.and_utc().timestamp_nanos_opt())
        .map(Timestamp)
        .ok_or_else(|| format!("the SendingTime {digits}, which is not a time"))
}

/// `yyMMddHHmmssuuuuuu`, which has all its 18 digits only from 2010 to 2099.
pub(super) fn sending_time(time: Timestamp) -> Option<u64> {
    let utc = DateTime::from_timestamp_nanos(time.0);
    let year = u32::try_from(utc.year() - 2000).ok().filter(|year| (10..100).contains(year))?;
    let seconds = join(&[year, utc.month(), utc.day(), utc.hour(), utc.minute(), utc.second()]);
    Some(seconds * 1_000_000 + u64::from(utc.timestamp_subsec_micros()))
}

/// An entry's own time, or else that of its packet.
pub(super) fn read_entry_time(entry: &Fields, sent: Timestamp) -> Timestamp {
    let Some(entry_ns) = time_of_day_ns(entry) else { return sent };
    let lag_ns = sent.0.rem_euclid(NANOS_PER_DAY) - entry_ns;
    // The two may lie on either side of midnight.
    let lag_ns = lag_ns.rem_euclid(NANOS_PER_DAY);
    if lag_ns > MAX_LAG_NS { sent } else { sent.plus_ns(-lag_ns) }
}

/// When a snapshot's trade was made, however long ago. With no date it is of the packet's date in UTC.
pub(super) fn read_trade_time(entry: &Fields, sent: Timestamp) -> Timestamp {
    let given = entry.integer::<u32>(Tag::MDEntryDate).and_then(|digits| {
        let date = NaiveDate::from_ymd_opt((digits / 10_000) as i32, digits / 100 % 100, digits % 100)?;
        date.and_hms_opt(0, 0, 0)?.and_utc().timestamp_nanos_opt()
    });
    let sent_ns = sent.0.rem_euclid(NANOS_PER_DAY);
    let midnight = given.map_or(sent.plus_ns(-sent_ns), Timestamp);
    midnight.plus_ns(time_of_day_ns(entry).unwrap_or(sent_ns)).min(sent)
}

fn time_of_day_ns(entry: &Fields) -> Option<i64> {
    let clock = i64::from(entry.integer::<u32>(Tag::MDEntryTime)?);
    let seconds = clock / 10_000_000 * 3_600 + clock / 100_000 % 100 * 60 + clock / 1_000 % 100;
    let micros = entry.integer::<u32>(Tag::OrigTime).map_or(clock % 1_000 * 1_000, i64::from);
    Some(seconds * NANOS_PER_SECOND + micros * 1_000)
}

pub(super) fn write_entry_date(entry: &mut Fields, time: Timestamp) {
    let utc = DateTime::from_timestamp_nanos(time.0);
    entry.set_integer(Tag::MDEntryDate, join(&[utc.year().unsigned_abs(), utc.month(), utc.day()]));
}

pub(super) fn write_entry_time(entry: &mut Fields, time: Timestamp) {
    let utc = DateTime::from_timestamp_nanos(time.0);
    entry.set_integer(Tag::MDEntryTime, join(&[utc.hour(), utc.minute(), utc.second()]) * 1_000);
    entry.set_integer(Tag::OrigTime, utc.timestamp_subsec_micros());
}

fn join(pairs: &[u32]) -> u64 {
    pairs.iter().fold(0, |digits, &pair| digits * 100 + u64::from(pair))
}
