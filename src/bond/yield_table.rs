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
        let dirty_pct = clean.0 as f64 * (1.0 / Price::UNITS_PER_PCT as f64) + self.flows.accrued_pct();
        let cell = (dirty_pct.to_bits() >> CELL_SHIFT).wrapping_sub(FIRST_CELL) as usize;
        if cell < CELLS && self.fitted >> cell & 1 == 1 {
            self.cells[cell].at(dirty_pct - middle(dirty_pct))
        } else {
            self.fit_or_solve(cell, dirty_pct)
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
