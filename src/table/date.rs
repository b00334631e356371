//! Dates, however they are spelled.

use std::ops::RangeInclusive;

use chrono::{Month, NaiveDate, NaiveTime};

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
                return Err("is not a date in the order that --date-order gives");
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
