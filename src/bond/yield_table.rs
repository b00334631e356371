//! One bond's yield as a function of its price, fast enough to call for every level of a book.
//!
//! Dirty prices from 16 to 256 are cut into cells some 4% wide. A cell gets a polynomial when a
//! price first falls in it, and keeps it only if it agrees with the solver. So a price has one
//! yield for the whole day, whatever was asked before.

use std::f64::consts::PI;
use std::ops::{Add, Mul};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, i64x8};
use serde::{Deserialize, Serialize};

use super::CashFlows;
use crate::event::Price;

const TERMS: usize = 8;
const CELLS: usize = 64;
const LANES: usize = 8;
const PCT_PER_UNIT: f64 = 1.0 / Price::UNITS_PER_PCT as f64;
/// A cell is a float's exponent and the top four bits of its mantissa.
const CELL_SHIFT: u32 = 48;
const FIRST_CELL: u64 = 16f64.to_bits() >> CELL_SHIFT;
pub(super) const TOLERANCE_PCT: f64 = 1e-10;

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
        let dirty_pct = self.dirty_pct(clean);
        match self.polynomial(cell(dirty_pct)) {
            Some(polynomial) => polynomial.at(dirty_pct - middle(dirty_pct)),
            None => self.fit_or_solve(cell(dirty_pct), dirty_pct),
        }
    }

    /// Where in memory the polynomial of a price is.
    #[inline]
    pub(crate) fn address(&self, clean: Price) -> usize {
        self.cells.as_ptr().wrapping_add(cell(self.dirty_pct(clean))).addr()
    }

    /// Sets `yields_pct` to what [`Self::yield_pct`] gives for the price of each key. The prices rise or fall.
    #[inline(always)]
    pub(crate) fn fill<S: Simd>(
        &mut self,
        simd: S,
        keys: &[i64],
        price: impl Fn(i64) -> Price,
        yields_pct: &mut [f64],
    ) {
        for end in (1..=keys.len()).rev().step_by(LANES) {
            // The last run overlaps the one before, so that it too is whole.
            let start = end.saturating_sub(LANES);
            let run = start..keys.len().min(start + LANES);
            let (keys, yields_pct) = (&keys[run.clone()], &mut yields_pct[run]);
            if let Ok(keys @ &[first, .., last]) = <&[i64; LANES]>::try_from(keys)
                && let [first_pct, last_pct] = [self.dirty_pct(price(first)), self.dirty_pct(price(last))]
                && cell(first_pct) == cell(last_pct)
                && let Some(polynomial) = self.polynomial(cell(first_pct))
            {
                let prices: f64x8<S> = i64x8::from_fn(simd, |lane| price(keys[lane]).0).to_float();
                let dirty_pct = prices * PCT_PER_UNIT + self.flows.accrued_pct();
                polynomial.at(dirty_pct - middle(first_pct)).store_slice(yields_pct);
            } else {
                for (yield_pct, &key) in yields_pct.iter_mut().zip(keys) {
                    *yield_pct = self.yield_pct(price(key));
                }
            }
        }
    }

    #[inline(always)]
    fn dirty_pct(&self, clean: Price) -> f64 {
        clean.0 as f64 * PCT_PER_UNIT + self.flows.accrued_pct()
    }

    #[inline(always)]
    fn polynomial(&self, cell: usize) -> Option<&Polynomial> {
        self.cells.get(cell).filter(|_| self.fitted >> cell & 1 == 1)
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
            |edge: f64| exact(edge).is_some_and(|exact| (polynomial.at(edge) - exact).abs() <= TOLERANCE_PCT);
        (agrees(-half_width) && agrees(half_width)).then_some(polynomial)
    }
}

#[inline(always)]
fn cell(dirty_pct: f64) -> usize {
    (dirty_pct.to_bits() >> CELL_SHIFT).wrapping_sub(FIRST_CELL) as usize
}

#[inline(always)]
fn middle(dirty_pct: f64) -> f64 {
    f64::from_bits(dirty_pct.to_bits() >> CELL_SHIFT << CELL_SHIFT | 1 << (CELL_SHIFT - 1))
}

impl Polynomial {
    /// Estrin's scheme: half the chain of dependent steps that Horner's has.
    #[inline(always)]
    fn at<X>(&self, x: X) -> X
    where
        X: Copy + Add<Output = X> + Mul<Output = X> + Add<f64, Output = X> + Mul<f64, Output = X>,
    {
        let c = &self.0;
        let square = x * x;
        let low = (x * c[1] + c[0]) + (x * c[3] + c[2]) * square;
        let high = (x * c[5] + c[4]) + (x * c[7] + c[6]) * square;
        low + high * (square * square)
    }
}
