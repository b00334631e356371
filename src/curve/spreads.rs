//! How far a bond yields above the curve.

use super::{BP_PER_PCT, Curve};
use crate::bond::{CashFlows, DAYS_PER_YEAR, solve};

const HALVINGS: usize = 60;

impl Curve {
    /// The G-spread: the bond's yield at a clean price, less the curve's at the bond's duration.
    /// The duration is cut to whole days, as the exchange cuts it.
    pub fn g_spread_bp(&self, flows: &CashFlows, clean_pct: f64) -> Option<f64> {
        let yield_pct = flows.yield_pct(clean_pct)?;
        Some(self.spread_at_duration_bp(yield_pct, flows.duration_years(yield_pct)))
    }

    /// The G-spread of a bond with this yield and duration.
    pub(crate) fn spread_at_duration_bp(&self, yield_pct: f64, duration_years: f64) -> f64 {
        let days = (duration_years * DAYS_PER_YEAR + 1e-9).floor();
        BP_PER_PCT * (yield_pct - self.yield_pct(days / DAYS_PER_YEAR))
    }

    /// The Z-spread: what must be added to every annual zero-coupon yield to give a clean price.
    pub fn z_spread_bp(&self, flows: &CashFlows, clean_pct: f64) -> Option<f64> {
        let yield_pct = flows.yield_pct(clean_pct)?;
        let zeros_pct: Vec<f64> = flows.flows().iter().map(|flow| self.yield_pct(flow.years)).collect();
        let value_pct = |spread_pct: f64| -> f64 {
            let growth = |zero_pct: f64| (1.0 + (zero_pct + spread_pct) / 100.0).max(0.0);
            flows
                .flows()
                .iter()
                .zip(&zeros_pct)
                .map(|(flow, &zero_pct)| flow.amount_pct * libm::pow(growth(zero_pct), -flow.years))
                .sum()
        };
        // The yield is a mean of the shifted zero-coupon yields, so it lies between their extremes.
        let low_pct = yield_pct - zeros_pct.iter().copied().fold(f64::MIN, f64::max);
        let high_pct = yield_pct - zeros_pct.iter().copied().fold(f64::MAX, f64::min);
        let ([low_pct, _], _) = solve([low_pct, high_pct], HALVINGS, |[low_pct, high_pct]| {
            let middle_pct = low_pct.midpoint(high_pct);
            let is_too_low = value_pct(middle_pct) > clean_pct + flows.accrued_pct();
            (if is_too_low { [middle_pct, high_pct] } else { [low_pct, middle_pct] }, false)
        });
        Some(BP_PER_PCT * low_pct)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bond::Bond;

    #[test]
    fn a_bond_priced_at_a_spread_over_the_curve_has_that_z_spread() {
        let curve = Curve([1500.0, -300.0, -500.0, 1.5, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let flows = Bond::ofz("X", 9.0, "2034-05-10".parse().unwrap())
            .cash_flows("2026-06-25".parse().unwrap())
            .unwrap();
        let present = |years: f64| (1.0 + curve.yield_pct(years) / 100.0 + 0.0250).powf(-years);
        let dirty_pct: f64 = flows.flows().iter().map(|flow| flow.amount_pct * present(flow.years)).sum();
        assert!((curve.z_spread_bp(&flows, dirty_pct - flows.accrued_pct()).unwrap() - 250.0).abs() < 1e-6);
    }
}
