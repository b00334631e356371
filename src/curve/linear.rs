//! The issues' yields as a linear function of the parameters, and the gain of a trade in each.
//!
//! Exact pricing costs microseconds and a linear step nanoseconds, so the model is repriced only
//! when its error could reach [`MAX_ERROR_BP`].

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use serde::{Deserialize, Serialize};

use super::inverse::{Matrix, inverse};
use super::params::{PARAMS, TAU};
use super::pricer::{Payments, Priced, price};
use super::simd::{Column, Lanes, WIDTH};

pub(super) const MAX_ERROR_BP: f64 = 0.01;
/// G(t) is watched at a few terms only, and can move a little more between them.
const BETWEEN_PROBES: f64 = 1.2;
const PROBE_VECTORS: usize = 2;

pub(super) type Params = [f64; PARAMS];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Linear {
    #[serde(skip, default = "Level::new")]
    pub(super) simd: Level,
    issues: usize,
    payments: Vec<Vec<Payments>>,
    probes: [Payments; PROBE_VECTORS],
    /// The prior standard deviation of each parameter. Zero holds the parameter still.
    pub(super) prior_sd: Params,
    /// Each issue's weight over its variance, in 1/bp². After a change, derive the gains again.
    pub(super) precision: Column,

    /// The parameters at which all that follows is exact.
    reference: Params,
    pub(super) priced: Vec<Priced>,
    probe_slopes: [[Lanes; PARAMS]; PROBE_VECTORS],
    curvature: f64,
    /// The covariance of the parameters, given the prior and every issue.
    pub(super) covariance: [Params; PARAMS],
    /// For each issue, the move of the parameters for 1 bp of spread (6.3).
    pub(super) gains: Vec<Params>,
    /// For each issue, what that move does to every issue's yield.
    effects: Vec<Lanes>,
}

impl Linear {
    /// `issues` holds each issue's payments as terms in years and amounts.
    pub(super) fn new(simd: Level, issues: &[Vec<(f64, f64)>], prior_sd: Params) -> Self {
        let groups = issues.len().div_ceil(WIDTH);
        let longest_years = issues.iter().flatten().map(|&(years, _)| years).fold(1.0, f64::max);
        // Closer together at the short end, where the Gaussian terms are narrow.
        let probe =
            |at: usize| 0.003 + longest_years * (at as f64 / (PROBE_VECTORS * WIDTH - 1) as f64).powi(2);
        Self {
            simd,
            issues: issues.len(),
            payments: issues.chunks(WIDTH).map(Payments::of_group).collect(),
            probes: std::array::from_fn(|vector| Payments::new(|lane| (probe(vector * WIDTH + lane), 0.0))),
            prior_sd,
            precision: Column::filled(issues.len(), 0.0),
            reference: [0.0; PARAMS],
            priced: vec![Priced::default(); groups],
            probe_slopes: Default::default(),
            curvature: 0.0,
            covariance: Default::default(),
            gains: vec![[0.0; PARAMS]; issues.len()],
            effects: vec![Lanes::default(); issues.len() * groups],
        }
    }

    #[inline(always)]
    pub(super) fn effects(&self, issue: usize) -> &[Lanes] {
        &self.effects[issue * self.priced.len()..][..self.priced.len()]
    }

    /// What 1 bp of spread in a trade of `traded` does to the yield of `issue`.
    pub(super) fn effect(&self, traded: usize, issue: usize) -> f64 {
        self.effects(traded)[issue / WIDTH].0[issue % WIDTH]
    }

    /// Sets `sums` to what trades of all issues, each with its spread, do to every issue's yield together.
    pub(super) fn sum_effects(&self, spreads_bp: impl Iterator<Item = f64> + Clone, sums: &mut Column) {
        dispatch!(self.simd, simd => {
            for (group, stored) in sums.0.iter_mut().enumerate() {
                let mut sum = f64x8::splat(simd, 0.0);
                for (effects, spread_bp) in self.effects.chunks(self.priced.len()).zip(spreads_bp.clone()) {
                    sum += effects[group].load(simd) * spread_bp;
                }
                stored.store(sum);
            }
        });
    }

    pub(super) fn is_exact_at(&self, x: &Params) -> bool {
        self.reference == *x
    }

    /// Sets `yields_bp` to the yields at `x`. If `x` gives no finite yields, it goes back to the
    /// last parameters that did.
    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(&mut self, simd: S, x: &mut Params, yields_bp: &mut Column) {
        let mut moved = *x;
        for (moved, reference) in moved.iter_mut().zip(&self.reference) {
            *moved -= reference;
        }
        if !self.holds_for(simd, &moved) {
            return self.evaluate_exactly(x, yields_bp);
        }
        for (yields_bp, priced) in yields_bp.0.iter_mut().zip(&self.priced) {
            yields_bp.store(priced.yield_bp.load(simd) + combine(simd, &priced.gradient, &moved));
        }
    }

    #[inline(never)]
    pub(super) fn evaluate_exactly(&mut self, x: &mut Params, yields_bp: &mut Column) {
        if !self.reprice(x) {
            *x = self.reference;
            self.reprice(x);
        }
        for (yields_bp, priced) in yields_bp.0.iter_mut().zip(&self.priced) {
            *yields_bp = priced.yield_bp;
        }
    }

