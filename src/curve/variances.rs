//! The variances of each issue and of the prior, set by how well they agree today.
//!
//! Where the bonds lie on the curve to a basis point, the curve should follow them closely. Where
//! they scatter, as they do around the exchange's curve, it should hold more to its start.

use serde::{Deserialize, Serialize};

use super::CurveSettings;
use super::filter::Filter;
use super::linear::Params;
use super::params::{FIRST_HUMP, PARAMS, TAU};

/// A correction well above this size has been set by a quote, and one well below it has not.
const SET_BY_QUOTE_BP: f64 = 10.0;
/// At this scatter, half of what may fade does.
const NOISY_BP: f64 = 3.0;
/// An issue quoted this wide has twice the scatter's variance.
const WIDE_SPREAD_BP: f64 = 10.0;
/// The degrees of freedom of the priors of β0, β1 and β2. Yields jump too often for a normal one.
const PRIOR_FREEDOM: f64 = 4.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Issue {
    /// Zero while the issue takes no part.
    weight: f64,
    sigma_bp: f64,
    /// The last distance between its two bounds.
    spread_bp: f64,
    opening_anchor_bp: f64,
    /// The share of the shortfall that its anchor gets, from -1 to 1.
    #[serde(rename = "lean")]
    loading: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Variances {
    issues: Vec<Issue>,
    opening_prior: Params,
    opening_sd: Params,
    scatter_factor: f64,
    max_scatter_bp: f64,
    hump_fade: f64,
    shortfall_sd_bp: f64,
    /// By how much the starting corrections understate the issues' distance from the curve. The
    /// exchange's stop at a qualifying level, which lies deeper than the best quote.
    shortfall_bp: f64,
}

impl Variances {
    /// `filter` is as the day opens. No issue takes part until it is given a weight.
    pub(super) fn new(
        settings: &CurveSettings,
        filter: &Filter,
        sigmas_bp: impl Iterator<Item = f64>,
    ) -> Self {
        let issue = |(at, sigma_bp)| Issue {
            weight: 0.0,
            sigma_bp,
            spread_bp: 0.0,
            opening_anchor_bp: filter.anchors[at],
            loading: libm::tanh(filter.anchors[at] / SET_BY_QUOTE_BP),
        };
        Self {
            issues: sigmas_bp.enumerate().map(issue).collect(),
            opening_prior: filter.prior,
            opening_sd: filter.model.prior_sd,
            scatter_factor: settings.scatter_factor.get(),
            max_scatter_bp: settings.max_scatter_bp.get(),
            hump_fade: settings.hump_fade.get().min(1.0),
            shortfall_sd_bp: settings.shortfall_bp.get(),
            shortfall_bp: 0.0,
        }
    }

    /// Starts again from the filter's anchors and prior. They were set against today's quotes, so
    /// nothing in them fades or falls short.
    pub(super) fn reopen(&mut self, filter: &mut Filter, sd: Params) {
        for (at, issue) in self.issues.iter_mut().enumerate() {
            issue.weight = filter.weights[at];
        }
        (self.opening_prior, self.opening_sd, filter.model.prior_sd) = (filter.prior, sd, sd);
        (self.hump_fade, self.shortfall_sd_bp) = (0.0, 0.0);
        self.review(filter);
    }

    pub(super) fn admit(&mut self, issue: usize, weight: f64) {
        self.issues[issue].weight = weight;
    }

    /// Sets the filter's precisions, anchors and prior from the present misses. A refit must follow.
    pub(super) fn review(&mut self, filter: &mut Filter) {
        self.fit_shortfall(filter);
        let scatter_bp = (self.scatter_factor * self.scatter_bp(filter)).min(self.max_scatter_bp);

        for (at, issue) in self.issues.iter_mut().enumerate() {
            let spread_bp = filter.ceilings[at] - filter.floors[at];
            if spread_bp.is_finite() {
                issue.spread_bp = spread_bp;
            }
            let scattered = scatter_bp.powi(2) * (1.0 + (issue.spread_bp / WIDE_SPREAD_BP).powi(2));
            filter.model.precision[at] = issue.weight / (issue.sigma_bp.powi(2) + scattered);
        }
        // A parameter that has moved far already is held the less for it.
        for param in (0..TAU).filter(|&param| self.opening_sd[param] > 0.0) {
            let moved = filter.x[param] - filter.prior[param];
            filter.model.prior_sd[param] =
                (self.opening_sd[param].powi(2) + moved * moved / PRIOR_FREEDOM).sqrt();
        }
        // The exchange's Gaussian terms are partly the noise of its last trades, which is gone by
        // the next close. They fade as far as the scatter says that the start is noisy.
        let noisy_share = scatter_bp.powi(2) / (scatter_bp.powi(2) + NOISY_BP.powi(2));
        for hump in FIRST_HUMP..PARAMS {
            filter.prior[hump] = self.opening_prior[hump] * (1.0 - self.hump_fade * noisy_share);
        }
        filter.model.derive_gains();
    }

    /// The weighted standard deviation of the corrections from their anchors.
    fn scatter_bp(&self, filter: &Filter) -> f64 {
        let (mut weights, mut sum, mut squares) = (0.0, 0.0, 0.0);
        for (at, issue) in self.issues.iter().enumerate() {
            let miss_bp = filter.corrections[at] - filter.anchors[at];
            weights += issue.weight;
            sum += issue.weight * miss_bp;
            squares += issue.weight * miss_bp * miss_bp;
        }
        if weights > 0.0 { (squares / weights - (sum / weights).powi(2)).max(0.0).sqrt() } else { 0.0 }
    }

    /// One Newton step, allowing for the part of any change that the curve would take up itself.
    fn fit_shortfall(&mut self, filter: &mut Filter) {
        if self.shortfall_sd_bp == 0.0 {
            return;
        }
        let mut stiffness = self.shortfall_sd_bp.powi(-2);
        let mut force = -self.shortfall_bp * stiffness;
        filter.model.sum_effects(self.issues.iter().map(|issue| issue.loading), &mut filter.scratch);
        for (at, issue) in self.issues.iter().enumerate() {
            let taken_up = filter.scratch[at];
            let weighted_loading = filter.model.precision[at] * issue.loading;
            stiffness += weighted_loading * (issue.loading - taken_up);
            force += weighted_loading * (filter.corrections[at] - filter.anchors[at]);
        }
        self.shortfall_bp += force / stiffness;
        for (at, issue) in self.issues.iter().enumerate() {
            filter.anchors[at] = issue.opening_anchor_bp + self.shortfall_bp * issue.loading;
        }
    }
}
