//! One bond's yield as a function of its price, fast enough to call for every level of a book.
//!
//! Dirty prices from 16 to 256 are cut into cells some 4% wide. A cell gets a polynomial when a
//! price first falls in it, and keeps it only if it agrees with the solver. So a price has one
//! yield for the whole day, whatever was asked before.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::CashFlows;
use crate::event::Price;

const TERMS: usize = 8;
const CELLS: usize = 64;
/// A cell is a float's exponent and the top four bits of its mantissa.
const CELL_SHIFT: u32 = 48;
const FIRST_CELL: u64 = 16f64.to_bits() >> CELL_SHIFT;
const TOLERANCE_PCT: f64 = 1e-10;
/// Twice what the two yields of a spread can be off by together.
const SPREAD_ERROR_PCT: f64 = 4.0 * TOLERANCE_PCT;

/// Coefficients in the distance from the cell's middle, on one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Polynomial([f64; TERMS]);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "CashFlows", into = "CashFlows")]
pub(crate) struct YieldTable {
    flows: CashFlows,
    cells: Box<[Polynomial; CELLS]>,
    /// One bit a cell: a polynomial has been tried, and it has passed.
    tried: u64,
    fitted: u64,
}

/// Bounds the difference of two prices' yields from below, with one multiplication. The default
/// knows nothing, and gives zero.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SpreadFloor {
    limit: i64,
    pct_per_unit: f64,
}

impl SpreadFloor {
    #[inline(always)]
    pub(crate) fn between(self, one: Price, other: Price) -> f64 {
        let gap = (one.0.min(self.limit) - other.0.min(self.limit)).abs();
        (gap as f64 * self.pct_per_unit - SPREAD_ERROR_PCT).max(0.0)
    }
}

impl From<CashFlows> for YieldTable {
    fn from(flows: CashFlows) -> Self {
        Self::new(flows)
    }
}

impl From<YieldTable> for CashFlows {
    fn from(table: YieldTable) -> Self {
        table.flows
    }
}

impl YieldTable {
    pub(crate) fn new(flows: CashFlows) -> Self {
        Self { flows, cells: Box::new([Polynomial([0.0; TERMS]); CELLS]), tried: 0, fitted: 0 }
    }

    pub(crate) fn flows(&self) -> &CashFlows {
        &self.flows
    }

    /// The yield in percent. A price too low for any finite yield gives infinity, which keeps
    /// yields in the order of their prices.
    #[inline(always)]
    pub(crate) fn yield_pct(&mut self, clean: Price) -> f64 {
        let dirty_pct = clean.0 as f64 * (1.0 / Price::UNITS_PER_PCT as f64) + self.flows.accrued_pct();
        let cell = (dirty_pct.to_bits() >> CELL_SHIFT).wrapping_sub(FIRST_CELL) as usize;
        if cell < CELLS && self.fitted >> cell & 1 == 1 {
            self.cells[cell].at(dirty_pct - middle(dirty_pct))
        } else {
            self.fit_or_solve(cell, dirty_pct)
        }
    }

    /// A floor under the spreads between prices up to `limit`.
    pub(crate) fn spread_floor(&mut self, limit: Price) -> SpreadFloor {
        // A yield is convex in the price, so it falls faster anywhere below the limit than above.
        let beyond = Price(limit.0.saturating_add(limit.0 / 128 + 1));
        let fall_pct = self.yield_pct(limit) - self.yield_pct(beyond) - SPREAD_ERROR_PCT;
        let pct_per_unit = fall_pct / (beyond.0 - limit.0) as f64;
        SpreadFloor {
            limit: limit.0,
            pct_per_unit: if pct_per_unit.is_finite() { pct_per_unit.max(0.0) } else { 0.0 },
        }
    }

    #[cold]
    fn fit_or_solve(&mut self, cell: usize, dirty_pct: f64) -> f64 {
        if cell < CELLS && self.tried >> cell & 1 == 0 {
            self.tried |= 1 << cell;
            if let Some(polynomial) = self.fit(dirty_pct) {
                self.cells[cell] = polynomial;
                self.fitted |= 1 << cell;
                return polynomial.at(dirty_pct - middle(dirty_pct));
            }
        }
        self.flows.yield_of_dirty_pct(dirty_pct).unwrap_or(f64::INFINITY)
    }

    /// Interpolates at Chebyshev nodes, and checks at the cell's edges, where the error peaks.
    fn fit(&self, dirty_pct: f64) -> Option<Polynomial> {
        let middle = middle(dirty_pct);
        let half_width = middle - f64::from_bits(dirty_pct.to_bits() >> CELL_SHIFT << CELL_SHIFT);
        let exact = |offset: f64| self.flows.yield_of_dirty_pct(middle + offset);
        let nodes: [f64; TERMS] =
            std::array::from_fn(|i| half_width * libm::cos(PI * (i as f64 + 0.5) / TERMS as f64));
        let mut terms = [0.0; TERMS];
        for (term, &node) in terms.iter_mut().zip(&nodes) {
            *term = exact(node)?;
        }
        // Divided differences, then Newton's form multiplied out.
        for order in 1..TERMS {
            for i in (order..TERMS).rev() {
                terms[i] = (terms[i] - terms[i - 1]) / (nodes[i] - nodes[i - order]);
            }
        }
        for order in (0..TERMS - 1).rev() {
            for i in order..TERMS - 1 {
                terms[i] -= nodes[order] * terms[i + 1];
            }
        }
        let polynomial = Polynomial(terms);
        let agrees =
            |edge| exact(edge).is_some_and(|exact| (polynomial.at(edge) - exact).abs() <= TOLERANCE_PCT);
        (agrees(-half_width) && agrees(half_width)).then_some(polynomial)
    }
}

#[inline(always)]
fn middle(dirty_pct: f64) -> f64 {
    f64::from_bits(dirty_pct.to_bits() >> CELL_SHIFT << CELL_SHIFT | 1 << (CELL_SHIFT - 1))
}

impl Polynomial {
    /// Estrin's scheme: half the chain of dependent steps that Horner's has.
    #[inline(always)]
    fn at(&self, x: f64) -> f64 {
        let c = &self.0;
        let square = x * x;
        let low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * square;
        let high = (c[4] + c[5] * x) + (c[6] + c[7] * x) * square;
        low + high * (square * square)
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
            let floor = YieldTable::new(flows.clone()).spread_floor(Price::from_pct(limit_pct));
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
