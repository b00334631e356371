//! The curve that fits one set of prices, with no day before it.

use std::num::NonZeroUsize;

use super::outliers::Outliers;
use super::tuned::Tuned;
use super::{Anchor, BP_PER_PCT, Curve, CurveSettings, IssueState, Member};
use crate::bond::CashFlows;
use crate::event::Timestamp;

/// Fits bonds, each with its clean price, as a cold start does. `None` if none has a plausible yield.
pub(crate) fn fit_prices(settings: &CurveSettings, bonds: Vec<(CashFlows, f64)>) -> Option<Curve> {
    let observe = |(flows, clean_pct): (CashFlows, f64)| {
        let yield_pct = flows.yield_pct(clean_pct).filter(|pct| Outliers::is_plausible(pct * BP_PER_PCT))?;
        Some((Member { flows, state: IssueState::default() }, yield_pct * BP_PER_PCT))
    };
    fit_yields(settings, bonds.into_iter().filter_map(observe))
}

/// Fits issues, each with its yield in basis points.
pub(super) fn fit_yields(
    settings: &CurveSettings,
    issues: impl Iterator<Item = (Member, f64)>,
) -> Option<Curve> {
    let (members, yields_bp): (Vec<_>, Vec<_>) = issues.unzip();
    let settings = CurveSettings { cold_start_issues: NonZeroUsize::new(members.len())?, ..settings.clone() };
    let mut tuned = Tuned::new(&settings, Anchor::Market, None, &members);
    for (issue, yield_bp) in yields_bp.into_iter().enumerate() {
        tuned.trade(Timestamp::MIN, issue, yield_bp);
    }
    tuned.curve()
}
