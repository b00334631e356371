//! How days are counted toward a coupon.

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

/// How days are counted toward a coupon and accrued interest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DayCount {
    /// Actual days over 365.
    #[serde(rename = "ACT/365")]
    Act365,
    /// The ICMA rule: actual days over the actual days of the coupon period.
    #[serde(rename = "ACT/ACT")]
    ActAct,
    /// 30/360, the bond basis.
    #[serde(rename = "30/360")]
    Thirty360,
    /// 30E/360, the Eurobond basis: every 31st counts as the 30th.
    #[serde(rename = "30E/360")]
    ThirtyE360,
}

impl DayCount {
    pub(crate) fn days(self, from: NaiveDate, to: NaiveDate) -> i64 {
        let last_day = match self {
            Self::Act365 | Self::ActAct => return (to - from).num_days(),
            Self::Thirty360 if from.day() < 30 => to.day(),
            Self::Thirty360 | Self::ThirtyE360 => to.day().min(30),
        };
        let months = 12 * (to.year() - from.year()) + to.month() as i32 - from.month() as i32;
        30 * i64::from(months) + i64::from(last_day) - i64::from(from.day().min(30))
    }
}

#[cfg(test)]
mod tests {
    use super::DayCount::*;

    #[test]
    fn the_thirty_day_rules_differ_on_a_31st() {
        let days = |from: &str, to: &str| {
            [Act365, Thirty360, ThirtyE360].map(|rule| rule.days(from.parse().unwrap(), to.parse().unwrap()))
        };
        assert_eq!(days("2024-01-15", "2024-03-31"), [76, 76, 75]);
        assert_eq!(days("2024-01-31", "2024-03-31"), [60, 60, 60]);
        assert_eq!(days("2024-01-15", "2024-07-15"), [182, 180, 180]);
    }
}
