//! The processing of orders: the loop of virtual trades (7.2 to 7.4).

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use super::filter::Filter;
use super::linear::add_scaled;
use super::simd::WIDTH;

/// A criterion this small is rounding: the gaps are within 0.001 bp.
pub(super) const ZERO_CRITERION: f64 = 1e-6;

/// Why the loop ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    /// Every corrected yield is inside its bounds (7.4.1).
    BoundsMet,
    /// A step made the criterion worse, and was taken back (7.4.2).
    CriterionRose,
    /// The iterations ran out (7.4.3). No step made it worse, so the last is the best.
    IterationLimit,
}

/// How far the corrected yields are from their bounds.
#[derive(Clone, Copy)]
struct Gaps {
    /// The weighted sum of their squares (7.3).
    criterion: f64,
    /// The issue with the largest weighted gap (7.2.3).
    worst: usize,
}

impl Filter {
    /// Runs the loop, then sets the corrections.
    pub(super) fn process_orders(&mut self) -> Stop {
        dispatch!(self.model.simd, simd => self.virtual_trades(simd))
    }

    #[inline(always)]
    fn virtual_trades<S: Simd>(&mut self, simd: S) -> Stop {
        for group in 0..self.scratch.0.len() {
            let corrected = self.corrected(simd, group);
            self.scratch.0[group].store(corrected);
        }
        let mut gaps = self.gaps(simd);
        let mut steps = 0;
        let stop = loop {
            if gaps.criterion <= ZERO_CRITERION {
                break Stop::BoundsMet;
            }
            if steps == self.max_iterations {
                break Stop::IterationLimit;
            }
            let issue = gaps.worst;
            let corrected_bp = self.scratch[issue];
            let spread_bp = corrected_bp.max(self.floors[issue]).min(self.ceilings[issue]) - corrected_bp;
            for (corrected, effect) in self.scratch.0.iter_mut().zip(self.model.effects(issue)) {
                corrected.store(corrected.load(simd) + effect.load(simd) * spread_bp);
            }
            let after = self.gaps(simd);
            if after.criterion > gaps.criterion {
                break Stop::CriterionRose;
            }
            add_scaled(&mut self.x, &self.model.gains[issue], spread_bp);
            gaps = after;
            steps += 1;
        };
        if steps > 0 {
            self.adopt_params(simd);
        }
        self.correct(simd);
        stop
    }

    /// The gaps of the corrected yields in `scratch`.
    #[inline(always)]
    fn gaps<S: Simd>(&self, simd: S) -> Gaps {
        let zero = f64x8::splat(simd, 0.0);
        let (mut squares, mut largest, mut largest_at) = (zero, zero, zero);
        let mut at = f64x8::load_array(simd, std::array::from_fn(|lane| lane as f64));
        for (group, corrected) in self.scratch.0.iter().enumerate() {
            let corrected = corrected.load(simd);
            let gaps = (self.bounded(simd, group, corrected) - corrected).abs();
            let weighted = gaps * self.weights.0[group].load(simd);
            squares += weighted * gaps;
            largest_at = weighted.simd_gt(largest).select(at, largest_at);
            largest = largest.max(weighted);
            at += WIDTH as f64;
        }
        let lane = largest.simd_eq(largest.reduce_max()).to_bitmask().trailing_zeros() as usize;
        Gaps { criterion: squares.reduce_sum(), worst: largest_at.to_array()[lane % WIDTH] as usize }
    }
}
