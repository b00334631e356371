//! The parts of a schedule: periods, coupons and repayments.

use chrono::{Days, Months, NaiveDate};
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
    /// The date `count` periods before `date`.
    pub(crate) fn before(self, date: NaiveDate, count: u32) -> Option<NaiveDate> {
        match self {
            Self::Days(0) | Self::Months(0) => None,
            Self::Days(days) => date.checked_sub_days(Days::new(u64::from(days) * u64::from(count))),
            Self::Months(months) => date.checked_sub_months(Months::new(months.checked_mul(count)?)),
        }
    }

    /// Whether whole periods lead back from `last` to `first`.
    pub(super) fn spans(self, first: NaiveDate, last: NaiveDate) -> bool {
        (0..).map_while(|count| self.before(last, count)).find(|&date| date <= first) == Some(first)
    }
}

/// One coupon of one bond, in money. It accrues from `start` and is paid on `end`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Coupon {
    pub(crate) start: NaiveDate,
    pub(crate) end: NaiveDate,
    pub(crate) amount: f64,
}

/// A part of one bond's face, paid back on `date`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Repayment {
    pub(crate) date: NaiveDate,
    pub(crate) amount: f64,
}

/// Rounds half a kopeck up, also where binary arithmetic has left it a hair short.
pub(crate) fn to_kopecks(amount: f64) -> f64 {
    (amount * 100.0 + 1e-7).round() / 100.0
}
