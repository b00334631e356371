//! Dates, however they are spelled.

use std::ops::RangeInclusive;

use chrono::{Days, Month, NaiveDate, NaiveTime};

use super::number::{self, Decimal};
use super::quoted;
use super::spelling::DateOrder;

const YEARS: RangeInclusive<u32> = 1900..=2200;
const NOT_A_DATE: &str = "is not a date; write it as YYYY-MM-DD";
pub(crate) const AMBIGUOUS_DATE: &str = "could have the day or the month first; give --date-order dmy or mdy";

/// Reads `2026-06-24`, `24.06.2026`, `20260624`, `24 Jun 2026` and the like. It refuses a date that
/// has two readings, such as `03/04/2026`.
pub(crate) fn parse_date(text: &str) -> Result<NaiveDate, String> {
    read_date(text.trim(), None).map_err(|cause| match cause {
        AMBIGUOUS_DATE => {
            format!("{} could have the day or the month first; write it as YYYY-MM-DD", quoted(text))
        }
        _ => format!("{} {cause}", quoted(text)),
    })
}

pub(crate) fn time_of_day(text: &str) -> Option<NaiveTime> {
    let with_am_or_pm = |format| NaiveTime::parse_from_str(text, format).ok();
    let time = text.parse().or_else(|_| text.replace(',', ".").parse()).ok();
    time.or_else(|| with_am_or_pm("%I:%M:%S%.f %p")).or_else(|| with_am_or_pm("%I:%M %p"))
}

/// [`parse_date`] for a date in a table, where `order` settles a doubt.
pub(crate) fn read_date(text: &str, order: Option<DateOrder>) -> Result<NaiveDate, &'static str> {
    // A spreadsheet keeps a date as its midnight.
    let text = ["T00:00:00", " 00:00:00", " 0:00:00", " 00:00", " 0:00"]
        .iter()
        .find_map(|midnight| text.strip_suffix(midnight))
        .unwrap_or(text);
    let [year, month, day] = year_month_day(text, order)?;
    let month = month.parse().ok().or_else(|| Some(month.parse::<Month>().ok()?.number_from_month()));
    let year = year.parse().ok().filter(|year| YEARS.contains(year));
    let date = || NaiveDate::from_ymd_opt(year? as i32, month?, day.parse().ok()?);
    date().ok_or(NOT_A_DATE)
}

/// Whether `text` starts as `03/04/2026` does, with two short numbers that could be in either order.
#[inline]
pub(super) fn needs_order(text: &str) -> bool {
    matches!(
        text.as_bytes(),
        [b'0'..=b'9', b'/' | b'-' | b' ', b'0'..=b'9', ..]
            | [b'0'..=b'9', b'0'..=b'9', b'/' | b'-' | b' ', b'0'..=b'9', ..]
    ) && text.len() >= "3/4/2026".len()
}

/// The order in which alone `text` is a date, with or without a time after it.
pub(super) fn only_order(text: &str) -> Option<DateOrder> {
    let gap = text.find(':').and_then(|colon| text[..colon].rfind(['T', 't', ' ']));
    let is_date = |order| read_date(text[..gap.unwrap_or(text.len())].trim(), Some(order)).is_ok();
    match [DateOrder::Dmy, DateOrder::Mdy].map(is_date) {
        [true, false] => Some(DateOrder::Dmy),
        [false, true] => Some(DateOrder::Mdy),
        _ => None,
    }
}

/// A spreadsheet's count of days from 30 December 1899, as a date that has lost its format shows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DayNumber {
    pub(crate) date: NaiveDate,
    /// The part of a day is `fraction` / `scale`.
    fraction: u128,
    scale: u128,
}

