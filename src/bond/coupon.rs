//! The parts of a schedule: periods, coupons and repayments.

use chrono::{Datelike, Days, Months, NaiveDate};
use serde::{Deserialize, Serialize};

/// The length of a regular coupon period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Period {
    /// The Russian convention, in which coupons and accrued interest are rounded to a kopeck.
    Days(u32),
    Months(u32),
}

impl Period {
    /// A payment that is moved off a weekend or a holiday moves by no more than this.
    pub(crate) const MAX_SLIP_DAYS: i64 = 7;

    pub(crate) fn of_frequency(coupons_a_year: u64) -> Option<Self> {
        matches!(coupons_a_year, 1 | 2 | 3 | 4 | 6 | 12).then(|| Self::Months(12 / coupons_a_year as u32))
    }

    pub(crate) fn of_days(days: u64) -> Option<Self> {
        (1..=36_600).contains(&days).then_some(Self::Days(days as u32))
    }

    /// The date `count` periods after `date`, or before it if `count` is negative. With
    /// `at_month_end`, a month's last day leads to a month's last day.
    pub(crate) fn shift(self, date: NaiveDate, count: i32, at_month_end: bool) -> Option<NaiveDate> {
        match self {
            Self::Days(0) | Self::Months(0) => None,
            Self::Days(days) => {
                let days = Days::new(u64::from(days) * u64::from(count.unsigned_abs()));
                if count < 0 { date.checked_sub_days(days) } else { date.checked_add_days(days) }
            }
            Self::Months(months) => {
                let months = Months::new(months.checked_mul(count.unsigned_abs())?);
                let moved = if count < 0 {
                    date.checked_sub_months(months)
                } else {
                    date.checked_add_months(months)
                }?;
                if at_month_end && is_month_end(date) {
                    moved.with_day(moved.num_days_in_month().into())
                } else {
                    Some(moved)
                }
            }
        }
    }

    /// How many whole periods lead back from `last` to `first`, if any number does.
    pub(crate) fn count(self, first: NaiveDate, last: NaiveDate, at_month_end: bool) -> Option<i32> {
        let month = |date: NaiveDate| 12 * i64::from(date.year()) + i64::from(date.month());
        let count = match self {
            Self::Days(days) => (last - first).num_days().checked_div(days.into()),
            Self::Months(months) => (month(last) - month(first)).checked_div(months.into()),
        };
        let count = i32::try_from(count?).ok()?;
        (count >= 0 && self.shift(last, -count, at_month_end) == Some(first)).then_some(count)
    }

    /// How far a payment can be from its regular date, and still be that one.
    pub(crate) fn slip_days(self) -> i64 {
        match self {
            Self::Days(days) => Self::MAX_SLIP_DAYS.min(i64::from(days) / 4),
            Self::Months(_) => Self::MAX_SLIP_DAYS,
        }
    }
}

/// As `to - from`, for a fraction of its cost: a day's opening counts the days to every coupon.
#[inline]
pub(super) fn days_between(from: NaiveDate, to: NaiveDate) -> i64 {
    i64::from(to.num_days_from_ce() - from.num_days_from_ce())
}

pub(super) fn is_month_end(date: NaiveDate) -> bool {
    date.day() == u32::from(date.num_days_in_month())
}

/// One coupon of one bond, in money. It accrues from `start` and is paid on `end`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Coupon {
    pub(crate) start: NaiveDate,
    pub(crate) end: NaiveDate,
    pub(crate) amount: f64,
    /// The annual rate, if interest accrues by it, and not as a share of the rounded amount. That
    /// is the rule for all domestic bonds but OFZ.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) rate_pct: Option<f64>,
}

impl Coupon {
    pub(crate) fn new(start: NaiveDate, end: NaiveDate, amount: f64) -> Self {
        Self { start, end, amount, rate_pct: None }
    }

    /// Makes it accrue by `rate_pct` on `face`, if that is how its amount came about.
    pub(crate) fn accruing_at(self, rate_pct: Option<f64>, face: f64) -> Self {
        let gives_amount =
            |rate_pct: &f64| (self.at_rate(*rate_pct, face, self.end) - self.amount).abs() < 1e-6;
        Self { rate_pct: rate_pct.filter(gives_amount), ..self }
    }

    pub(super) fn at_rate(&self, rate_pct: f64, face: f64, date: NaiveDate) -> f64 {
        let days = (date.min(self.end) - self.start).num_days().max(0);
        to_kopecks(face * rate_pct / 100.0 * days as f64 / 365.0)
    }
}

/// A part of one bond's face, paid back on `date`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Repayment {
    pub(crate) date: NaiveDate,
    pub(crate) amount: f64,
}

/// A call that the issuer has exercised, in money for one bond.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Call {
    pub(crate) date: NaiveDate,
    /// All the face that was left, and any premium.
    pub(crate) amount: f64,
    /// The interest paid between two coupon dates, where it is given. Otherwise it is what has accrued.
    pub(crate) interest: Option<f64>,
}

/// Rounds half a kopeck up, also where binary arithmetic has left it a hair short.
pub(crate) fn to_kopecks(amount: f64) -> f64 {
    (amount * 100.0 + 1e-7).round() / 100.0
}
