//! The true curve through a day, and the fair prices that follow from it.

use chrono::NaiveDate;

use super::clock::SESSION_US;
use super::listing::Listing;
use super::random::Random;
use super::row::TICKS_PER_PCT;
use crate::bond::CashFlows;
use crate::curve::{BP_PER_PCT, Curve};

/// The curve that Moscow Exchange published for 2026-06-24.
pub(super) const OPENING_CURVE: Curve = Curve([
    1521.439389,
    -171.755139,
    -574.458809,
    0.860877,
    0.049362,
    0.678947,
    0.129863,
    -2.920334,
    3.347373,
    4.310632,
    -1.328817,
    0.0,
    0.0,
]);

/// The standard deviation of a day's change in level, slope and bend.
const DAILY_MOVE_BP: [f64; 3] = [6.0, 7.0, 10.0];
/// The part of the way back to [`OPENING_CURVE`] that a day goes, which keeps long runs plausible.
const DAILY_REVERSION: f64 = 0.005;
const STEP_US: i64 = 30_000_000;
const STEPS: usize = (SESSION_US / STEP_US) as usize;
/// 13:30, when the Bank of Russia announces its rate.
const DECISION_STEP: usize = (210 * 60_000_000 / STEP_US) as usize;

#[derive(Clone, Debug)]
pub(super) struct CurvePath {
    /// The true curve at each step of a session, from its open to its close.
    curves: Vec<Curve>,
    /// The curve just before a rate decision.
    before_jump: Option<Curve>,
}

impl CurvePath {
    pub(super) fn random_walk(mut curve: Curve, random: &mut Random) -> Self {
        let mut path = vec![curve];
        for _ in 0..STEPS {
            for ((param, home), move_bp) in curve.0.iter_mut().zip(OPENING_CURVE.0).zip(DAILY_MOVE_BP) {
                *param += (home - *param) * DAILY_REVERSION / STEPS as f64
                    + random.normal() * move_bp / libm::sqrt(STEPS as f64);
            }
            path.push(curve);
        }
        Self { curves: path, before_jump: None }
    }

    /// Moves the short end at once by `jump_bp`, and the long end by half of it.
    pub(super) fn jump(&mut self, jump_bp: f64) {
        self.before_jump = Some(self.curves[DECISION_STEP]);
        for curve in &mut self.curves[DECISION_STEP..] {
            curve.0[..2].iter_mut().for_each(|level_or_slope| *level_or_slope += jump_bp / 2.0);
        }
    }

    pub(super) fn at(&self, since_open_us: i64) -> Curve {
        let (step, share) = step_of(since_open_us);
        let (start, end) = (self.curves[step].0, self.end_of(step).0);
        Curve(std::array::from_fn(|param| start[param] + (end[param] - start[param]) * share))
    }

    fn end_of(&self, step: usize) -> Curve {
        self.before_jump.filter(|_| step + 1 == DECISION_STEP).unwrap_or(self.curves[step + 1])
    }

    pub(super) fn close(&self) -> Curve {
        self.curves[STEPS]
    }
}

/// The step that a time is in, and the share of it that has passed.
fn step_of(since_open_us: i64) -> (usize, f64) {
    let step = ((since_open_us / STEP_US) as usize).min(STEPS - 1);
    (step, since_open_us as f64 / STEP_US as f64 - step as f64)
}

/// One bond's fair clean price: exact at each step of the path, and linear in between.
#[derive(Clone, Debug)]
pub(super) struct FairPrice {
    at_trade_date: CashFlows,
    at_settlement: CashFlows,
    offset_pct: f64,
    /// The step last asked for, with the prices at its start and end.
    cached: Option<(usize, [f64; 2])>,
}

impl FairPrice {
    /// `None` if the bond is redeemed by `settlement`.
    pub(super) fn new(listing: &Listing, date: NaiveDate, settlement: NaiveDate) -> Option<Self> {
        Some(Self {
            at_trade_date: listing.bond.cash_flows(date).ok()?,
            at_settlement: listing.bond.cash_flows(settlement).ok()?,
            offset_pct: listing.offset_pct,
            cached: None,
        })
    }

    pub(super) fn ticks(&mut self, path: &CurvePath, since_open_us: i64) -> f64 {
        let (step, share) = step_of(since_open_us);
        let exact = |curve: Curve| self.ticks_at(self.yield_pct(&curve));
        let [start, end] = match self.cached {
            Some((cached, prices)) if cached == step => prices,
            Some((cached, [_, start])) if cached + 1 == step && step != DECISION_STEP => {
                [start, exact(path.end_of(step))]
            }
            _ => [exact(path.curves[step]), exact(path.end_of(step))],
        };
        self.cached = Some((step, [start, end]));
        start + (end - start) * share
    }

    /// What a basis point of yield is worth at the open.
    pub(super) fn ticks_per_bp(&self, path: &CurvePath) -> f64 {
        let yield_pct = self.yield_pct(&path.curves[0]);
        self.ticks_at(yield_pct) - self.ticks_at(yield_pct + 1.0 / BP_PER_PCT)
    }

    fn yield_pct(&self, curve: &Curve) -> f64 {
        let flows = &self.at_trade_date;
        let on_curve_pct = flows.yield_of_dirty_pct(curve.value_pct(flows));
        on_curve_pct.expect("a positive value has a yield") + self.offset_pct
    }

    fn ticks_at(&self, yield_pct: f64) -> f64 {
        self.at_settlement.clean_pct(yield_pct) * TICKS_PER_PCT as f64
    }
}
