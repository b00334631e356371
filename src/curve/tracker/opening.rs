//! How a day's curve begins: the filter at the open, and the fits as issues first appear.

use fearless_simd::Level;

use super::{Member, NO_BOUNDS, Tracker};
use crate::curve::filter::Filter;
use crate::curve::linear::Linear;
use crate::curve::outliers::Outliers;
use crate::curve::params::{BP_PER_PCT, FIRST_HUMP, PARAMS, TAU};
use crate::curve::{Anchor, Curve, CurveSettings};
use crate::event::Timestamp;

/// With no curve to start from, β0, β1 and β2 are all but free.
const COLD_PRIOR_BP: [f64; 3] = [10_000.0, 1_000.0, 1_000.0];
/// A miss of fewer standard deviations may only show that the other issues cannot place this one.
const OUTLIER_DEVIATIONS: f64 = 4.0;

impl Tracker {
    /// Counts an issue's first trade or two-sided quote, and makes the fits that open a day.
    #[inline]
    pub(super) fn see(&mut self, now: Timestamp, issue: usize, yield_bp: f64) {
        if self.issues[issue].is_seen || !Outliers::is_plausible(yield_bp) {
            return;
        }
        self.issues[issue].is_seen = true;
        self.seen += 1;
        if self.cold_start_issues.is_some() {
            self.filter.corrections[issue] = yield_bp - self.filter.yields[issue];
            self.trust.admit(issue, self.filter.weights[issue]);
            if self.has_curve() {
                self.fit_cold(now);
            }
        } else if self.anchor == Anchor::Market && self.seen == self.issues.len().div_ceil(2) {
            self.filter.refit();
        }
    }

    /// With no curve before it, an outlier shows only against the fit of all the others.
    #[cold]
    fn fit_cold(&mut self, now: Timestamp) {
        self.refit_with_trust();
        if let Some(outlier) = self.worst_outlier() {
            let bounds = [self.filter.floors[outlier], self.filter.ceilings[outlier]];
            [self.filter.floors[outlier], self.filter.ceilings[outlier]] = NO_BOUNDS;
            self.issues[outlier].held = (bounds != NO_BOUNDS).then_some((bounds, now));
            self.issues[outlier].outliers += 1;
            self.trust.admit(outlier, 0.0);
            self.refit_with_trust();
            self.filter.corrections[outlier] = 0.0;
            self.trust.admit(outlier, self.filter.weights[outlier]);
            self.trust.review(&mut self.filter);
        }
        // The fit says nothing yet of the issues that it has not seen.
        for unseen in (0..self.issues.len()).filter(|&other| !self.issues[other].is_seen) {
            self.filter.corrections[unseen] = 0.0;
        }
    }

    fn refit_with_trust(&mut self) {
        self.trust.review(&mut self.filter);
        self.filter.refit();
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

pub(super) fn opening_filter(
    simd: Level,
    settings: &CurveSettings,
    anchor: Anchor,
    start: Option<Curve>,
    members: &[Member],
) -> Filter {
    let prior = settings.prior(anchor);
    let (low, high) = (prior.tau_range_years.0, prior.tau_range_years.1);
    let mut sd = prior.sd();
    let x = start.map_or_else(
        || {
            sd[..TAU].copy_from_slice(&COLD_PRIOR_BP);
            sd[TAU] = high - low;
            std::array::from_fn(|param| if param == TAU { (low * high).sqrt() } else { 0.0 })
        },
        |curve| curve.0,
    );
    let payments =
        |member: &Member| member.flows.flows().iter().map(|flow| (flow.years, flow.amount_pct)).collect();
    let model = Linear::new(simd, &members.iter().map(payments).collect::<Vec<_>>(), sd);
    // The exchange's limits on τ have changed over the years, so the start's own τ is always allowed.
    let mut filter =
        Filter::new(model, x, low.min(x[TAU])..=high.max(x[TAU]), settings.max_iterations.into());
    if anchor == Anchor::Market {
        filter.prior[FIRST_HUMP..PARAMS].fill(0.0);
    }
    for (at, member) in members.iter().enumerate() {
        filter.weights[at] = member.weight(settings);
        if settings.pin_base_issues && member.state.benchmark {
            filter.correctable[at] = 0.0;
        } else {
            filter.corrections[at] = member.state.correction_pct.unwrap_or(0.0) * BP_PER_PCT;
        }
    }
    if anchor == Anchor::Exchange {
        filter.anchors = filter.corrections.clone();
    }
    filter
}
