//! A floor under the difference of two prices' yields, for the cost of one multiplication.

use super::CashFlows;
use super::yield_table::TOLERANCE_PCT;
use crate::event::Price;

/// Twice what the two yields of a spread can be off by together.
const SPREAD_ERROR_PCT: f64 = 4.0 * TOLERANCE_PCT;

/// A price above its limit counts as the limit. The default knows nothing, and gives zero.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SpreadFloor {
    limit: i64,
    pct_per_unit: f64,
}

impl SpreadFloor {
    fn new(flows: &CashFlows, limit: Price) -> Self {
        // A yield is convex in the price, so it falls faster anywhere below the limit than above.
        let beyond = Price(limit.0.saturating_add(limit.0 / 1024 + 1));
        let fall_pct = flows.yield_pct(limit.pct()).zip(flows.yield_pct(beyond.pct()));
        let fall_pct = fall_pct.map_or(0.0, |(at_limit, beyond)| at_limit - beyond - SPREAD_ERROR_PCT);
        Self { limit: limit.0, pct_per_unit: fall_pct.max(0.0) / (beyond.0 - limit.0).max(1) as f64 }
    }

    /// Keeps the limit 1 to 3% above `price`: the floor is close to the truth only near its limit.
    pub(crate) fn keep_above(&mut self, price: Price, flows: &CashFlows) {
        let percent = price.0 / 100;
        if !(percent..=3 * percent).contains(&(self.limit - price.0)) {
            *self = Self::new(flows, Price(price.0.saturating_add(2 * percent)));
        }
    }

    #[inline(always)]
    pub(crate) fn between(self, one: Price, other: Price) -> f64 {
        let gap = (one.0.min(self.limit) - other.0.min(self.limit)).abs();
        (gap as f64 * self.pct_per_unit - SPREAD_ERROR_PCT).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use chrono::{Days, NaiveDate};

    use super::*;
    use crate::bond::Bond;

    #[test]
    fn the_floor_is_under_every_spread_and_close_to_those_at_its_limit() {
        let today = NaiveDate::from_ymd_opt(2026, 6, 25).unwrap();
        for (days, limit_pct) in [(20, 100.0), (700, 10.0), (700, 95.0), (9000, 55.0), (9000, 300.0)] {
            let flows = Bond::ofz("A", 7.1, today + Days::new(days)).cash_flows(today).unwrap();
            let floor = SpreadFloor::new(&flows, Price::from_pct(limit_pct));
            let share_of_spread = |low: f64, high: f64| {
                let [low, high] = [low, high].map(|share| Price::from_pct(share * limit_pct));
                floor.between(high, low)
                    / (flows.yield_pct(low.pct()).unwrap() - flows.yield_pct(high.pct()).unwrap())
            };
            for (low, high) in [(0.5, 0.6), (0.9, 1.0), (0.999_99, 1.0), (0.99, 1.2), (1.1, 1.2)] {
                assert!((0.0..=1.0).contains(&share_of_spread(low, high)), "{days} days, {low} to {high}");
            }
            assert!(share_of_spread(0.999, 1.0) > 0.9, "{days} days");
        }
    }
}