    /// Whether the second-order terms of a move are safely under [`MAX_ERROR_BP`].
    #[inline(always)]
    fn holds_for<S: Simd>(&self, simd: S, moved: &Params) -> bool {
        let mut shifts_bp = f64x8::splat(simd, 0.0);
        for slopes in &self.probe_slopes {
            shifts_bp = shifts_bp.max(combine(simd, slopes, moved).abs());
        }
        let shift_bp = BETWEEN_PROBES * shifts_bp.reduce_max();
        // G(t) is linear in all but τ. No derivative of a loading by log τ is above 0.4.
        let stretch = moved[TAU].abs() / self.reference[TAU];
        let shape_bp = self.reference[1].abs() + self.reference[2].abs();
        let tau_error_bp = 0.4 * stretch * (moved[1].abs() + moved[2].abs() + shape_bp * stretch);
        0.5 * self.curvature * shift_bp * shift_bp + tau_error_bp < MAX_ERROR_BP
    }

    /// Makes the model exact at `x`. False if a yield there is not finite.
    fn reprice(&mut self, x: &Params) -> bool {
        dispatch!(self.simd, simd => self.price_all(simd, x));
        let is_finite = |lanes: &Lanes| lanes.0.iter().all(|value| value.is_finite());
        if !self.priced.iter().all(|priced| is_finite(&priced.yield_bp) && is_finite(&priced.curvature)) {
            return false;
        }
        self.reference = *x;
        self.curvature = self.priced.iter().flat_map(|priced| priced.curvature.0).fold(0.0, f64::max);
        self.derive_gains();
        true
    }

    pub(super) fn derive_gains(&mut self) {
        // It is positive definite, unless wild settings have drowned the prior in rounding.
        let Some(inverse) = dispatch!(self.simd, simd => inverse(simd, &self.information(simd))) else {
            return;
        };
        let sd = self.prior_sd;
        self.covariance = std::array::from_fn(|i| std::array::from_fn(|j| sd[i] * inverse[i][j] * sd[j]));
        dispatch!(self.simd, simd => self.gains_and_effects(simd));
    }

    #[inline(always)]
    fn price_all<S: Simd>(&mut self, simd: S, x: &Params) {
        for (group, priced) in self.payments.iter().zip(&mut self.priced) {
            price(simd, group, x, priced);
        }
        for (probe, stored) in self.probes.iter().zip(&mut self.probe_slopes) {
            for (stored, slope) in stored.iter_mut().zip(probe.rate_bp(simd, x).1) {
                stored.store(slope);
            }
        }
    }

    /// What the prior and the issues together say of the parameters, in units of the prior.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "the indices are a symmetric matrix's")]
    fn information<S: Simd>(&self, simd: S) -> Matrix {
        let mut information = Matrix::default();
        for i in 0..PARAMS {
            for j in 0..=i {
                let mut sum = f64x8::splat(simd, 0.0);
                for (priced, precision) in self.priced.iter().zip(&self.precision.0) {
                    sum +=
                        priced.gradient[i].load(simd) * priced.gradient[j].load(simd) * precision.load(simd);
                }
                information[i][j] =
                    f64::from(i == j) + sum.reduce_sum() * self.prior_sd[i] * self.prior_sd[j];
                information[j][i] = information[i][j];
            }
        }
        information
    }

    #[inline(always)]
    fn gains_and_effects<S: Simd>(&mut self, simd: S) {
        // A step is only as good as the tangent, and the yields bend in τ: a train of trades that
        // moved it would feed on its own errors. So trades hold τ still, and leave it to the refit.
        let mut given_tau = self.covariance;
        let with_tau = self.covariance[TAU];
        if with_tau[TAU] > 0.0 {
            for (row, shared) in given_tau.iter_mut().zip(with_tau) {
                add_scaled(row, &with_tau, -shared / with_tau[TAU]);
            }
        }
        for (group, gains) in self.gains.chunks_mut(WIDTH).enumerate() {
            let precision = self.precision.0[group].load(simd);
            for (param, row) in given_tau.iter().enumerate() {
                let column = combine(simd, &self.priced[group].gradient, row) * precision;
                for (gain, value) in gains.iter_mut().zip(column.to_array()) {
                    gain[param] = value;
                }
            }
        }
        let groups = self.priced.len();
        for issue in 0..self.issues {
            for (group, priced) in self.priced.iter().enumerate() {
                self.effects[issue * groups + group].store(combine(
                    simd,
                    &priced.gradient,
                    &self.gains[issue],
                ));
            }
        }
    }
}

/// The sum of `vectors`, each times its factor. Two running sums halve the chain of additions.
#[inline(always)]
fn combine<S: Simd>(simd: S, vectors: &[Lanes; PARAMS], factors: &Params) -> f64x8<S> {
    let mut sums = [f64x8::splat(simd, 0.0); 2];
    for param in 0..PARAMS {
        sums[param % 2] += vectors[param].load(simd) * factors[param];
    }
    sums[0] + sums[1]
}

/// `x += factor · step`
#[inline(always)]
pub(super) fn add_scaled(x: &mut Params, step: &Params, factor: f64) {
    for (x, step) in x.iter_mut().zip(step) {
        *x += factor * step;
    }
}
