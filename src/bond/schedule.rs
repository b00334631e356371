//! Coupon periods: the published ones, and the rule that fills in the rest.

use chrono::{Datelike, Days, NaiveDate};

use super::coupon::{days_between, is_month_end};
use super::{Bond, BondKind, Coupon, DayCount, Period, Unpriced, to_kopecks};

/// How long after its coupon date a put may be paid. No interest is due for those days.
pub(crate) const MAX_PUT_LAG_DAYS: i64 = 20;
/// A weekend with a holiday on each side.
const MOVED_DAYS: u32 = 4;
const USUAL_COUPONS: usize = 32;

impl Bond {
    /// The coupons after `date`, in order, up to the one that `redemption` ends or falls within.
    pub(super) fn coupons(&self, date: NaiveDate, redemption: NaiveDate) -> Result<Vec<Coupon>, Unpriced> {
        // A put does not move the coupon dates. Where some are known, they may lead to it instead.
        let last = self.maturity.filter(|_| self.known_coupons.is_empty()).unwrap_or(redemption);
        let mut coupons = self.filled(date, redemption, last)?;
        let is_earned = |coupon: &Coupon| days_between(coupon.start, redemption) > MAX_PUT_LAG_DAYS;
        coupons.retain(|coupon| coupon.end <= redemption || is_earned(coupon));
        let is_assumed = |coupon| self.kind == BondKind::Floater && !self.known_coupons.contains(coupon);
        if coupons.iter().any(is_assumed) { Err(Unpriced::UnknownCoupons) } else { Ok(coupons) }
    }

    /// The coupons that run on any day from `first` to `last`, in order. Later ones need not be known.
    pub(super) fn coupons_running(&self, first: NaiveDate, last: NaiveDate) -> Result<Vec<Coupon>, Unpriced> {
        // A perpetual bond's dates follow from any one of them.
        let a_date = self.known_coupons.last().map(|coupon| coupon.end).or(self.put.map(|put| put.date));
        let beyond = || {
            let (period, from) = self.period.zip(a_date)?;
            (0..)
                .map_while(|count| period.shift(from, count, self.pays_at_month_end()))
                .find(|&end| end > last)
        };
        self.filled(first, last, self.maturity.or_else(beyond).ok_or(Unpriced::NoMaturity)?)
    }

    /// The coupons that end after `after` and start by `until`: the known ones, and the rule's
    /// before, between and after them.
    fn filled(
        &self,
        after: NaiveDate,
        until: NaiveDate,
        redemption: NaiveDate,
    ) -> Result<Vec<Coupon>, Unpriced> {
        let (mut coupons, mut previous) = (Vec::new(), None);
        for next in self.known_coupons.iter().map(Some).chain([None]) {
            let last = match next {
                Some(next) => next.start.min(redemption),
                None => self.last_coupon_date(previous, redemption),
            };
            if previous.is_none_or(|known: &Coupon| known.end <= until) {
                coupons.extend(self.regular_coupons(previous, after, last)?);
            }
            coupons.extend(next);
            previous = next;
        }
        coupons.retain(|coupon| after < coupon.end && coupon.start <= until);
        Ok(coupons)
    }

    /// Redemption, or the coupon date just before it if it is a put.
    fn last_coupon_date(&self, known: Option<&Coupon>, redemption: NaiveDate) -> NaiveDate {
        let lag_days = if self.put.is_some_and(|put| put.date == redemption) { MAX_PUT_LAG_DAYS } else { 0 };
        let is_coupon_date = |&date: &NaiveDate| {
            known.is_none_or(|known| date == known.end || self.periods_from(known.end, date).is_some())
        };
        let mut dates =
            (0..=lag_days.unsigned_abs()).filter_map(|days| redemption.checked_sub_days(Days::new(days)));
        dates.find(is_coupon_date).unwrap_or(redemption)
    }

    /// The coupons that the rule puts after `after` and after a known one, counting back from `last`.
    fn regular_coupons(
        &self,
        known: Option<&Coupon>,
        after: NaiveDate,
        last: NaiveDate,
    ) -> Result<Vec<Coupon>, Unpriced> {
        // A known coupon that was moved off a weekend must not be paid twice.
        let slip = Days::new(self.period.map_or(Period::MAX_SLIP_DAYS, Period::slip_days).unsigned_abs());
        let covered = known.and_then(|known| known.end.checked_add_days(slip));
        let after = [covered, self.placement].into_iter().flatten().fold(after, NaiveDate::max);
        let rate_pct = match self.kind {
            BondKind::Floater => known.map(|known| 100.0 * known.amount / self.interest_at_par(known)),
            _ => self.coupon_pct,
        };
        if last <= after || (rate_pct == Some(0.0) && self.kind != BondKind::Floater) {
            return Ok(Vec::new());
        }
        let (rate_pct, period) = rate_pct.zip(self.period).ok_or(Unpriced::UnknownCoupons)?;
        // Counting from a 28 February would lose the day of the month that maturity has.
        let from_maturity = self.maturity.and_then(|end| Some((end, self.periods_from(last, end)?)));
        let (anchor, skipped) = from_maturity.unwrap_or((last, 0));
        let (mut coupons, mut end, at_month_end) =
            (Vec::with_capacity(USUAL_COUPONS), last, self.pays_at_month_end());
        let by_rate = known.or(self.known_coupons.first()).is_some_and(|known| known.rate_pct.is_some());
        while end > after {
            let count = skipped + coupons.len() as i32 + 1;
            let start = period.shift(anchor, -count, at_month_end).ok_or(Unpriced::UnknownCoupons)?;
            let annual = self.earning_face(start, end) * rate_pct / 100.0;
            let from = self.placement.map_or(start, |placement| placement.max(start));
            let amount = self.interest(annual, period, (from, end), from == start);
            let is_rounded = by_rate || matches!(period, Period::Days(_));
            let coupon = Coupon::new(from, end, if is_rounded { to_kopecks(amount) } else { amount });
            coupons.push(Coupon { rate_pct: by_rate.then_some(rate_pct), ..coupon });
            end = start;
        }
        coupons.reverse();
        Ok(coupons)
    }

