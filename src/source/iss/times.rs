//! What a reply of the board or of the curve says of itself: its date, and how late it is.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use crate::reference::iss::{Document, optional_date};
use crate::table::{self, Spelling, Table, time_of_day};

/// Without a subscription the lag is 900 s, and more while no row changes.
const DELAYED_S: std::ops::RangeInclusive<i64> = 780..=1200;
/// A row may be updated this long after the `SYSTIME` of the others.
const CLOCK_SKEW: TimeDelta = TimeDelta::minutes(1);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct ReplyTimes {
    /// The curve's date, or the board's in `dataversion`, which turns before the day's first session.
    pub(super) date: Option<NaiveDate>,
    /// `None` unless the board is delayed.
    pub(super) delay_s: Option<u64>,
}

impl ReplyTimes {
    /// Whatever cannot be read is absent. It is for the reply's decoder to say why.
    pub(super) fn of(reply: &[u8]) -> Self {
        let text = table::decode(reply.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(reply));
        let Ok(document) = Document::parse(&text, Spelling::default()) else { return Self::default() };
        let column = |block, name| document.table(block).ok().flatten().map(|table| texts(&table, name));
        let published = column("marketdata", "SYSTIME").unwrap_or_default().into_iter();
        let published = published.filter_map(|text| NaiveDateTime::parse_from_str(&text, "%F %T").ok()).max();
        let updated = column("marketdata", "UPDATETIME").unwrap_or_default();
        let lags = updated.iter().filter_map(|text| Some(lag_s(published?.time(), time_of_day(text)?)));
        Self {
            date: (date_in(&document, "dataversion", "trade_date").or(date_in(
                &document,
                "params",
                "tradedate",
            )))
            .or(published.map(|time| time.date())),
            delay_s: lags.min().filter(|lag| DELAYED_S.contains(lag)).map(i64::cast_unsigned),
        }
    }
}

fn date_in(document: &Document<'_>, block: &str, column: &'static str) -> Option<NaiveDate> {
    let Table { header, rows } = document.table(block).ok()??;
    optional_date(rows[0].get(header.optional(&[column]).ok()?)).ok()?
}

/// The cells of a column that are not empty.
pub(super) fn texts(table: &Table, name: &'static str) -> Vec<String> {
    let Ok(column) = table.header.optional(&[name]) else { return Vec::new() };
    table.rows.iter().map(|row| row.get(column).text.to_owned()).filter(|text| !text.is_empty()).collect()
}

/// A time of update that is later than the publication is of the day before.
fn lag_s(published: NaiveTime, updated: NaiveTime) -> i64 {
    let lag = published - updated;
    (if lag < -CLOCK_SKEW { lag + TimeDelta::days(1) } else { lag }).num_seconds()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(published: &str, updated: &[&str]) -> ReplyTimes {
        let rows =
            Vec::from_iter(updated.iter().map(|time| [time.to_string(), format!("2026-06-24 {published}")]));
        let reply = serde_json::json!({"marketdata": {"columns": ["UPDATETIME", "SYSTIME"], "data": rows}});
        ReplyTimes::of(reply.to_string().as_bytes())
    }

    #[test]
    fn the_delay_is_that_of_the_latest_update() {
        assert_eq!(times("12:15:01", &["09:00:00", "12:00:00", "23:50:00"]).delay_s, Some(901));
        assert_eq!(times("00:05:00", &["23:50:00"]).delay_s, Some(900));
        assert_eq!(times("12:15:01", &["12:00:00", "12:15:02"]).delay_s, None, "real time");
        assert_eq!(times("06:23:00", &["19:00:03"]).delay_s, None, "the market is closed");
        assert_eq!(times("06:23:00", &["19:00:03"]).date, "2026-06-24".parse().ok());
        assert_eq!(ReplyTimes::of(b"{"), ReplyTimes::default());
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn the_exchanges_anonymous_board_is_901_seconds_late() {
        let reply = std::fs::read(crate::testing::shared("moex-curve/tqob_2026-06-24.json")).unwrap();
        assert_eq!(ReplyTimes::of(&reply).delay_s, Some(901));
    }
}
