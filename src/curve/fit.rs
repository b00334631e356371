//! The refit: the curve as the best fit to the corrected yields, given its prior.
//!
//! Steps taken trade by trade drift in the directions that the bonds barely determine, and the
//! more trades, the further. This fit depends on where the market stands and not on how it got
//! there, so returning to it keeps the curve independent of the number of events.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use super::filter::Filter;
use super::linear::{Params, add_scaled};
use super::params::{PARAMS, TAU};

const STARTS: u32 = 6;
const MAX_STEPS: usize = 30;
const MAX_HALVINGS: usize = 8;
/// A step that improves the cost by less than this, in variances, ends a fit.
const CONVERGED: f64 = 1e-7;

impl Filter {
    /// Moves the curve to the fit. The corrections make up the difference, so that no corrected
    /// yield changes.
    pub(super) fn refit(&mut self) {
        self.keeping_corrected_yields(|filter| {
            let from = filter.x;
            let step = filter.step_to_fit();
            filter.move_to(&from, &step, 1.0);
            // A move that outran the linear model may have overshot.
            if filter.model.is_exact_at(&filter.x) && filter.x != from {
                filter.move_to(&from, &step, 0.0);
                filter.descend();
            }
        });
    }

    /// As [`Self::refit`], from several values of τ, in case the nearest minimum is a poor one.
    pub(super) fn multistart_refit(&mut self) {
        self.keeping_corrected_yields(|filter| {
            let mut best = (filter.descend(), filter.x);
            let (low, high) = (*filter.tau_years.start(), *filter.tau_years.end());
            for start in 0..STARTS {
                filter.x = filter.prior;
                filter.x[TAU] = low * libm::pow(high / low, (f64::from(start) + 0.5) / f64::from(STARTS));
                filter.model.evaluate_exactly(&mut filter.x, &mut filter.yields);
                let cost = filter.descend();
                if cost < best.0 - CONVERGED {
                    best = (cost, filter.x);
                }
            }
            filter.x = best.1;
            filter.model.evaluate_exactly(&mut filter.x, &mut filter.yields);
        });
    }

    /// Runs `fit` with its targets in `scratch`.
    fn keeping_corrected_yields(&mut self, fit: impl FnOnce(&mut Self)) {
        dispatch!(self.model.simd, simd => {
            for group in 0..self.scratch.0.len() {
                let targets = self.bounded(simd, group, self.corrected(simd, group));
                self.scratch.0[group].store(targets);
            }
        });
        fit(self);
        dispatch!(self.model.simd, simd => {
            for (group, corrections) in self.corrections.0.iter_mut().enumerate() {
                let needed = self.scratch.0[group].load(simd) - self.yields.0[group].load(simd);
                corrections.store(needed * self.correctable.0[group].load(simd));
            }
        });
    }

    /// Gauss-Newton steps, each halved until it helps. Gives the cost that it ends at.
    fn descend(&mut self) -> f64 {
        let mut cost = self.cost();
        for _ in 0..MAX_STEPS {
            let (from, step) = (self.x, self.step_to_fit());
            let before = cost;
            let mut share = 1.0;
            for _ in 0..MAX_HALVINGS {
                self.move_to(&from, &step, share);
                cost = self.cost();
                if cost <= before {
                    break;
                }
                share /= 2.0;
            }
            if cost > before {
                self.move_to(&from, &step, 0.0);
                return before;
            }
            if before - cost < CONVERGED {
                break;
            }
        }
        cost
    }

    fn move_to(&mut self, from: &Params, step: &Params, share: f64) {
        self.x = *from;
        dispatch!(self.model.simd, simd => {
            add_scaled(&mut self.x, step, share);
            self.adopt_params(simd);
        });
    }

    /// The squared misses of the targets and of the prior, each over its variance.
    fn cost(&self) -> f64 {
        let issues = (0..self.model.gains.len()).map(|issue| {
            (self.scratch[issue] - self.anchors[issue] - self.yields[issue]).powi(2)
                * self.model.precision[issue]
        });
        let params = (0..PARAMS).map(|param| self.prior_force(param) * (self.prior[param] - self.x[param]));
        issues.chain(params).sum()
    }

    #[inline(always)]
    fn prior_force(&self, param: usize) -> f64 {
        let sd = self.model.prior_sd[param];
        if sd > 0.0 { (self.prior[param] - self.x[param]) / (sd * sd) } else { 0.0 }
    }

    fn step_to_fit(&self) -> Params {
        dispatch!(self.model.simd, simd => {
            let mut forces = [f64x8::splat(simd, 0.0); PARAMS];
            for (group, priced) in self.model.priced.iter().enumerate() {
                let expected = self.yields.0[group].load(simd) + self.anchors.0[group].load(simd);
                let misses = (self.scratch.0[group].load(simd) - expected) * self.model.precision.0[group].load(simd);
                for (force, gradient) in forces.iter_mut().zip(&priced.gradient) {
                    *force += gradient.load(simd) * misses;
                }
            }
            let mut step = [0.0; PARAMS];
            for (param, force) in forces.into_iter().enumerate() {
                add_scaled(&mut step, &self.model.covariance[param], force.reduce_sum() + self.prior_force(param));
            }
            step
        })
    }
}
