//! Nominal yields, compounded once a coupon period, as Eurobonds and Indian bonds are quoted.

use std::borrow::Cow;

use chrono::NaiveDate;

use super::root::rate_at_price;
use super::{Bond, BondKind, Coupon, DayCount, MAX_PUT_LAG_DAYS, Period, Unpriced};

/// Each step squares the error, so one this small leaves under 1e-14.
const CONVERGED: f64 = 1e-8;

/// A bond's coupon periods from some date to maturity, or to the put where the payments after it
/// are not known. Prices are in percent of the face that is left.
#[derive(Clone, Debug)]
pub(crate) struct Schedule<'a> {
    bond: Cow<'a, Bond>,
    period: Period,
    /// In order, and never empty. The redemption falls in the last.
    coupons: Vec<Coupon>,
    /// The length of each, in regular periods.
    lengths: Vec<f64>,
    redemption: NaiveDate,
    redemption_pct: f64,
}

impl Bond {
    /// The schedule as it was known on `date`, for dates from then on. It knows of no later row or
    /// call, so a bond that [`Self::is_dated`] needs a new one each day.
    pub(crate) fn schedule(&self, date: NaiveDate) -> Result<Schedule<'_>, Unpriced> {
        let bond = self.on(date).ok_or(Unpriced::NotPlaced)?;
        // A list can take a bond on its first day, and value it from the day before.
        bond.check_status(bond.placement.map_or(date, |placement| placement.max(date)))?;
        let (redemption, redemption_pct) = bond.nominal_redemption(date)?;
        // A put does not move the coupon dates, so they are counted back from maturity.
        let last = bond.maturity.unwrap_or(redemption);
        let period = bond.period.unwrap_or(Period::Months(12));
        let mut coupons = bond.coupons(date, last).or_else(|_| bond.coupons(date, redemption))?;
        if coupons.is_empty() {
            coupons = unpaid_periods(period, date, last);
        }
        coupons.retain(|coupon| coupon.start < redemption);
        let known_to = coupons.last().ok_or(Unpriced::UnknownCoupons)?.end;
        if (redemption - known_to).num_days() > MAX_PUT_LAG_DAYS {
            return Err(Unpriced::UnknownCoupons);
        }
        let length = |coupon: &Coupon| match bond.is_odd(coupon) {
            true => bond.periods(period, coupon.start, coupon.end),
            false => 1.0,
        };
        let lengths = coupons.iter().map(length).collect();
        Ok(Schedule { bond, period, coupons, lengths, redemption: redemption.min(known_to), redemption_pct })
    }

    fn nominal_redemption(&self, date: NaiveDate) -> Result<(NaiveDate, f64), Unpriced> {
        if self.kind == BondKind::Amortising && self.repayments.is_empty() {
            return Err(Unpriced::UnknownAmortisation);
        }
        let put = self.put.filter(|put| self.maturity.is_none_or(|end| put.resets_coupon && put.date < end));
        match put {
            Some(put) if put.date > date => Ok((put.date, put.price_pct)),
            Some(put) if put.resets_coupon => Err(Unpriced::UnknownCoupons),
            _ => Ok((self.maturity.ok_or(Unpriced::NoMaturity)?, 100.0)),
        }
    }
}

/// The periods over which a zero-coupon bond compounds.
fn unpaid_periods(period: Period, after: NaiveDate, last: NaiveDate) -> Vec<Coupon> {
    let nth = |count: i32| {
        let end = period.shift(last, -count, true).filter(|&end| end > after)?;
        Some(Coupon::new(period.shift(last, -count - 1, true)?, end, 0.0))
    };
    let mut periods: Vec<_> = (0..).map_while(nth).collect();
    periods.reverse();
    periods
}

