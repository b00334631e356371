//! Business days, and the trading day and settlement date that follow from them.

use std::collections::BTreeSet;

use chrono::{Datelike, NaiveDate, Weekday};
use serde::{Deserialize, Serialize};

/// The longest run of holidays that is believed. It keeps a wild calendar from stalling a search.
const LONGEST_BREAK_DAYS: usize = 366;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Calendar {
    every_year: BTreeSet<MonthDay>,
    closed: BTreeSet<NaiveDate>,
    open: BTreeSet<NaiveDate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
struct MonthDay(u32, u32);

impl TryFrom<String> for MonthDay {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let in_leap_year = format!("2000-{text}").parse::<NaiveDate>();
        in_leap_year.map(|date| Self(date.month(), date.day())).map_err(|_| format!("{text:?} is not MM-DD"))
    }
}

impl From<MonthDay> for String {
    fn from(MonthDay(month, day): MonthDay) -> Self {
        format!("{month:02}-{day:02}")
    }
}

impl Calendar {
    pub(crate) const BUILT_IN: &str = include_str!("../../config/calendar.toml");

    pub(crate) fn is_business_day(&self, date: NaiveDate) -> bool {
        let is_off = matches!(date.weekday(), Weekday::Sat | Weekday::Sun)
            || self.every_year.contains(&MonthDay(date.month(), date.day()))
            || self.closed.contains(&date);
        !is_off || self.open.contains(&date)
    }

    /// The trading day that a session on `date` belongs to: itself, or the next business day.
    pub(crate) fn trading_day(&self, date: NaiveDate) -> NaiveDate {
        date.iter_days().take(LONGEST_BREAK_DAYS).find(|&day| self.is_business_day(day)).unwrap_or(date)
    }

    /// The first business day after `date`.
    pub(crate) fn next_business_day(&self, date: NaiveDate) -> NaiveDate {
        date.succ_opt().map_or(date, |next| self.trading_day(next))
    }

    /// The settlement date, T+1, of a trade made on `date`.
    pub(crate) fn settlement(&self, date: NaiveDate) -> NaiveDate {
        self.next_business_day(self.trading_day(date))
    }

    /// Takes the exchange's word that the first business day from `from` on is `business_day`.
    pub(crate) fn learn(&mut self, from: NaiveDate, business_day: NaiveDate) {
        for day in from.iter_days().take(LONGEST_BREAK_DAYS).take_while(|&day| day < business_day) {
            if self.is_business_day(day) {
                self.open.remove(&day);
                self.closed.insert(day);
            }
        }
        if !self.is_business_day(business_day) {
            self.open.insert(business_day);
        }
    }
}

/// Moscow Exchange's calendar.
impl Default for Calendar {
    fn default() -> Self {
        toml::from_str(Self::BUILT_IN).expect("the built-in calendar is valid")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(text: &str) -> NaiveDate {
        text.parse().unwrap()
    }

    #[test]
    fn settlement_dates_are_those_on_the_exchanges_board() {
        let calendar = Calendar::default();
        for (trade, settles) in [
            ("2026-02-04", "2026-02-05"),
            ("2026-02-20", "2026-02-24"),
            ("2026-02-21", "2026-02-25"),
            ("2026-03-06", "2026-03-09"),
            ("2026-06-27", "2026-06-30"),
        ] {
            assert_eq!(calendar.settlement(date(trade)), date(settles), "{trade}");
        }
    }

    #[test]
    fn the_exchanges_word_wins_over_the_rule() {
        let mut calendar = Calendar::default();
        calendar.learn(date("2027-04-15"), date("2027-04-17"));
        assert_eq!(calendar.settlement(date("2027-04-14")), date("2027-04-17"));
    }
}
