//! The plain method: clauses 5 to 7 of the methodology, and nothing else. The steps are its own, and
//! the formulas ours. Clauses 5.1 and 5.4 to 5.7, which choose the trades and bounds, come before this.

use fearless_simd::{Level, dispatch};
use serde::{Deserialize, Serialize};

use super::bounds::YieldBounds;
use super::linear::Params;
use super::params::{BP_PER_PCT, FIRST_HUMP, PARAMS, TAU};
use super::pricer::{Payments, Priced, price};
use super::settings::PlainSettings;
use super::simd::WIDTH;
use super::{Anchor, Curve, CurveSettings, Member};

/// A criterion this small is the rounding of a yield that lies on its bound.
const ZERO_CRITERION: f64 = 1e-18;

/// Yields and corrections are in basis points.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Issue {
    weight: f64,
    sigma_bp: f64,
    /// It never has a correction (3.4).
    is_base: bool,
    correction_bp: f64,
    anchor_bp: f64,
    bounds: YieldBounds,
    /// It has had a trade or a two-sided quote today.
    is_seen: bool,
}

/// Parameters, and every issue's estimated yield and its derivatives there.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Estimate {
    x: Params,
    priced: Vec<Priced>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Plain {
    #[serde(skip, default = "Level::new")]
    simd: Level,
    settings: PlainSettings,
    payments: Vec<Vec<Payments>>,
    issues: Vec<Issue>,
    now: Estimate,
    /// As it was before the last step.
    before: Estimate,
    /// Of these parameters only the Gaussian terms are used.
    anchor: Params,
    /// A trade has begun the recalculation, and so has damped the corrections.
    is_damped: bool,
    /// The last recalculation changed nothing, so that another with the same bounds would not.
    is_at_rest: bool,
}

impl Plain {
    pub(super) fn new(settings: &CurveSettings, anchor: Anchor, start: Curve, members: &[Member]) -> Self {
        let anchored = |value: f64| if anchor == Anchor::Market { 0.0 } else { value };
        let issue = |member: &Member| Issue {
            weight: member.state.weight.unwrap_or(1.0),
            sigma_bp: member.state.sigma_bp.unwrap_or(settings.plain.sigma_bp.get()),
            is_base: member.is_pinned(settings),
            correction_bp: member.opening_correction_bp(settings),
            anchor_bp: anchored(member.opening_correction_bp(settings)),
            bounds: YieldBounds::NONE,
            is_seen: false,
        };
        let payments = Vec::from_iter(members.iter().map(Member::payments));
        let unpriced =
            Estimate { x: start.0, priced: vec![Priced::default(); members.len().div_ceil(WIDTH)] };
        let mut plain = Self {
            simd: Level::new(),
            settings: settings.plain.clone(),
            payments: payments.chunks(WIDTH).map(Payments::of_group).collect(),
            issues: members.iter().map(issue).collect(),
            now: unpriced.clone(),
            before: unpriced,
            anchor: start.0.map(anchored),
            is_damped: false,
            is_at_rest: false,
        };
        plain.estimate_at(start.0);
        plain
    }

    pub(super) fn curve(&self) -> Curve {
        Curve(self.now.x)
    }

    pub(super) fn correction_pct(&self, issue: usize) -> f64 {
        self.issues[issue].correction_bp / BP_PER_PCT
    }

    pub(super) fn is_seen(&self, issue: usize) -> bool {
        self.issues[issue].is_seen
    }

    pub(super) fn offset(&mut self, issue: usize, by_bp: f64) {
        self.issues[issue].correction_bp += by_bp;
        self.issues[issue].anchor_bp += by_bp;
    }

    /// 5.3, the first stage, which is section 6.
    pub(super) fn trade(&mut self, issue: usize, yield_bp: f64) {
        self.damp();
        self.step(issue, yield_bp);
        (self.issues[issue].is_seen, self.is_at_rest) = (true, false);
    }

    /// 5.7. New bounds count from the next recalculation.
    pub(super) fn set_bounds(&mut self, issue: usize, bounds: YieldBounds) {
        self.issues[issue].bounds = bounds;
        self.issues[issue].is_seen |= bounds.spread_bp().is_finite();
        self.is_at_rest = false;
    }

    /// 5.3, the second stage, which is section 7.
    pub(super) fn recalculate(&mut self) {
        if self.is_at_rest {
            return;
        }
        let (x, is_after_trade) = (self.now.x, self.is_damped);
        self.damp();
        self.iterate();
        self.correct();
        self.is_damped = false;
        // Only at λ = 0 does each recalculation start from the same corrections.
        self.is_at_rest = self.settings.damping.get() == 0.0 && !is_after_trade && self.now.x == x;
    }

    /// 6.1, 7.1: the corrections are damped, once in a recalculation.
    fn damp(&mut self) {
        if !std::mem::replace(&mut self.is_damped, true) {
            for issue in &mut self.issues {
                let from_anchor_bp = issue.correction_bp - issue.anchor_bp;
                issue.correction_bp = issue.anchor_bp + self.settings.damping.get() * from_anchor_bp;
            }
        }
    }

    /// 6.2, 7.2.1, 7.2.4: every issue's estimated price and yield at `x`, and the yield's derivatives.
    fn estimate_at(&mut self, x: Params) {
        std::mem::swap(&mut self.now, &mut self.before);
        self.now.x = x;
        dispatch!(self.simd, simd => {
            for (group, priced) in self.payments.iter().zip(&mut self.now.priced) {
                price(simd, group, &x, priced);
            }
        });
    }

