//! Every issue's yield on a curve, and its analytic gradient (6.2), eight issues at a time.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use serde::{Deserialize, Serialize};

use super::params::{BP_PER_UNIT, FIRST_HUMP, HUMPS, PARAMS, TAU, hump_shapes};
use super::simd::{Lanes, WIDTH, exp};
use crate::bond::solve;

const NEWTON_STEPS: usize = 20;
/// Newton's method squares its error, so a step this small leaves under 1e-11.
const CONVERGED: f64 = 1e-6;

/// The n-th payment of eight issues. An issue with fewer payments has zero amounts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Payments {
    years: Lanes,
    amounts: Lanes,
    /// These depend on the term alone, so they hold for the day.
    hump_shapes: [Lanes; HUMPS],
}

/// Eight issues on a curve.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Priced {
    pub(super) yield_bp: Lanes,
    /// The change of the yield for a unit change of each parameter.
    pub(super) gradient: [Lanes; PARAMS],
    /// A bound on the yield's second derivative along a move of G(t) by at most 1 bp.
    pub(super) curvature: Lanes,
}

impl Payments {
    /// From each lane's term in years and amount.
    pub(super) fn new(payment: impl Fn(usize) -> (f64, f64)) -> Self {
        let years = Lanes(std::array::from_fn(|lane| payment(lane).0));
        Self {
            years,
            amounts: Lanes(std::array::from_fn(|lane| payment(lane).1)),
            hump_shapes: hump_shapes(&years),
        }
    }

    /// The payments of up to eight issues, each given as terms and amounts.
    pub(super) fn of_group(issues: &[Vec<(f64, f64)>]) -> Vec<Self> {
        debug_assert!(issues.len() <= WIDTH);
        let rows = issues.iter().map(Vec::len).max().unwrap_or(0);
        // An empty lane repeats the first issue, so that it too has a finite yield.
        let issue = |lane: usize| issues.get(lane).unwrap_or(&issues[0]);
        (0..rows).map(|row| Self::new(|lane| issue(lane).get(row).copied().unwrap_or((1.0, 0.0)))).collect()
    }

    /// G(t) at these terms, and its derivative by each parameter.
    #[inline(always)]
    pub(super) fn rate_bp<S: Simd>(&self, simd: S, x: &[f64; PARAMS]) -> (f64x8<S>, [f64x8<S>; PARAMS]) {
        let one = f64x8::splat(simd, 1.0);
        let per_tau = 1.0 / x[TAU];
        let scaled = self.years.load(simd) * per_tau;
        let decay = exp(simd, -scaled);
        let mean_decay = (one - decay) / scaled;
        let mut slopes = [one; PARAMS];
        slopes[1] = mean_decay;
        slopes[2] = mean_decay - decay;
        slopes[TAU] = (slopes[2] * (x[1] + x[2]) - decay * scaled * x[2]) * per_tau;
        let mut rate_bp = slopes[1] * x[1] + slopes[2] * x[2] + x[0];
        for hump in 0..HUMPS {
            slopes[FIRST_HUMP + hump] = self.hump_shapes[hump].load(simd);
            rate_bp += slopes[FIRST_HUMP + hump] * x[FIRST_HUMP + hump];
        }
        (rate_bp, slopes)
    }
}

#[inline(always)]
pub(super) fn price<S: Simd>(simd: S, group: &[Payments], x: &[f64; PARAMS], priced: &mut Priced) {
    let zero = f64x8::splat(simd, 0.0);
    let (mut value, mut timed_rate, mut twice_timed) = (zero, zero, zero);
    let mut timed_slopes = [zero; PARAMS];
    for payments in group {
        let years = payments.years.load(simd);
        let (rate_bp, slopes) = payments.rate_bp(simd, x);
        let rate = rate_bp * (1.0 / BP_PER_UNIT);
        let present = payments.amounts.load(simd) * exp(simd, -(years * rate));
        let timed = present * years;
        value += present;
        timed_rate += timed * rate;
        twice_timed += timed * years;
        for param in 0..PARAMS {
            timed_slopes[param] += timed * slopes[param];
        }
    }
    let timed_value = timed_slopes[0];
    let (rate, flat_timed_value) = flat_rate(simd, group, value, timed_rate / timed_value);
    let growth = exp(simd, rate);
    priced.yield_bp.store((growth - 1.0) * BP_PER_UNIT);
    // The value moves alike on the curve and at the flat rate, which gives the rate's derivative.
    let scale = growth / flat_timed_value;
    for (gradient, timed_slope) in priced.gradient.iter_mut().zip(timed_slopes) {
        gradient.store(timed_slope * scale);
    }
    priced.curvature.store((twice_timed * scale + growth) * (1.0 / BP_PER_UNIT));
}

/// The one continuous rate that gives `value`, and the time-weighted value at that rate.
#[inline(always)]
fn flat_rate<S: Simd>(simd: S, group: &[Payments], value: f64x8<S>, guess: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let zero = f64x8::splat(simd, 0.0);
    let (found, _) = solve(
        (guess, zero),
        NEWTON_STEPS,
        // Only inlined code is compiled for the caller's instruction set.
        #[inline(always)]
        |(rate, _)| {
            let (mut flat_value, mut timed_value) = (zero, zero);
            for payments in group {
                let years = payments.years.load(simd);
                let present = payments.amounts.load(simd) * exp(simd, -(years * rate));
                flat_value += present;
                timed_value += present * years;
            }
            let step = (flat_value - value) / timed_value;
            ((rate + step, timed_value), step.abs().simd_lt(CONVERGED).all_true())
        },
    );
    found
}
