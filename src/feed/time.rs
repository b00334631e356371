//! Times in text, and dates in file names.

use std::fmt;
use std::path::Path;

use chrono::{DateTime, FixedOffset, NaiveDate};

use crate::error::Error;
use crate::event::{Timestamp, Zone};
use crate::table::{AMBIGUOUS_DATE, Cell, DayNumber, Spelling, parse_date, quoted, read_date, time_of_day};

/// 1973 in nanoseconds. A smaller count is surely in seconds, or milli- or microseconds.
const MIN_EPOCH_NS: i64 = 100_000_000_000_000_000;

/// What completes a time that lacks its offset or its date, and how to read a value with two readings.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub(super) zone: Zone,
    pub(super) date: Option<NaiveDate>,
    pub(super) spelling: Spelling,
}

#[derive(Debug, PartialEq)]
pub(super) enum BadTime {
    Unreadable,
    NotNanoseconds,
    NoDate,
    Date(&'static str),
    DayOrSeconds,
    LostDigits,
}

impl BadTime {
    /// Whether the fault is the whole file's, rather than one row's.
    pub(super) fn is_of_the_file(&self) -> bool {
        matches!(self, Self::NoDate | Self::Date(AMBIGUOUS_DATE) | Self::DayOrSeconds | Self::LostDigits)
    }
}

impl fmt::Display for BadTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable => f.write_str("is not a time such as 2026-06-24T10:00:00+03:00"),
            Self::NotNanoseconds => f.write_str("is not a count of nanoseconds since 1970"),
            Self::NoDate => f.write_str("has no date; give one with --date"),
            Self::Date(cause) => write!(f, "has a date that {cause}"),
            Self::DayOrSeconds => f.write_str(
                "could be seconds since midnight or a spreadsheet's day number; for the latter, give its date with --date",
            ),
            Self::LostDigits => f.write_str("is a day number that has lost digits; save it as a date and time"),
        }
    }
}

impl Clock {
    /// Reads the value of `flag`. A time of day is on the date of the `first` event.
    pub(super) fn read_flag(self, flag: &str, text: &str, first: Timestamp) -> Result<Timestamp, Error> {
        let time = Self { date: Some(self.zone.date(first)), ..self }.read(text.trim());
        time.map_err(|cause| Error::new(format!("{flag}: {} {cause}", quoted(text))))
    }

    /// [`Self::read`] in the spelling of the cell's table.
    #[inline]
    pub(super) fn read_cell(self, cell: Cell<'_>) -> Result<Timestamp, BadTime> {
        Self { spelling: cell.spelling, ..self }.read(cell.text)
    }

    /// Reads RFC 3339, a date and time on the exchange's clock, a time of day on `date`, or a count
    /// of UTC nanoseconds.
    pub(super) fn read(self, text: &str) -> Result<Timestamp, BadTime> {
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return text
                .parse()
                .ok()
                .filter(|&ns| ns >= MIN_EPOCH_NS)
                .map(Timestamp)
                .ok_or(BadTime::NotNanoseconds);
        }
        let time = match DateTime::parse_from_rfc3339(text) {
            Ok(time) => time.timestamp_nanos_opt().map(Timestamp),
            Err(_) => self.read_in_parts(text)?,
        };
        time.ok_or(BadTime::Unreadable)
    }

    fn read_in_parts(self, text: &str) -> Result<Option<Timestamp>, BadTime> {
        let Some(colon) = text.find(':') else { return self.read_day_number(text) };
        let (date, clock) = match text[..colon].rfind(['T', 't', ' ']) {
            Some(gap) => (
                Some(read_date(text[..gap].trim(), self.spelling.date_order).map_err(BadTime::Date)?),
                &text[gap + 1..],
            ),
            None => (self.date, text),
        };
        let (time, offset) = split_offset(clock).ok_or(BadTime::Unreadable)?;
        let time = time_of_day(time).ok_or(BadTime::Unreadable)?;
        let local = date.ok_or(BadTime::NoDate)?.and_time(time);
        Ok(match offset {
            Some(offset) => local
                .checked_sub_offset(offset)
                .and_then(|utc| utc.and_utc().timestamp_nanos_opt())
                .map(Timestamp),
            None => self.zone.instant(local),
        })
    }

    /// `46197.5` is noon on 24 June 2026, but as seconds it is 12:49:57.5. So the date must be known.
    fn read_day_number(self, text: &str) -> Result<Option<Timestamp>, BadTime> {
        let number = DayNumber::parse(text).ok_or(BadTime::Unreadable)?;
        if self.date != Some(number.date) {
            return Err(BadTime::DayOrSeconds);
        }
        Ok(self.zone.instant(number.date.and_time(number.time().ok_or(BadTime::LostDigits)?)))
    }
}