impl Schedule<'_> {
    pub(crate) fn redemption(&self) -> NaiveDate {
        self.redemption
    }

    pub(crate) fn coupons_left(&self, date: NaiveDate) -> usize {
        self.after(date).iter().filter(|coupon| coupon.amount > 0.0).count()
    }

    /// Zero on a coupon date.
    pub(crate) fn accrued_pct(&self, date: NaiveDate) -> f64 {
        self.after(date).first().map_or(0.0, |coupon| self.pct(self.bond.accrued(coupon, date), date))
    }

    /// The coupons that fall due after `after` and by `date`.
    pub(crate) fn paid_pct(&self, after: NaiveDate, date: NaiveDate) -> f64 {
        let due = self.after(after).iter().take_while(|coupon| coupon.end <= date);
        due.map(|coupon| self.pct(coupon.amount, date)).sum()
    }

    /// The yield at a clean price, or `None` if no finite yield gives that price.
    pub(crate) fn yield_pct(&self, date: NaiveDate, clean_pct: f64) -> Option<f64> {
        let dirty_pct = clean_pct + self.accrued_pct(date);
        let flows = self.flows(date)?;
        let start = flows.before_last.first().map_or(0.0, |coupon| self.pct(coupon.amount, date) / 100.0);
        let rate = rate_at_price(dirty_pct, start, CONVERGED, |rate| flows.discount(rate))?;
        Some(100.0 * self.periods_a_year() * libm::expm1(rate)).filter(|pct| pct.is_finite())
    }

    /// The clean price at a yield, or `None` if that is not a price above zero.
    pub(crate) fn clean_pct(&self, date: NaiveDate, yield_pct: f64) -> Option<f64> {
        let rate = libm::log1p(yield_pct / 100.0 / self.periods_a_year());
        let clean_pct = self.flows(date)?.discount(rate).0 - self.accrued_pct(date);
        (clean_pct.is_finite() && clean_pct > 0.0).then_some(clean_pct)
    }

    /// Macaulay duration at a yield.
    pub(crate) fn duration_years(&self, date: NaiveDate, yield_pct: f64) -> Option<f64> {
        let rate = libm::log1p(yield_pct / 100.0 / self.periods_a_year());
        let (value, timed_value) = self.flows(date)?.discount(rate);
        Some(timed_value / value / self.periods_a_year()).filter(|years| years.is_finite())
    }

    fn after(&self, date: NaiveDate) -> &[Coupon] {
        &self.coupons[self.coupons.partition_point(|coupon| coupon.end <= date)..]
    }

    fn pct(&self, amount: f64, date: NaiveDate) -> f64 {
        100.0 * amount / self.bond.scheduled_face(date)
    }

    fn periods_a_year(&self) -> f64 {
        match self.period {
            Period::Days(days) => 365.0 / f64::from(days),
            Period::Months(months) => 12.0 / f64::from(months),
        }
    }

    /// How many periods of the coupon at `at` have passed by `date`.
    fn elapsed(&self, at: usize, date: NaiveDate) -> f64 {
        let coupon = &self.coupons[at];
        if self.lengths[at] != 1.0 {
            return self.lengths[at] - self.bond.periods(self.period, date, coupon.end);
        }
        let day_count = self.bond.day_count;
        let whole = match (self.period, day_count) {
            (Period::Months(months), DayCount::Thirty360 | DayCount::ThirtyE360) => 30 * i64::from(months),
            _ => day_count.days(coupon.start, coupon.end).max(1),
        };
        day_count.days(coupon.start, date).min(whole) as f64 / whole as f64
    }

    /// The time from the start of the coupon at `first` to `date`, in periods.
    fn periods_to(&self, first: usize, date: NaiveDate) -> f64 {
        let at = self.coupons.partition_point(|coupon| coupon.end <= date);
        self.lengths[first..at].iter().sum::<f64>() + self.elapsed(at, date)
    }

    fn flows(&self, date: NaiveDate) -> Option<Flows<'_>> {
        let coupons = self.after(date);
        let (last, before_last) = coupons.split_last().filter(|_| date < self.redemption)?;
        let (first_at, last_at) = (self.coupons.len() - coupons.len(), self.coupons.len() - 1);
        let (last_share, last_coupon) = if self.redemption < last.end {
            (self.elapsed(last_at, self.redemption), self.bond.accrued(last, self.redemption))
        } else {
            (self.lengths[last_at], last.amount)
        };
        let elapsed = self.elapsed(first_at, date);
        let parts: Vec<_> = (self.bond.repayments.iter())
            .filter(|part| date < part.date && part.date < self.redemption)
            .map(|part| (self.periods_to(first_at, part.date) - elapsed, self.pct(part.amount, date)))
            .collect();
        let share_left = 1.0 - parts.iter().map(|&(_, pct)| pct / 100.0).sum::<f64>();
        Some(Flows {
            elapsed,
            before_last,
            lengths: &self.lengths[first_at..],
            parts,
            pct_per_unit: self.pct(1.0, date),
            last_share,
            last_pct: self.pct(last_coupon, date) + self.redemption_pct * share_left,
        })
    }
}

/// The payments after a date, timed in coupon periods.
struct Flows<'a> {
    elapsed: f64,
    before_last: &'a [Coupon],
    lengths: &'a [f64],
    /// The repayments before the last: their times, and their amounts in percent.
    parts: Vec<(f64, f64)>,
    pct_per_unit: f64,
    last_share: f64,
    last_pct: f64,
}