impl DayNumber {
    /// Only five digits are taken, which is 1927 to 2173. Four are likelier a year.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let Decimal { negative, digits, exponent } = Decimal::parse(&number::plain(text).ok()?).ok()?;
        let scale = 10_u128.pow(u32::try_from(-exponent).ok().filter(|&places| places <= 20)?);
        let days = digits / scale;
        // With a leading zero it is a date without its century, such as 060624.
        if negative || text.starts_with('0') || !(10_000..100_000).contains(&days) {
            return None;
        }
        let date = NaiveDate::from_ymd_opt(1899, 12, 30)? + Days::new(days as u64);
        Some(Self { date, fraction: digits % scale, scale })
    }

    pub(super) fn whole_day(self) -> Result<NaiveDate, &'static str> {
        if self.fraction == 0 { Ok(self.date) } else { Err(NOT_A_DATE) }
    }

    /// To the millisecond, as a spreadsheet keeps it. `None` if it was saved with too few digits for that.
    pub(crate) fn time(self) -> Option<NaiveTime> {
        const DAY_MS: u128 = 86_400_000;
        let is_whole_second = (self.fraction * DAY_MS).is_multiple_of(self.scale * 1000);
        let ms = ((self.fraction * DAY_MS + self.scale / 2) / self.scale) as u32;
        NaiveTime::from_num_seconds_from_midnight_opt(ms / 1000, ms % 1000 * 1_000_000)
            .filter(|_| is_whole_second || self.scale >= DAY_MS)
    }
}

fn year_month_day(text: &str, order: Option<DateOrder>) -> Result<[&str; 3], &'static str> {
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        return match text.len() {
            8 => Ok([&text[..4], &text[4..6], &text[6..]]),
            5 => Err("looks like a spreadsheet's day number; write it as YYYY-MM-DD"),
            _ => Err(NOT_A_DATE),
        };
    }
    let mut parts = text.split(['-', '.', '/', ' ', ',']).filter(|part| !part.is_empty());
    let [Some(first), Some(second), Some(third), None] = [(); 4].map(|()| parts.next()) else {
        return Err(NOT_A_DATE);
    };
    match (first.parse::<u32>(), second.parse::<u32>()) {
        (Ok(_), _) if first.len() == 4 => Ok([first, second, third]),
        (Err(_), _) => Ok([third, first, second]),
        (_, Err(_)) => Ok([third, second, first]),
        // Nobody puts the month first between points.
        _ if text.contains('.') => Ok([third, second, first]),
        (Ok(left), Ok(right)) => Ok(match (order, left, right) {
            (Some(DateOrder::Dmy), _, 13..) | (Some(DateOrder::Mdy), 13.., _) => {
                return Err("is not a date in the order that --date-order or the file's first rows give");
            }
            (Some(DateOrder::Dmy), ..) | (None, 13.., _) => [third, second, first],
            (Some(DateOrder::Mdy), ..) | (None, _, 13..) => [third, first, second],
            _ if left == right => [third, second, first],
            _ => return Err(AMBIGUOUS_DATE),
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_one_date() {
        for text in [
            "2026-06-24",
            "2026/6/24",
            "20260624",
            "24.06.2026",
            "24/06/2026",
            "6/24/2026",
            "24 Jun 2026",
            "24-JUN-2026",
            "June 24, 2026",
            "2026-06-24 00:00:00",
            " 24.06.2026 0:00",
        ] {
            assert_eq!(parse_date(text).ok(), NaiveDate::from_ymd_opt(2026, 6, 24), "{text}");
        }
        assert_eq!(parse_date("03.04.2026").ok(), NaiveDate::from_ymd_opt(2026, 4, 3));
    }

    #[test]
    fn a_doubtful_date_is_refused_with_the_fix() {
        assert_eq!(
            parse_date("03/04/2026").unwrap_err(),
            "\"03/04/2026\" could have the day or the month first; write it as YYYY-MM-DD"
        );
        for text in ["24.06.26", "46197", "2026-02-30", "0000-00-00", "soon", ""] {
            assert!(parse_date(text).unwrap_err().ends_with("write it as YYYY-MM-DD"), "{text}");
        }
    }
}