    /// The face that earns a period's coupon. A repayment that was moved off a holiday into the
    /// period's first days was due at its start.
    fn earning_face(&self, start: NaiveDate, end: NaiveDate) -> f64 {
        if self.repayments.is_empty() {
            return self.face;
        }
        let slip = Days::new(self.period.map_or(0, Period::slip_days).unsigned_abs());
        self.scheduled_face(start.checked_add_days(slip).filter(|&day| day < end).unwrap_or(start))
    }

    /// What `annual` a year earns over a coupon period.
    fn interest(
        &self,
        annual: f64,
        period: Period,
        (start, end): (NaiveDate, NaiveDate),
        is_whole: bool,
    ) -> f64 {
        match (period, self.day_count) {
            (Period::Days(_), _) | (_, DayCount::Act365) => annual * days_between(start, end) as f64 / 365.0,
            (Period::Months(months), _) if is_whole => annual * f64::from(months) / 12.0,
            (Period::Months(months), _) => {
                annual * f64::from(months) / 12.0 * self.periods(period, start, end)
            }
        }
    }

    /// What the coupon would be at a rate of 100%.
    pub(crate) fn interest_at_par(&self, coupon: &Coupon) -> f64 {
        let period = self.period.unwrap_or(Period::Days(1));
        let face = self.earning_face(coupon.start, coupon.end);
        self.interest(face, period, (coupon.start, coupon.end), !self.is_odd(coupon))
    }

    /// Whether the coupon's period is longer or shorter than a regular one.
    pub(super) fn is_odd(&self, coupon: &Coupon) -> bool {
        let Some(period) = self.period else { return false };
        let Some(regular) = self.period_before(coupon.end) else { return true };
        if self.placement == Some(coupon.start) {
            self.periods_from(coupon.start, coupon.end) != Some(1) && regular != coupon.start
        } else {
            (regular - coupon.start).num_days().abs() > period.slip_days()
        }
    }

    /// The time from `from` to the coupon date `end`, in regular periods counted back from `end`.
    pub(super) fn periods(&self, period: Period, from: NaiveDate, end: NaiveDate) -> f64 {
        if let (Period::Months(months), DayCount::Thirty360 | DayCount::ThirtyE360) = (period, self.day_count)
        {
            return self.day_count.days(from, end) as f64 / f64::from(30 * months);
        }
        let back = |count: i32| period.shift(end, -count, self.pays_at_month_end());
        let mut spans = (0..).map_while(|count| Some((count, back(count + 1)?, back(count)?)));
        spans.find(|&(_, start, _)| start <= from).map_or(0.0, |(count, start, end)| {
            f64::from(count) + (end - from).num_days() as f64 / (end - start).num_days() as f64
        })
    }

    /// The coupon date one regular period before `end`.
    pub(crate) fn period_before(&self, end: NaiveDate) -> Option<NaiveDate> {
        let is_clipped = matches!(self.period, Some(Period::Months(_))) && is_month_end(end);
        let from_maturity =
            self.maturity.filter(|_| is_clipped).and_then(|last| Some((last, self.periods_from(end, last)?)));
        let (anchor, count) = from_maturity.unwrap_or((end, 0));
        self.period?.shift(anchor, -count - 1, self.pays_at_month_end())
    }

    /// How many whole periods lead back from `last` to `first`, if any number does.
    pub(crate) fn periods_from(&self, first: NaiveDate, last: NaiveDate) -> Option<i32> {
        self.period?.count(first, last, self.pays_at_month_end())
    }

    /// A bond that matures on a month's last day pays on such days, unless a known coupon does not.
    fn pays_at_month_end(&self) -> bool {
        // A coupon in a month's first days may have been moved there off a weekend.
        let known = self.known_coupons.iter().map(|coupon| coupon.end).filter(|end| end.day() > MOVED_DAYS);
        self.maturity.or(self.put.map(|put| put.date)).into_iter().chain(known).all(is_month_end)
    }

    /// The part of `coupon` that has accrued by `date`, in money.
    pub(super) fn accrued(&self, coupon: &Coupon, date: NaiveDate) -> f64 {
        if self.trades_flat {
            return 0.0;
        }
        if let Some(rate_pct) = coupon.rate_pct {
            return coupon.at_rate(rate_pct, self.scheduled_face(coupon.start), date);
        }
        let whole = match (self.period, self.day_count) {
            // The two parts of a long period have days of different weights.
            (Some(period @ Period::Months(_)), DayCount::ActAct) if self.is_odd(coupon) => {
                let [left, whole] = [date, coupon.start].map(|from| self.periods(period, from, coupon.end));
                return if left < whole { coupon.amount * (1.0 - left / whole) } else { 0.0 };
            }
            // February makes some periods of a 30-day rule short, yet each day earns the same.
            (Some(Period::Months(months)), DayCount::Thirty360 | DayCount::ThirtyE360)
                if self.period_before(coupon.end) == Some(coupon.start) =>
            {
                30 * i64::from(months)
            }
            _ => self.day_count.days(coupon.start, coupon.end).max(1),
        };
        let elapsed = self.day_count.days(coupon.start, date).clamp(0, whole);
        let accrued = coupon.amount * elapsed as f64 / whole as f64;
        if matches!(self.period, Some(Period::Days(_))) { to_kopecks(accrued) } else { accrued }
    }
}
