//! The curve's moving state, and the steps of a recalculation that are not loops: damping (6.1),
//! a trade (6.3, 6.4) and the corrections (7.4).

use std::ops::RangeInclusive;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use serde::{Deserialize, Serialize};

use super::linear::{Linear, Params, add_scaled};
use super::params::TAU;
use super::simd::Column;

/// Yields and corrections are in basis points. An absent bound is an infinite one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Filter {
    pub(super) model: Linear,
    pub(super) x: Params,
    /// The parameters that the curve is drawn toward.
    pub(super) prior: Params,
    pub(super) tau_years: RangeInclusive<f64>,
    pub(super) max_iterations: u32,
    /// Each issue's yield on the curve `x`.
    pub(super) yields: Column,
    pub(super) corrections: Column,
    pub(super) anchors: Column,
    /// 1 for an issue that has a correction, and 0 for a base issue, which never has.
    pub(super) correctable: Column,
    pub(super) weights: Column,
    /// The yield of the qualifying ask.
    pub(super) floors: Column,
    /// The yield of the qualifying bid.
    pub(super) ceilings: Column,
    /// Room for a step's own numbers.
    pub(super) scratch: Column,
}

impl Filter {
    /// A filter at `x` with no corrections and no bounds, in which every issue weighs 1.
    pub(super) fn new(model: Linear, x: Params, tau_years: RangeInclusive<f64>, max_iterations: u32) -> Self {
        let issues = model.gains.len();
        let column = |value| Column::filled(issues, value);
        let mut filter = Self {
            model,
            x,
            prior: x,
            tau_years,
            max_iterations,
            yields: column(0.0),
            corrections: column(0.0),
            anchors: column(0.0),
            correctable: column(1.0),
            weights: column(1.0),
            floors: column(f64::NEG_INFINITY),
            ceilings: column(f64::INFINITY),
            scratch: column(0.0),
        };
        filter.model.evaluate_exactly(&mut filter.x, &mut filter.yields);
        filter
    }

    #[inline]
    pub(super) fn corrected_bp(&self, issue: usize) -> f64 {
        self.yields[issue] + self.corrections[issue]
    }

    /// Keeps the share `kept` of each correction's distance from where it would rest. That is its
    /// anchor or, the narrower its quote is than `narrow_bp`, the middle of the quote: between two
    /// bounds that nothing presses on, the curve would otherwise trail the market.
    pub(super) fn damp(&mut self, kept: f64, narrow_bp: f64) {
        dispatch!(self.model.simd, simd => {
            for (group, corrections) in self.corrections.0.iter_mut().enumerate() {
                let (floors, ceilings) = (self.floors.0[group].load(simd), self.ceilings.0[group].load(simd));
                let (anchors, spreads) = (self.anchors.0[group].load(simd), ceilings - floors);
                let to_middle = (floors + ceilings) * 0.5 - self.yields.0[group].load(simd) - anchors;
                let drawn = anchors + to_middle * narrow_bp.powi(2) / (spreads * spreads + narrow_bp.powi(2));
                let rest = drawn.is_finite().select(drawn, anchors);
                let damped = rest + (corrections.load(simd) - rest) * kept;
                corrections.store(damped * self.correctable.0[group].load(simd));
            }
        });
    }

    /// Puts the curve at `x`. An issue that `stays` keeps its corrected yield, and any other its correction.
    pub(super) fn put_at(&mut self, x: Params, stays: impl Fn(usize) -> bool) {
        self.scratch.0.copy_from_slice(&self.yields.0);
        self.x = x;
        self.model.evaluate_exactly(&mut self.x, &mut self.yields);
        self.tau_years = self.tau_years.start().min(x[TAU])..=self.tau_years.end().max(x[TAU]);
        for issue in (0..self.model.gains.len()).filter(|&issue| stays(issue)) {
            self.corrections[issue] += self.scratch[issue] - self.yields[issue];
        }
    }

    /// Makes the present state the one that everything is drawn to. Each correction first goes where
    /// its quote would draw it. A base issue gets one too, or its quote would pull the curve back.
    pub(super) fn rest_here(&mut self, narrow_bp: f64) {
        self.prior = self.x;
        for issue in 0..self.model.gains.len() {
            let (floor, ceiling) = (self.floors[issue], self.ceilings[issue]);
            let bounded = self.corrected_bp(issue).max(floor).min(ceiling);
            let share = narrow_bp.powi(2) / ((ceiling - floor).powi(2) + narrow_bp.powi(2));
            let drawn = bounded + share * ((floor + ceiling) / 2.0 - bounded);
            self.corrections[issue] = if drawn.is_finite() { drawn } else { bounded } - self.yields[issue];
            (self.anchors[issue], self.correctable[issue]) = (self.corrections[issue], 1.0);
        }
    }

    /// Leaves the issue the least correction that meets its bounds.
    pub(super) fn drop_correction(&mut self, issue: usize) {
        let bounded = self.yields[issue].max(self.floors[issue]).min(self.ceilings[issue]);
        self.corrections[issue] = (bounded - self.yields[issue]) * self.correctable[issue];
    }

    /// Moves the curve toward a trade, by `share` of the full gain.
    pub(super) fn trade(&mut self, issue: usize, yield_bp: f64, share: f64) {
        let spread_bp = yield_bp - self.corrected_bp(issue);
        dispatch!(self.model.simd, simd => {
            add_scaled(&mut self.x, &self.model.gains[issue], share * spread_bp);
            self.adopt_params(simd);
        });
    }

    /// Clamps τ after a move of the parameters, and brings the yields up to date.
    #[inline(always)]
    pub(super) fn adopt_params<S: Simd>(&mut self, simd: S) {
        let allowed = self.x[TAU].clamp(*self.tau_years.start(), *self.tau_years.end());
        let with_tau = &self.model.covariance[TAU];
        if allowed != self.x[TAU] && with_tau[TAU] > 0.0 {
            // The other parameters make up for what τ may not do.
            let factor = (allowed - self.x[TAU]) / with_tau[TAU];
            add_scaled(&mut self.x, with_tau, factor);
        }
        self.x[TAU] = allowed;
        self.model.evaluate(simd, &mut self.x, &mut self.yields);
    }

    /// The corrected yields of a group of issues, each moved by the least that meets its bounds.
    #[inline(always)]
    pub(super) fn bounded<S: Simd>(&self, simd: S, group: usize, corrected: f64x8<S>) -> f64x8<S> {
        corrected.max(self.floors.0[group].load(simd)).min(self.ceilings.0[group].load(simd))
    }

    #[inline(always)]
    pub(super) fn corrected<S: Simd>(&self, simd: S, group: usize) -> f64x8<S> {
        self.yields.0[group].load(simd) + self.corrections.0[group].load(simd)
    }

    /// Moves each correction by the least that brings its issue inside its bounds.
    #[inline(always)]
    pub(super) fn correct<S: Simd>(&mut self, simd: S) {
        for group in 0..self.yields.0.len() {
            let corrected = self.corrected(simd, group);
            let gaps =
                (self.bounded(simd, group, corrected) - corrected) * self.correctable.0[group].load(simd);
            let corrections = &mut self.corrections.0[group];
            corrections.store(corrections.load(simd) + gaps);
        }
    }
}
