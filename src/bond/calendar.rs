//! Business days, and the trading day and settlement date that follow from them.

use std::collections::BTreeSet;

use chrono::{Datelike, NaiveDate, Weekday};
use serde::{Deserialize, Serialize};

/// The longest run of holidays that is believed. It keeps a wild calendar from stalling a search.
const LONGEST_BREAK_DAYS: usize = 366;

/// A market's business days. The default is Moscow Exchange's. Give one to the engine with
/// [`Settings::with_calendar`](crate::Settings::with_calendar).
///
/// ```
#[doc = include_str!("../../examples/calendar.rs")]
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Calendar {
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

    /// Monday to Friday, with no holidays.
    pub fn weekdays() -> Self {
        Self { every_year: BTreeSet::new(), closed: BTreeSet::new(), open: BTreeSet::new() }
    }

    /// Makes `date` a day off, whatever it was.
    #[must_use]
    pub fn with_holiday(mut self, date: NaiveDate) -> Self {
        self.close(date);
        self
    }

    /// Makes `date` a business day, whatever it was.
    #[must_use]
    pub fn with_business_day(mut self, date: NaiveDate) -> Self {
        self.learn(date, date);
        self
    }

    /// Whether `date` is a trading day of its own, on which trades can settle.
    pub fn is_business_day(&self, date: NaiveDate) -> bool {
        let is_off = matches!(date.weekday(), Weekday::Sat | Weekday::Sun)
            || self.every_year.contains(&MonthDay(date.month(), date.day()))
            || self.closed.contains(&date);
        !is_off || self.open.contains(&date)
    }

    /// The trading day that a session on `date` belongs to: itself, or the next business day.
    pub fn trading_day(&self, date: NaiveDate) -> NaiveDate {
        date.iter_days().take(LONGEST_BREAK_DAYS).find(|&day| self.is_business_day(day)).unwrap_or(date)
    }

    /// The first business day after `date`.
    pub(crate) fn next_business_day(&self, date: NaiveDate) -> NaiveDate {
        date.succ_opt().map_or(date, |next| self.trading_day(next))
    }

    /// The settlement date, T+1, of a trade made on `date`.
    pub fn settlement(&self, date: NaiveDate) -> NaiveDate {
        self.settlement_after(date, 1)
    }

    /// The same, `days` business days after the trading day.
    pub(crate) fn settlement_after(&self, date: NaiveDate, days: u8) -> NaiveDate {
        (0..days).fold(self.trading_day(date), |day, _| self.next_business_day(day))
    }

    /// Takes the exchange's word that the first business day from `from` on is `business_day`.
    pub(crate) fn learn(&mut self, from: NaiveDate, business_day: NaiveDate) {
        for day in from.iter_days().take(LONGEST_BREAK_DAYS).take_while(|&day| day < business_day) {
            self.close(day);
        }
        if !self.is_business_day(business_day) {
            self.open.insert(business_day);
        }
    }

    fn close(&mut self, date: NaiveDate) {
        if self.is_business_day(date) {
            self.open.remove(&date);
            self.closed.insert(date);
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
    fn the_last_word_on_a_date_holds() {
        // 12 June is a holiday in Moscow, and in 2026 a Friday.
        let [thursday, friday, saturday, monday] =
            ["11", "12", "13", "15"].map(|day| date(&format!("2026-06-{day}")));
        assert_eq!(Calendar::default().settlement(thursday), monday);
        assert_eq!(Calendar::default().with_business_day(friday).settlement(thursday), friday);
        assert_eq!(Calendar::weekdays().settlement(thursday), friday);

        let moved = Calendar::weekdays().with_holiday(friday).with_business_day(saturday);
        assert_eq!((moved.trading_day(friday), moved.settlement(friday)), (saturday, monday));
        assert_eq!(moved.clone().with_holiday(saturday).trading_day(friday), monday);
        assert!(moved.with_business_day(friday).is_business_day(friday));
    }

    #[test]
    fn the_exchanges_word_wins_over_the_rule() {
        let mut calendar = Calendar::default();
        calendar.learn(date("2027-04-15"), date("2027-04-17"));
        assert_eq!(calendar.settlement(date("2027-04-14")), date("2027-04-17"));
    }
}
