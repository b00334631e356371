//! A bond's remaining payments as seen from one date: price, yield and duration.

use chrono::NaiveDate;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};
use serde::{Deserialize, Serialize};

use super::coupon::days_between;
use super::exp::libm_exp;
use super::root::rate_at_price;
use super::{Bond, BondKind, Coupon, Period, Standing, Unpriced};

pub(crate) const DAYS_PER_YEAR: f64 = 365.0;
const CONVERGED: f64 = 1e-10;

/// One payment, in percent of face.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Flow {
    pub(crate) date: NaiveDate,
    /// Days over 365.
    pub(crate) years: f64,
    pub(crate) amount_pct: f64,
}

/// What a bond pays after a date. Prices are in percent of face, and yields are effective annual
/// rates in percent, on actual days over 365, as Moscow Exchange quotes them.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let bond = bondtape::Bond::ofz("SU26238RMFS4", 7.1, "2041-05-15".parse()?);
/// let flows = bond.cash_flows("2026-06-25".parse()?)?;
/// assert_eq!(format!("{:.3}", flows.accrued_pct()), "0.428");
/// assert_eq!(format!("{:.2}", flows.yield_pct(54.185).unwrap()), "15.34");
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CashFlows {
    /// In order of date, and never empty.
    flows: Vec<Flow>,
    accrued_pct: f64,
}

impl Bond {
    /// The payments after `date`, as they were known on it: to maturity, or to the next put if the
    /// coupon resets then.
    pub fn cash_flows(&self, date: NaiveDate) -> Result<CashFlows, Unpriced> {
        let known = self.on(date).ok_or(Unpriced::NotPlaced)?;
        known.check_status(date)?;
        known.doubt.map_or_else(|| known.stated_cash_flows(date), Err)
    }

    /// Fails as [`Self::cash_flows`] does. A day asks it of every bond, so a plain one is spared its schedule.
    pub(crate) fn check_priced(&self, date: NaiveDate) -> Result<(), Unpriced> {
        let has_rule = |period: Period| self.coupon_pct.is_some() && period.shift(date, -2, false).is_some();
        let is_plain = self.kind == BondKind::Fixed
            && !self.is_dated()
            && self.doubt.is_none()
            && self.put.is_none()
            && self.maturity > Some(date)
            && self.period.is_some_and(has_rule);
        if is_plain { self.check_status(date) } else { self.cash_flows(date).map(drop) }
    }

    /// Fails if what has happened to the bond by `date` leaves it no yield.
    pub(crate) fn check_status(&self, date: NaiveDate) -> Result<(), Unpriced> {
        match self.standing(date) {
            Standing::NotPlaced => Err(Unpriced::NotPlaced),
            Standing::Defaulted => Err(Unpriced::Defaulted),
            Standing::BoughtBack | Standing::Repaid => Err(Unpriced::Redeemed),
            Standing::Active => Ok(()),
        }
    }

    /// The payments that one day's terms state, whether or not those are to be believed.
    pub(crate) fn stated_cash_flows(&self, date: NaiveDate) -> Result<CashFlows, Unpriced> {
        if self.kind == BondKind::Amortising && self.repayments.is_empty() {
            return Err(Unpriced::UnknownAmortisation);
        }
        let (redemption, redemption_pct) = match self.put.filter(|put| put.resets_coupon) {
            Some(put) if put.date > date => (put.date, put.price_pct),
            Some(_) => return Err(Unpriced::UnknownCoupons),
            None => (self.maturity.ok_or(Unpriced::NoMaturity)?, 100.0),
        };
        if redemption <= date {
            return Err(Unpriced::Redeemed);
        }
        let to_pct = 100.0 / self.face_on(date);
        let flow = |paid: NaiveDate, amount_pct| Flow {
            date: paid,
            years: days_between(date, paid) as f64 / DAYS_PER_YEAR,
            amount_pct,
        };
        let coupons = self.coupons(date, redemption)?;
        let due = |coupon: &Coupon| {
            if coupon.end > redemption { self.accrued(coupon, redemption) } else { coupon.amount }
        };
        let mut flows: Vec<_> =
            coupons.iter().map(|coupon| flow(coupon.end.min(redemption), due(coupon) * to_pct)).collect();
        let mut pay = |paid: NaiveDate, amount_pct| match flows.binary_search_by_key(&paid, |flow| flow.date)
        {
            Ok(at) => flows[at].amount_pct += amount_pct,
            Err(at) => flows.insert(at, flow(paid, amount_pct)),
        };
        let mut share_left = 1.0;
        for part in self.repayments.iter().filter(|part| date < part.date && part.date < redemption) {
            pay(part.date, part.amount * to_pct);
            share_left -= part.amount * to_pct / 100.0;
        }
        pay(redemption, redemption_pct * share_left);
        let accrued_pct = coupons.first().map_or(0.0, |coupon| self.accrued(coupon, date) * to_pct);
        Ok(CashFlows { flows, accrued_pct })
    }
}

