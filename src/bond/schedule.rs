//! Coupon periods: the published ones, and the rule that fills in the rest.

use chrono::{Days, NaiveDate};

use super::{Bond, Coupon, DayCount, Period, Unpriced, to_kopecks};

/// How long after its coupon date a put may be paid. No interest is due for those days.
pub(crate) const MAX_PUT_LAG_DAYS: i64 = 20;

impl Bond {
    /// The coupons paid after `date` and by `redemption`, in order.
    pub(super) fn coupons(&self, date: NaiveDate, redemption: NaiveDate) -> Result<Vec<Coupon>, Unpriced> {
        let mut coupons = self.known_coupons.clone();
        let known = coupons.first().zip(coupons.last()).map(|(first, last)| (first.start, last.end));
        match known {
            None => coupons.extend(self.regular_coupons(date, redemption)?),
            Some((from, to)) => {
                coupons.extend(self.regular_coupons(date, from.min(redemption))?);
                coupons.extend(self.regular_coupons(date.max(to), self.last_coupon_date(to, redemption))?);
            }
        }
        coupons.retain(|coupon| date < coupon.end && coupon.end <= redemption);
        coupons.sort_by_key(|coupon| coupon.end);
        Ok(coupons)
    }

    /// Redemption, or the coupon date just before it if it is a put.
    fn last_coupon_date(&self, known_to: NaiveDate, redemption: NaiveDate) -> NaiveDate {
        let lag_days = if self.put.is_some_and(|put| put.date == redemption) { MAX_PUT_LAG_DAYS } else { 0 };
        let is_coupon_date = |&date: &NaiveDate| {
            date == known_to || self.period.is_some_and(|period| period.spans(known_to, date))
        };
        let mut dates =
            (0..=lag_days.unsigned_abs()).filter_map(|days| redemption.checked_sub_days(Days::new(days)));
        dates.find(is_coupon_date).unwrap_or(redemption)
    }

    /// The coupons that the rule puts after `after`, counting back from `last`.
    fn regular_coupons(&self, after: NaiveDate, last: NaiveDate) -> Result<Vec<Coupon>, Unpriced> {
        if last <= after || self.coupon_pct == Some(0.0) {
            return Ok(Vec::new());
        }
        let (rate_pct, period) = self.coupon_pct.zip(self.period).ok_or(Unpriced::UnknownCoupons)?;
        let mut coupons = Vec::new();
        let mut end = last;
        while end > after {
            let start = period.before(last, coupons.len() as u32 + 1).ok_or(Unpriced::UnknownCoupons)?;
            let annual = self.face_on(start) * rate_pct / 100.0;
            let amount = match (period, self.day_count) {
                (Period::Days(days), _) => to_kopecks(annual * f64::from(days) / 365.0),
                (Period::Months(_), DayCount::Act365) => annual * (end - start).num_days() as f64 / 365.0,
                (Period::Months(months), _) => annual * f64::from(months) / 12.0,
            };
            coupons.push(Coupon { start, end, amount });
            end = start;
        }
        Ok(coupons)
    }

    /// The part of `coupon` that has accrued by `date`, in money.
    pub(super) fn accrued(&self, coupon: &Coupon, date: NaiveDate) -> f64 {
        if self.trades_flat {
            return 0.0;
        }
        let whole = match (self.period, self.day_count) {
            // February makes some periods of a 30-day rule short, yet each day earns the same.
            (Some(Period::Months(months)), DayCount::Thirty360 | DayCount::ThirtyE360)
                if !self.known_coupons.contains(coupon) =>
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
