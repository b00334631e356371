//! Where our curve has lately been, so that a late published curve can be brought up to the present.

use std::collections::VecDeque;

use nalgebra::{SMatrix, SVector};
use serde::{Deserialize, Serialize};

use crate::curve::Curve;
use crate::curve::params::{PARAMS, TAU};
use crate::event::{NANOS_PER_SECOND, Timestamp};

/// A step a second, as the exchange's times are whole seconds, reaches back over its delay of 15 minutes.
const MAX_STEPS: usize = 1024;
const FITTED_TERMS_YEARS: [f64; 16] =
    [0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 12.0, 15.0, 20.0, 30.0];
/// β0, β1, β2 and g1 to g7. G(t) is linear in them, and the exchange holds g8 and g9 at zero.
const FITTED_PARAMS: [usize; 10] = [0, 1, 2, 4, 5, 6, 7, 8, 9, 10];
/// Keeps parameters that nearly cancel from growing large.
const RIDGE: f64 = 1e-5;

type Rates = SVector<f64, { FITTED_TERMS_YEARS.len() }>;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Step {
    time: Timestamp,
    curve: Curve,
    /// A published curve put it here, so the step is no move of the market.
    is_placed: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Trail(VecDeque<Step>);

impl Trail {
    pub(super) fn new(opening: Option<Curve>) -> Self {
        let mut steps = VecDeque::with_capacity(MAX_STEPS);
        steps.extend(opening.map(|curve| Step { time: Timestamp::MIN, curve, is_placed: false }));
        Self(steps)
    }

    #[inline]
    pub(super) fn push(&mut self, time: Timestamp, curve: Curve, is_placed: bool) {
        // A whole second belongs with the moments before it.
        let second = |time: Timestamp| time.plus_ns(-1).0.div_euclid(NANOS_PER_SECOND);
        let step = Step { time, curve, is_placed };
        if let Some(last) = self.0.back_mut()
            && !(is_placed || last.is_placed)
            && second(last.time) == second(time)
        {
            *last = step;
            return;
        }
        if self.0.len() == MAX_STEPS {
            self.0.pop_front();
        }
        self.0.push_back(step);
    }

    pub(super) fn last(&self) -> Option<Curve> {
        self.0.back().map(|step| step.curve)
    }

    pub(super) fn ends_placed(&self) -> bool {
        self.0.back().is_some_and(|step| step.is_placed)
    }

    /// Whether every move since `time` is still known.
    pub(super) fn reaches(&self, time: Timestamp) -> bool {
        self.0.len() < MAX_STEPS || self.0[0].time <= time
    }

    /// `published` plus the market's moves of our curve since `time`. It keeps its own τ.
    pub(super) fn carry_forward(&self, time: Timestamp, published: Curve) -> Curve {
        let mut moves = self.moves_since(time).peekable();
        if moves.peek().is_none() {
            return published;
        }
        let (mut guess, mut wanted) = (published, rates_bp(&published));
        for (from, to) in moves {
            wanted += rates_bp(&to) - rates_bp(&from);
            (0..PARAMS).filter(|&at| at != TAU).for_each(|at| guess.0[at] += to.0[at] - from.0[at]);
        }
        // The guess is exact only where all these curves have one τ.
        fit(guess, wanted).unwrap_or(published)
    }

    /// The start and the end of each run of moves that no placing interrupts.
    fn moves_since(&self, time: Timestamp) -> impl Iterator<Item = (Curve, Curve)> {
        let mut start = self.0.partition_point(|step| step.time <= time).saturating_sub(1);
        let ends =
            (start + 1..=self.0.len()).filter(|&end| self.0.get(end).is_none_or(|step| step.is_placed));
        let runs = ends.map(move |end| (std::mem::replace(&mut start, end), end - 1));
        runs.filter(|(first, last)| first < last)
            .map(|(first, last)| (self.0[first].curve, self.0[last].curve))
    }
}

fn rates_bp(curve: &Curve) -> Rates {
    FITTED_TERMS_YEARS.map(|years| curve.rate_bp(years)).into()
}

/// The curve near `guess`, and with its τ, that is closest to the `wanted` rates.
fn fit(mut guess: Curve, wanted: Rates) -> Option<Curve> {
    let loadings = SMatrix::from_columns(&FITTED_PARAMS.map(|param| {
        let mut unit = Curve([0.0; PARAMS]);
        (unit.0[TAU], unit.0[param]) = (guess.0[TAU], 1.0);
        rates_bp(&unit)
    }));
    let normal: SMatrix<f64, 10, 10> = loadings.tr_mul(&loadings) + SMatrix::identity() * RIDGE;
    let changes = normal.cholesky()?.solve(&loadings.tr_mul(&(wanted - rates_bp(&guess))));
    FITTED_PARAMS.into_iter().zip(&changes).for_each(|(param, change)| guess.0[param] += change);
    Curve::new(guess.0)
}
