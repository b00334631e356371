//! A bond's coupons, as far as the current coupon and the last date tell them.

use chrono::{Days, NaiveDate};

use crate::bond::{Coupon, DayCount, Period, to_kopecks};

const COMMON_PERIODS_DAYS: [u32; 4] = [182, 91, 30, 364];
const PERIODS_MONTHS: [u32; 4] = [1, 3, 6, 12];
/// Monthly coupons for over 16 years.
const MAX_GUESSED_COUPONS: usize = 200;

/// What a `securities` row says of coupons.
pub(super) struct Current {
    pub(super) days: u32,
    pub(super) end: NaiveDate,
    pub(super) amount: Option<f64>,
    /// A year's interest on one bond.
    pub(super) annual: Option<f64>,
}

pub(super) struct Rule {
    pub(super) period: Period,
    pub(super) day_count: DayCount,
    pub(super) known: Vec<Coupon>,
}

impl Current {
    /// The rule that leads to a last coupon on `last`, if one does.
    pub(super) fn rule(&self, last: NaiveDate, is_ofz: bool, currency: &str) -> Option<Rule> {
        if let Some(rule) = self.even_rule(last, currency).filter(|_| !is_ofz) {
            return Some(rule);
        }
        let known = self.coupon().into_iter().collect();
        let is_own_length = |months: &u32| self.days.abs_diff(months * 365 / 12) <= 3;
        let months =
            PERIODS_MONTHS.into_iter().find(is_own_length).filter(|&months| self.steps_to(last, months));
        // The current period need not be the regular one: a first period is often longer or shorter.
        let fits = |days: &u32| (last - self.end).num_days() % i64::from(*days) == 0;
        let own = [182].into_iter().filter(|_| is_ofz).chain([self.days]).find(fits);
        let common =
            || COMMON_PERIODS_DAYS.into_iter().filter(fits).min_by_key(|days| days.abs_diff(self.days));
        let period =
            own.map(Period::Days).or(months.map(Period::Months)).or_else(|| common().map(Period::Days));
        Some(Rule { period: period?, day_count: DayCount::Act365, known })
    }

    /// A eurobond's rule. One that replaces another has a short first period, yet accrues a whole coupon.
    fn even_rule(&self, last: NaiveDate, currency: &str) -> Option<Rule> {
        let months = PERIODS_MONTHS
            .into_iter()
            .find(|&months| self.is_even_share(months) && self.steps_to(last, months))?;
        let period = Period::Months(months);
        let known = vec![Coupon {
            start: period.shift(self.end, -1, period.count(self.end, last, true).is_some())?,
            ..self.coupon()?
        }];
        // Bonds in euros count actual days, as the exchange's accrued interest bears out.
        let day_count = if currency == "EUR" { DayCount::ActAct } else { DayCount::ThirtyE360 };
        Some(Rule { period, day_count, known })
    }

    /// Periods like the current one, with a longer or shorter last one that ends on `last`.
    pub(super) fn guess(&self, last: NaiveDate) -> Option<Rule> {
        let (mut known, mut start) = (vec![self.coupon()?], self.end);
        while start < last && known.len() < MAX_GUESSED_COUPONS {
            let end = start.checked_add_days(Days::new(self.days.into()))?;
            let end = if 2 * (last - end).num_days() < self.days.into() { last } else { end };
            let amount = to_kopecks(self.annual? * (end - start).num_days() as f64 / 365.0);
            known.push(Coupon::new(start, end, amount));
            start = end;
        }
        (start == last).then_some(Rule {
            period: Period::Days(self.days),
            day_count: DayCount::Act365,
            known,
        })
    }

    pub(super) fn coupon(&self) -> Option<Coupon> {
        let start = self.end.checked_sub_days(Days::new(self.days.into()))?;
        Some(Coupon::new(start, self.end, self.amount?))
    }

    /// Whether the coupon is a plain fraction of a year's interest, as a eurobond's is, and not a
    /// count of days over 365.
    fn is_even_share(&self, months: u32) -> bool {
        let is_share = |share: f64| {
            self.amount
                .zip(self.annual)
                .is_some_and(|(amount, annual)| (amount - annual * share).abs() < 0.011)
        };
        is_share(f64::from(months) / 12.0) && !is_share(f64::from(self.days) / 365.0)
    }

    /// Whether periods of `months` lead to `last`, as for a bond that pays on a fixed day of the month.
    fn steps_to(&self, last: NaiveDate, months: u32) -> bool {
        [false, true].iter().any(|&at_end| Period::Months(months).count(self.end, last, at_end).is_some())
    }
}
