//! A bond's remaining payments as seen from one date: price, yield and duration.

use chrono::NaiveDate;

use serde::{Deserialize, Serialize};

use super::coupon::days_between;
use super::root::rate_at_price;
use super::{Bond, BondKind, Coupon, Standing, Unpriced};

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
        self.flows.iter().fold((0.0, 0.0), |(value, timed_value), flow| {
            let present = flow.amount_pct * libm::exp(-rate * flow.years);
            (value + present, timed_value + present * flow.years)
        })
    }
}