impl Flows<'_> {
    /// The value at a continuous rate per period, and the same with each payment weighted by its time.
    fn discount(&self, rate: f64) -> (f64, f64) {
        let per_period = libm::exp(-rate);
        let over = |length: f64| if length == 1.0 { per_period } else { libm::exp(-rate * length) };
        let (mut periods, mut factor) = (-self.elapsed, libm::exp(rate * self.elapsed));
        let (mut value, mut timed_value) = (0.0, 0.0);
        for (coupon, &length) in self.before_last.iter().zip(self.lengths) {
            periods += length;
            factor *= over(length);
            let present = coupon.amount * self.pct_per_unit * factor;
            value += present;
            timed_value += present * periods;
        }
        for &(periods, pct) in &self.parts {
            let present = pct * over(periods);
            value += present;
            timed_value += present * periods;
        }
        let present = self.last_pct * factor * over(self.last_share);
        (value + present, timed_value + present * (periods + self.last_share))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bond::Put;

    fn date(text: &str) -> NaiveDate {
        text.parse().unwrap()
    }

    fn semiannual(coupon_pct: f64, maturity: &str, day_count: DayCount) -> Bond {
        Bond { period: Some(Period::Months(6)), day_count, ..Bond::ofz("X", coupon_pct, date(maturity)) }
    }

    fn yield_pct(bond: &Bond, on: &str, clean_pct: f64) -> f64 {
        bond.schedule(date(on)).unwrap().yield_pct(date(on), clean_pct).unwrap()
    }

    #[test]
    fn a_published_indian_yield_comes_out() {
        let bond = semiannual(6.94, "2036-05-11", DayCount::ThirtyE360);
        assert!((yield_pct(&bond, "2026-09-15", 99.4609) - 7.0159).abs() < 0.001);
    }

    #[test]
    fn each_day_count_times_the_first_coupon_its_own_way() {
        use DayCount::{ActAct, Thirty360, ThirtyE360};
        for (day_count, elapsed) in [(Thirty360, 76. / 180.), (ThirtyE360, 75. / 180.), (ActAct, 76. / 182.)]
        {
            let bond = semiannual(8.0, "2025-01-15", day_count);
            let [first, second] =
                [(4.0, 1.0), (104.0, 2.0)].map(|(paid, periods)| paid / 1.03_f64.powf(periods - elapsed));
            assert!((yield_pct(&bond, "2024-03-31", first + second - 4.0 * elapsed) - 6.0).abs() < 1e-9);
            let on = date("2024-03-31");
            let years = (first * (1.0 - elapsed) + second * (2.0 - elapsed)) / (first + second) / 2.0;
            assert!((bond.schedule(on).unwrap().duration_years(on, 6.0).unwrap() - years).abs() < 1e-12);
        }
    }

    #[test]
    fn the_yield_runs_to_the_put_only_if_later_coupons_are_unknown() {
        let with_put = |resets_coupon| Bond {
            put: Some(Put { date: date("2024-10-15"), price_pct: 101.0, resets_coupon }),
            ..semiannual(8.0, "2034-01-15", DayCount::Thirty360)
        };
        assert!((yield_pct(&with_put(false), "2024-01-15", 100.0) - 8.0).abs() < 1e-9);
        let clean_pct = 4.0 / 1.05 + (101.0 + 2.0) / 1.05_f64.powf(1.5);
        assert!((yield_pct(&with_put(true), "2024-01-15", clean_pct) - 10.0).abs() < 1e-9);
        let perpetual = Bond { maturity: None, ..with_put(false) };
        assert!((yield_pct(&perpetual, "2024-04-15", 105.0 / 1.05) - 10.0).abs() < 1e-9);
    }

    #[test]
    fn a_zero_coupon_bond_compounds_over_its_periods() {
        let bond = semiannual(0.0, "2026-01-15", DayCount::Thirty360);
        assert!((yield_pct(&bond, "2024-01-15", 100.0 / 1.02_f64.powi(4)) - 4.0).abs() < 1e-9);
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn the_28_indian_pairs_come_out_within_a_thousandth() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/data/india");
        let mut misses = Vec::new();
        for (file, price_at) in [("fbil_gsec_2026-09-11_sample.csv", 3), ("ndsom_last_trades.csv", 5)] {
            for line in std::fs::read_to_string(format!("{folder}/{file}")).unwrap().lines().skip(1) {
                let cells: Vec<_> = line.split(',').collect();
                let number = |at: usize| cells[at].parse::<f64>().unwrap();
                let next_day = cells[0].parse().ok().and_then(|day: NaiveDate| day.succ_opt());
                let settlement = next_day.unwrap_or(date("2026-09-15")).to_string();
                let bond = semiannual(number(1), cells[2], DayCount::ThirtyE360);
                misses.push((yield_pct(&bond, &settlement, number(price_at)) - number(price_at + 1)).abs());
            }
        }
        assert_eq!(misses.len(), 28);
        let worst = misses.into_iter().fold(0.0, f64::max);
        println!("worst miss: {worst:.5}");
        assert!(worst < 0.001, "{worst}");
    }
}