fn split_offset(clock: &str) -> Option<(&str, Option<FixedOffset>)> {
    if let Some(time) = clock.strip_suffix(['Z', 'z']).or_else(|| clock.strip_suffix("UTC")) {
        return Some((time.trim_end(), FixedOffset::east_opt(0)));
    }
    let Some(sign) = clock.find(['+', '-']) else { return Some((clock, None)) };
    let offset = match &clock[sign..] {
        hours if hours.len() == 3 => format!("{hours}:00").parse().ok()?,
        offset if offset.len() <= 6 => offset.parse().ok()?,
        _ => return None,
    };
    Some((clock[..sign].trim_end(), Some(offset)))
}

/// The first date in a file's name, as `20260624` or `2026-06-24`.
pub(super) fn date_in_name(path: &Path) -> Option<NaiveDate> {
    let name = path.file_name()?.to_string_lossy();
    let is_digit = |at: usize| name.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let starts = (0..name.len()).filter(|&at| is_digit(at) && !is_digit(at.wrapping_sub(1)));
    let spans = starts.flat_map(|start| [start..start + 10, start..start + 8]);
    spans
        .filter(|span| is_digit(span.start + 3) && is_digit(span.end - 1) && !is_digit(span.end))
        .find_map(|span| parse_date(name.get(span)?).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clock(date: Option<NaiveDate>) -> Clock {
        Clock { zone: Zone::MOSCOW, date, spelling: Spelling::default() }
    }

    #[test]
    fn every_spelling_is_one_instant() {
        // `date -ud '2026-06-24 07:00:00' +%s` prints 1782284400.
        for text in [
            "2026-06-24T10:00:00.5+03:00",
            "2026-06-24 07:00:00.500Z",
            "2026-06-24T12:30:00.5+0530",
            "2026-06-24 03:00:00.5-04",
            "2026-06-24 07:00:00.5 UTC",
            "2026-06-24T10:00:00.5",
            "24.06.2026 10:00:00,5",
            "6/24/2026 10:00:00.5 AM",
            "10:00:00.5",
            "1782284400500000000",
        ] {
            let time = clock(NaiveDate::from_ymd_opt(2026, 6, 24)).read(text);
            assert_eq!(time, Ok(Timestamp(1_782_284_400_500_000_000)), "{text}");
        }
    }

    #[test]
    fn a_doubtful_time_says_what_is_wrong() {
        for (text, cause) in [
            ("10:00", "--date"),
            ("1782284400", "nanoseconds"),
            ("03/04/2026 10:00", "the day or the month first"),
            ("2026-06-24", "not a time"),
            ("2026-06-24 25:00", "not a time"),
            ("9999-01-01T00:00:00Z", "not a time"),
        ] {
            assert!(clock(None).read(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }

    #[test]
    fn a_day_number_is_a_time_only_on_the_known_date_and_with_its_digits() {
        // 2026-01-01 is day 46023, and 24 June is 174 days later. 36000.5 / 86400 = 0.41667245370.
        let on = |day| clock(NaiveDate::from_ymd_opt(2026, 6, day));
        assert_eq!(on(24).read("46197.4166724537"), Ok(Timestamp(1_782_284_400_500_000_000)));
        assert_eq!(on(24).read("46197,375"), Ok(Timestamp(1_782_280_800_000_000_000)));
        assert_eq!(on(24).read("46197.41667"), Err(BadTime::LostDigits));
        for clock in [on(25), clock(None)] {
            assert_eq!(clock.read("46197.4166724537"), Err(BadTime::DayOrSeconds));
        }
    }

    #[test]
    fn a_flag_takes_the_first_events_date_and_the_order_of_dates() {
        let at = |text: &str| text.parse::<Timestamp>().unwrap();
        let read = |clock: Clock, text| clock.read_flag("--at", text, at("2026-06-24T22:00:00Z"));
        assert_eq!(read(clock(None), " 10:30 ").unwrap(), at("2026-06-25T10:30:00+03:00"));
        let refused = read(clock(None), "03/04/2026 10:30").unwrap_err().to_string();
        assert!(refused.starts_with("--at: \"03/04/2026 10:30\" has a date that could"), "{refused}");
        let spelling = Spelling::default().with_date_order(crate::table::DateOrder::Mdy);
        let american = Clock { spelling, ..clock(None) };
        assert_eq!(read(american, "03/04/2026 10:30").unwrap(), at("2026-03-04T10:30:00+03:00"));
    }

    #[test]
    fn only_the_files_own_name_gives_its_date() {
        let date = |path: &str| date_in_name(Path::new(path)).map(|date| date.to_string());
        assert_eq!(date("2020-01-01/OrderLog20260624.txt").unwrap(), "2026-06-24");
        assert_eq!(date("log_2026-06-24_1.csv").unwrap(), "2026-06-24");
        assert_eq!(date("2020-01-01/log_1202606241.csv"), None);
    }
}