impl CashFlows {
    /// Accrued interest. A dirty price is the clean one plus this.
    pub fn accrued_pct(&self) -> f64 {
        self.accrued_pct
    }

    /// The yield at a clean price, or `None` if no finite yield gives that price.
    pub fn yield_pct(&self, clean_pct: f64) -> Option<f64> {
        self.yield_of_dirty_pct(clean_pct + self.accrued_pct)
    }

    /// The clean price at a yield.
    pub fn clean_pct(&self, yield_pct: f64) -> f64 {
        self.dirty_pct(yield_pct) - self.accrued_pct
    }

    /// Macaulay duration at a yield.
    pub fn duration_years(&self, yield_pct: f64) -> f64 {
        let (value, timed_value) = self.discount(libm::log1p(yield_pct / 100.0));
        timed_value / value
    }

    pub(crate) fn flows(&self) -> &[Flow] {
        &self.flows
    }

    pub(crate) fn years_to_redemption(&self) -> f64 {
        self.flows.last().map_or(0.0, |flow| flow.years)
    }

    pub(crate) fn dirty_pct(&self, yield_pct: f64) -> f64 {
        self.discount(libm::log1p(yield_pct / 100.0)).0
    }

    pub(crate) fn yield_of_dirty_pct(&self, dirty_pct: f64) -> Option<f64> {
        let rate = rate_at_price(dirty_pct, 0.0, CONVERGED, |rate| self.discount(rate))?;
        Some(100.0 * libm::expm1(rate)).filter(|yield_pct| yield_pct.is_finite())
    }

    /// The value at a continuous rate, and the same with each payment weighted by its time.
    fn discount(&self, rate: f64) -> (f64, f64) {
        dispatch!(Level::new(), simd => {
            let (mut value, mut timed_value) = (0.0, 0.0);
            for flows in self.flows.chunks(8) {
                let years = f64x8::from_fn(simd, |lane| flows[lane.min(flows.len() - 1)].years);
                // Every search for a yield starts at zero.
                let factors = if rate == 0.0 { [1.0; 8] } else { libm_exp(simd, years * -rate).to_array() };
                for (flow, factor) in flows.iter().zip(factors) {
                    let present = flow.amount_pct * factor;
                    (value, timed_value) = (value + present, timed_value + present * flow.years);
                }
            }
            (value, timed_value)
        })
    }
}

#[cfg(test)]
mod tests {
    use chrono::Days;

    use super::*;
    use crate::bond::{Put, Status};

    const TODAY: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 25).unwrap();

    #[test]
    fn payments_discounted_eight_at_a_time_give_the_bits_of_a_plain_sum() {
        for days in [1, 1400, 1500, 9000] {
            let flows = Bond::ofz("A", 7.1, TODAY + Days::new(days)).cash_flows(TODAY).unwrap();
            for rate in [0.0, -0.02, 0.15, 40.0] {
                let presents = flows
                    .flows
                    .iter()
                    .map(|flow| (flow.amount_pct * libm::exp(-rate * flow.years), flow.years));
                let plain = presents
                    .fold((0.0, 0.0), |sums, (present, years)| (sums.0 + present, sums.1 + present * years));
                assert_eq!(flows.discount(rate), plain);
            }
        }
    }

    #[test]
    fn the_quick_check_fails_just_where_the_cash_flows_do() {
        let changes: [fn(&mut Bond); 13] = [
            |_| (),
            |bond| bond.kind = BondKind::Floater,
            |bond| bond.kind = BondKind::Amortising,
            |bond| bond.coupon_pct = None,
            |bond| bond.period = None,
            |bond| bond.period = Some(Period::Days(0)),
            |bond| bond.maturity = None,
            |bond| bond.maturity = Some(TODAY),
            |bond| bond.status = Status::Defaulted,
            |bond| bond.doubt = Some(Unpriced::UnknownCoupons),
            |bond| bond.placement = TODAY.succ_opt(),
            |bond| bond.valid_from = TODAY.succ_opt(),
            |bond| bond.put = Some(Put { date: TODAY, price_pct: 100.0, resets_coupon: true }),
        ];
        for (at, change) in changes.into_iter().enumerate() {
            let mut bond = Bond::ofz("A", 7.1, TODAY + Days::new(1000));
            change(&mut bond);
            assert_eq!(bond.check_priced(TODAY), bond.cash_flows(TODAY).map(drop), "change {at}");
            assert_eq!(bond.check_priced(TODAY).is_ok(), at == 0, "change {at}");
        }
    }
}