    /// 6.2.2
    fn estimated_bp(&self, issue: usize) -> f64 {
        self.now.priced[issue / WIDTH].yield_bp.0[issue % WIDTH]
    }

    /// 6.2.3
    fn derivatives(&self, issue: usize) -> Params {
        std::array::from_fn(|param| self.now.priced[issue / WIDTH].gradient[param].0[issue % WIDTH])
    }

    pub(super) fn corrected_bp(&self, issue: usize) -> f64 {
        self.estimated_bp(issue) + self.issues[issue].correction_bp
    }

    /// 6.3, 6.4 and 7.2.5, 7.2.6: a real or a virtual trade. False if it was not made.
    fn step(&mut self, issue: usize, yield_bp: f64) -> bool {
        let moved = self.moved_by(issue, yield_bp - self.corrected_bp(issue));
        self.move_to(self.limited(moved))
    }

    /// 6.3, 7.2.5: the parameters, estimated again component by component.
    fn moved_by(&self, issue: usize, spread_bp: f64) -> Params {
        let (h, p) = (self.derivatives(issue), self.settings.std.map(|std| std.get() * std.get()));
        let Issue { sigma_bp, weight, .. } = self.issues[issue];
        let variance = sigma_bp * sigma_bp / weight + (0..PARAMS).map(|j| p[j] * h[j] * h[j]).sum::<f64>();
        std::array::from_fn(|i| self.now.x[i] + spread_bp * p[i] * h[i] / variance)
    }

    /// 6.4, 7.2.6: τ keeps within its limits, and the Gaussian terms are pulled toward their anchor.
    fn limited(&self, mut x: Params) -> Params {
        x[TAU] = x[TAU].clamp(self.settings.tau_range_years.0, self.settings.tau_range_years.1);
        for (hump, anchor) in x.iter_mut().zip(self.anchor).skip(FIRST_HUMP) {
            *hump -= self.settings.hump_pull.get() * (*hump - anchor);
        }
        x
    }

    /// False, with nothing changed, if `x` is no curve or leaves an issue without a yield.
    fn move_to(&mut self, x: Params) -> bool {
        self.estimate_at(x);
        let is_curve = Curve::new(x).is_some()
            && (0..self.issues.len()).all(|issue| self.estimated_bp(issue).is_finite());
        if !is_curve {
            self.go_back();
        }
        is_curve
    }

    fn go_back(&mut self) {
        std::mem::swap(&mut self.now, &mut self.before);
    }

    /// 7.2, 7.4: virtual trades, until the bounds are met (7.4.1), the criterion rises (7.4.2) or the
    /// iterations run out (7.4.3). The criterion has not risen by then, so the last step is the best.
    fn iterate(&mut self) {
        let mut criterion = self.criterion();
        for _ in 0..self.settings.max_iterations {
            if criterion <= ZERO_CRITERION || !self.virtual_trade() {
                return;
            }
            let before = std::mem::replace(&mut criterion, self.criterion());
            if criterion > before {
                return self.go_back();
            }
        }
    }

    /// 7.2.2: from the corrected yield to its bounds. It is zero between them.
    fn gap_bp(&self, issue: usize) -> f64 {
        self.issues[issue].bounds.nearest_bp(self.corrected_bp(issue)) - self.corrected_bp(issue)
    }

    /// 7.2.3: the issue with the largest weighted gap trades at the bound that it violates.
    fn virtual_trade(&mut self) -> bool {
        let weighted =
            self.issues.iter().enumerate().map(|(at, issue)| (issue.weight * self.gap_bp(at).abs(), at));
        let worst = weighted.max_by(|a, b| a.0.total_cmp(&b.0));
        worst.is_some_and(|(_, issue)| self.step(issue, self.corrected_bp(issue) + self.gap_bp(issue)))
    }

    /// 7.3: the accuracy criterion.
    fn criterion(&self) -> f64 {
        self.issues.iter().enumerate().map(|(at, issue)| issue.weight * self.gap_bp(at).powi(2)).sum()
    }

    /// 7.4.2, 7.4.3: each correction moves by the least that meets its issue's bounds.
    fn correct(&mut self) {
        for issue in 0..self.issues.len() {
            if !self.issues[issue].is_base {
                self.issues[issue].correction_bp += self.gap_bp(issue);
            }
        }
    }

    /// 7.6: the parameters are set from outside. A base issue then needs a correction like any other.
    pub(super) fn adopt(&mut self, curve: Curve) {
        if !self.move_to(curve.0) {
            return;
        }
        for at in 0..self.issues.len() {
            let fall_bp = self.before.priced[at / WIDTH].yield_bp.0[at % WIDTH] - self.estimated_bp(at);
            let issue = &mut self.issues[at];
            if issue.is_seen {
                issue.correction_bp += fall_bp;
            }
            issue.is_base = false;
        }
        self.correct();
        self.issues.iter_mut().for_each(|issue| issue.anchor_bp = issue.correction_bp);
        self.anchor = curve.0;
        let range = &mut self.settings.tau_range_years;
        (range.0, range.1) = (range.0.min(curve.0[TAU]), range.1.max(curve.0[TAU]));
        self.is_at_rest = false;
    }
}
