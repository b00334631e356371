//! How a day's curve begins: its issues, and the filter at the open.

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

use super::filter::Filter;
use super::linear::Linear;
use super::params::{BP_PER_PCT, FIRST_HUMP, PARAMS, TAU};
use super::{Anchor, Curve, CurveSettings, IssueState};
use crate::bond::CashFlows;

/// With no curve to start from, β0, β1 and β2 are all but free.
const COLD_PRIOR_BP: [f64; 3] = [10_000.0, 1_000.0, 1_000.0];

/// An issue of the calculation base, as a day starts with it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Member {
    /// As of the trade date, to which the exchange discounts.
    pub(crate) flows: CashFlows,
    pub(crate) state: IssueState,
}

impl Member {
    /// A tick is worth ever more yield as redemption nears, so the issue counts for less.
    pub(super) fn share_left(&self, settings: &CurveSettings) -> f64 {
        (self.flows.years_to_redemption() / settings.full_weight_years.get()).min(1.0)
    }

    /// Terms in years, and amounts.
    pub(super) fn payments(&self) -> Vec<(f64, f64)> {
        self.flows.flows().iter().map(|flow| (flow.years, flow.amount_pct)).collect()
    }

    /// Whether its correction is held at zero (3.4).
    pub(super) fn is_pinned(&self, settings: &CurveSettings) -> bool {
        settings.pin_base_issues && self.state.benchmark
    }

    pub(super) fn opening_correction_bp(&self, settings: &CurveSettings) -> f64 {
        self.state.correction_pct.filter(|_| !self.is_pinned(settings)).unwrap_or(0.0) * BP_PER_PCT
    }

    pub(super) fn uncorrected(&self) -> Self {
        Self { flows: self.flows.clone(), state: IssueState { correction_pct: None, ..self.state } }
    }

    fn weight(&self, settings: &CurveSettings) -> f64 {
        self.state.weight.unwrap_or(1.0) * self.share_left(settings).powi(2)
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
    let model = Linear::new(simd, &members.iter().map(Member::payments).collect::<Vec<_>>(), sd);
    // The exchange's limits on τ have changed over the years, so the start's own τ is always allowed.
    let mut filter =
        Filter::new(model, x, low.min(x[TAU])..=high.max(x[TAU]), settings.max_iterations.into());
    if anchor == Anchor::Market {
        filter.prior[FIRST_HUMP..PARAMS].fill(0.0);
    }
    for (at, member) in members.iter().enumerate() {
        filter.weights[at] = member.weight(settings);
        filter.correctable[at] = f64::from(!member.is_pinned(settings));
        filter.corrections[at] = member.opening_correction_bp(settings);
    }
    if anchor == Anchor::Exchange {
        filter.anchors = filter.corrections.clone();
    }
    filter
}
