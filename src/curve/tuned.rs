//! The tuned method, which is ours: which step of the filter each trade or change of bounds sets off.

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

use super::bounds::YieldBounds;
use super::filter::Filter;
use super::linear::Params;
use super::opening::{Member, opening_filter};
use super::outliers::{Claim, Outliers};
use super::params::BP_PER_PCT;
use super::variances::Variances;
use super::{Anchor, Curve, CurveSettings};
use crate::event::{Timestamp, seconds_to_ns};

/// The variances and the fit depend on each other, and this many turns bring both to rest.
const SETTLING_ROUNDS: usize = 6;
/// Of a trade's gain, however close it follows the last.
const LEAST_SHARE: f64 = 0.02;
/// A miss of fewer standard deviations may only show that the other issues cannot place this one.
const OUTLIER_DEVIATIONS: f64 = 4.0;
/// A silent issue with a larger correction than this has been left behind by the market.
const LEFT_BEHIND_BP: f64 = 12.0;
const NO_BOUNDS: [f64; 2] = YieldBounds::NONE.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Issue {
    /// It has had a trade or a two-sided quote today.
    is_seen: bool,
    /// Bounds that are held back as outliers, and since when they have stood.
    held: Option<([f64; 2], Timestamp)>,
    outliers: u64,
    last_trade: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Tuned {
    filter: Filter,
    #[serde(rename = "trust")]
    variances: Variances,
    outliers: Outliers,
    issues: Vec<Issue>,
    seen: usize,
    /// In a cold start, how many issues must be seen before there is a curve.
    cold_start_issues: Option<usize>,
    anchor: Anchor,
    max_spread_bp: f64,
    half_life_s: f64,
    narrow_spread_bp: f64,
    trade_interval_s: f64,
    quoted_trade_share: f64,
    /// Whether a trade or a violated bound has moved the curve today.
    has_moved: bool,
    #[serde(rename = "pull_interval_ns")]
    refit_interval_ns: i64,
    /// `None` until the market has said something.
    #[serde(rename = "last_pull")]
    last_refit: Option<Timestamp>,
    #[serde(rename = "trust_interval_ns")]
    variance_interval_ns: i64,
    next_review: Timestamp,
    /// The prior's standard deviations around an adopted curve.
    #[serde(default)]
    following_sd: Params,
}

impl Tuned {
    pub(super) fn new(
        settings: &CurveSettings,
        anchor: Anchor,
        start: Option<Curve>,
        members: &[Member],
    ) -> Self {
        Self::with_simd(Level::new(), settings, anchor, start, members)
    }

    pub(super) fn with_simd(
        simd: Level,
        settings: &CurveSettings,
        anchor: Anchor,
        start: Option<Curve>,
        members: &[Member],
    ) -> Self {
        let mut filter = opening_filter(simd, settings, anchor, start, members);
        let sigmas_bp = members.iter().map(|member| member.state.sigma_bp.unwrap_or(settings.sigma_bp.get()));
        let mut variances = Variances::new(settings, &filter, sigmas_bp);
        if start.is_some() {
            (0..members.len()).for_each(|at| variances.admit(at, filter.weights[at]));
            variances.review(&mut filter);
        }
        Self {
            filter,
            variances,
            outliers: Outliers::new(
                settings,
                members.iter().map(|member| member.share_left(settings) == 1.0).collect(),
            ),
            issues: vec![Issue::default(); members.len()],
            seen: 0,
            cold_start_issues: start.is_none().then_some(settings.cold_start_issues.get()),
            anchor,
            max_spread_bp: settings.outlier_bp.get(),
            half_life_s: settings.damping_half_life_s.get(),
            narrow_spread_bp: settings.narrow_spread_bp.get(),
            trade_interval_s: settings.trade_interval_s.get(),
            quoted_trade_share: settings.quoted_trade_share.get().min(1.0),
            has_moved: start.is_none(),
            refit_interval_ns: seconds_to_ns(settings.refit_interval_s.get()),
            last_refit: None,
            variance_interval_ns: seconds_to_ns(settings.variance_interval_s.get()),
            next_review: Timestamp::MIN,
            following_sd: settings.exchange.sd(),
        }
    }

    /// `None` while a cold start waits for quotes.
    #[inline]
    pub(super) fn curve(&self) -> Option<Curve> {
        self.has_curve().then_some(Curve(self.filter.x))
    }

    pub(super) fn correction_pct(&self, issue: usize) -> f64 {
        self.filter.corrections[issue] / BP_PER_PCT
    }

    pub(super) fn corrected_bp(&self, issue: usize) -> Option<f64> {
        self.has_curve().then(|| self.filter.corrected_bp(issue))
    }

    /// How many of the issue's trades and quotes were left out as outliers.
    pub(super) fn outliers(&self, issue: usize) -> u64 {
        self.issues[issue].outliers
    }

    /// Takes in a trade. [`Self::recalculate`] must follow.
    pub(super) fn trade(&mut self, now: Timestamp, issue: usize, yield_bp: f64) {
        if self.awaits(issue) {
            return self.see(now, issue, yield_bp);
        }
        if !self.has_curve() {
            self.filter.corrections[issue] = yield_bp - self.filter.yields[issue];
        } else if self
            .outliers
            .admits(now, Claim { issue, yield_bp, expected_bp: self.filter.corrected_bp(issue), since: now })
        {
            self.last_refit.get_or_insert(now);
            let share = self.share_of_gain(now, issue);
            self.filter.trade(issue, yield_bp, share);
            self.has_moved = true;
            self.see(now, issue, yield_bp);
        } else {
            self.issues[issue].outliers += 1;
        }
    }

    /// Takes in the yields of an issue's qualifying bid and ask. True if [`Self::recalculate`] has
    /// anything to do.
    #[inline]
    pub(super) fn set_bounds(
        &mut self,
        now: Timestamp,
        issue: usize,
        YieldBounds([floor, ceiling]): YieldBounds,
    ) -> bool {
        let is_first_sight = !self.issues[issue].is_seen && ceiling - floor <= self.max_spread_bp;
        let mid_bp = (floor + ceiling) / 2.0;
        if is_first_sight && self.awaits(issue) {
            self.see(now, issue, mid_bp);
        }
        let is_violated = self.admit_bounds(now, issue, ([floor, ceiling], now));
        if self.issues[issue].held.is_some() {
            self.issues[issue].outliers += u64::from(self.has_curve() && !self.awaits(issue));
        } else if [floor, ceiling] != NO_BOUNDS {
            self.last_refit.get_or_insert(now);
            if is_first_sight {
                self.see(now, issue, mid_bp);
            }
        }
        self.has_moved |= is_violated;
        is_violated || is_first_sight || self.is_refit_due(now)
    }

    /// Processes the orders. If enough time has passed, damping comes first and the refit last.
    #[inline]
    pub(super) fn recalculate(&mut self, now: Timestamp) {
        if !self.has_curve() {
            return;
        }
        let Some(last_refit) = self.last_refit.filter(|_| self.is_refit_due(now)) else {
            self.filter.process_orders();
            return;
        };
        let half_lives = now.seconds_since(last_refit) / self.half_life_s;
        let kept = if self.half_life_s > 0.0 { libm::exp2(-half_lives) } else { 0.0 };
        self.filter.damp(kept, if self.has_moved { self.narrow_spread_bp } else { 0.0 });
        self.orders_then_refit(now);
        if now >= self.next_review {
            self.review_variances(1);
            self.next_review = now.plus_ns(self.variance_interval_ns);
        }
    }

    /// The day's last recalculation, so that the close does not depend on when the last refit fell.
    pub(super) fn close(&mut self, now: Timestamp) {
        if self.has_curve() && self.last_refit.is_some() {
            self.orders_then_refit(now);
            self.review_variances(SETTLING_ROUNDS);
            if self.anchor == Anchor::Market && self.cold_start_issues.is_none() {
                self.release_silent_issues();
            }
        }
    }

    /// An issue that has said nothing all day holds the fit to the starting curve until damping lets
    /// go. A short day, such as one board snapshot, leaves no time for that.
    fn release_silent_issues(&mut self) {
        let filter = &self.filter;
        let is_left_behind = |&issue: &usize| {
            let (corrected_bp, uncorrected_bp) = (filter.corrected_bp(issue), filter.yields[issue]);
            let rest_bp =
                YieldBounds([filter.floors[issue], filter.ceilings[issue]]).nearest_bp(uncorrected_bp);
            !self.issues[issue].is_seen && (corrected_bp - rest_bp).abs() > LEFT_BEHIND_BP
        };
        let silent = Vec::from_iter((0..self.issues.len()).filter(is_left_behind));
        if !silent.is_empty() {
            silent.iter().for_each(|&issue| self.variances.admit(issue, 0.0));
            self.review_variances(SETTLING_ROUNDS);
            silent.iter().for_each(|&issue| self.filter.drop_correction(issue));
        }
    }

    /// Opens the day anew from `curve`, as the exchange anchor does, with the market where it stands.
    pub(super) fn adopt(&mut self, now: Timestamp, curve: Curve) {
        let issues = &self.issues;
        self.filter.put_at(curve.0, |issue| issues[issue].is_seen);
        (self.cold_start_issues, self.anchor, self.has_moved) = (None, Anchor::Exchange, false);
        self.judge_held_bounds(now);
        self.filter.rest_here(self.narrow_spread_bp);
        self.variances.reopen(&mut self.filter, self.following_sd);
    }

    pub(super) fn is_seen(&self, issue: usize) -> bool {
        self.issues[issue].is_seen
    }

    pub(super) fn offset(&mut self, issue: usize, by_bp: f64) {
        self.filter.corrections[issue] += by_bp;
        self.filter.anchors[issue] += by_bp;
    }

    /// A burst of trades says little more than one does, so its trades are averaged.
    fn share_of_gain(&mut self, now: Timestamp, issue: usize) -> f64 {
        let last_trade = self.issues[issue].last_trade.replace(now).filter(|_| self.trade_interval_s > 0.0);
        let share = last_trade
            .map_or(1.0, |last| (now.seconds_since(last) / self.trade_interval_s).clamp(LEAST_SHARE, 1.0));
        let is_quoted = (self.filter.ceilings[issue] - self.filter.floors[issue]).is_finite();
        if is_quoted { share.min(self.quoted_trade_share) } else { share }
    }

    fn review_variances(&mut self, rounds: usize) {
        for _ in 0..rounds {
            self.variances.review(&mut self.filter);
            self.filter.refit();
        }
    }

    fn orders_then_refit(&mut self, now: Timestamp) {
        self.judge_held_bounds(now);
        self.filter.process_orders();
        self.filter.refit();
        self.last_refit = Some(now);
    }

    fn judge_held_bounds(&mut self, now: Timestamp) {
        for issue in 0..self.issues.len() {
            if let Some(bounds) = self.issues[issue].held {
                self.admit_bounds(now, issue, bounds);
            }
        }
    }

    #[inline]
    fn is_refit_due(&self, now: Timestamp) -> bool {
        self.last_refit.is_some_and(|last_refit| now.ns_since(last_refit) >= self.refit_interval_ns)
    }

    #[inline]
    fn has_curve(&self) -> bool {
        self.cold_start_issues.is_none_or(|needed| self.seen >= needed)
    }

    /// Whether a cold start has yet to learn where the issue trades.
    #[inline]
    fn awaits(&self, issue: usize) -> bool {
        self.cold_start_issues.is_some() && !self.issues[issue].is_seen
    }

    /// Gives the filter the bounds, or holds them back. True if the corrected yield is outside them.
    #[inline]
    fn admit_bounds(&mut self, now: Timestamp, issue: usize, (bounds, since): ([f64; 2], Timestamp)) -> bool {
        let expected_bp = self.filter.corrected_bp(issue);
        let nearest_bp = expected_bp.max(bounds[0]).min(bounds[1]);
        let is_admitted = bounds == NO_BOUNDS
            || !self.awaits(issue)
                && self.outliers.admits(now, Claim { issue, yield_bp: nearest_bp, expected_bp, since });
        self.issues[issue].held = (!is_admitted).then_some((bounds, since));
        [self.filter.floors[issue], self.filter.ceilings[issue]] =
            if is_admitted { bounds } else { NO_BOUNDS };
        is_admitted && nearest_bp != expected_bp
    }

    /// Counts an issue's first trade or two-sided quote, and makes the fits that open a day.
    #[inline]
    fn see(&mut self, now: Timestamp, issue: usize, yield_bp: f64) {
        if self.issues[issue].is_seen || !Outliers::is_plausible(yield_bp) {
            return;
        }
        self.issues[issue].is_seen = true;
        self.seen += 1;
        if self.cold_start_issues.is_some() {
            self.filter.corrections[issue] = yield_bp - self.filter.yields[issue];
            self.variances.admit(issue, self.filter.weights[issue]);
            if self.has_curve() {
                self.fit_cold(now);
            }
        } else if self.anchor == Anchor::Market && self.seen == self.issues.len().div_ceil(2) {
            self.filter.multistart_refit();
        }
    }

    /// With no curve before it, an outlier shows only against the fit of all the others.
    #[cold]
    fn fit_cold(&mut self, now: Timestamp) {
        self.refit_with_new_variances();
        if let Some(outlier) = self.worst_outlier() {
            let bounds = [self.filter.floors[outlier], self.filter.ceilings[outlier]];
            [self.filter.floors[outlier], self.filter.ceilings[outlier]] = NO_BOUNDS;
            self.issues[outlier].held = (bounds != NO_BOUNDS).then_some((bounds, now));
            self.issues[outlier].outliers += 1;
            self.variances.admit(outlier, 0.0);
            self.refit_with_new_variances();
            self.filter.corrections[outlier] = 0.0;
            self.variances.admit(outlier, self.filter.weights[outlier]);
            self.variances.review(&mut self.filter);
        }
        // The fit says nothing yet of the issues that it has not seen.
        for unseen in (0..self.issues.len()).filter(|&other| !self.issues[other].is_seen) {
            self.filter.corrections[unseen] = 0.0;
        }
    }

    fn refit_with_new_variances(&mut self) {
        self.variances.review(&mut self.filter);
        self.filter.multistart_refit();
    }

    /// The issue that the fit of the others would miss by most standard deviations, if that is an
    /// outlier's miss.
    fn worst_outlier(&self) -> Option<usize> {
        let deviations = |issue: usize| {
            let (miss_bp, not_its_own) =
                (self.filter.corrections[issue].abs(), 1.0 - self.filter.model.effect(issue, issue));
            let deviations = miss_bp * (self.filter.model.precision[issue] / not_its_own).sqrt();
            (miss_bp > self.outliers.limit_bp() * not_its_own && deviations > OUTLIER_DEVIATIONS)
                .then_some((deviations, issue))
        };
        (0..self.issues.len())
            .filter_map(deviations)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, issue)| issue)
    }
}
