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
        Some((Member { flows, state: IssueState::default() }, yield_pct))
    };
    let (members, yields_pct): (Vec<_>, Vec<_>) = bonds.into_iter().filter_map(observe).unzip();
    let settings = CurveSettings { cold_start_issues: NonZeroUsize::new(members.len())?, ..settings.clone() };
    let mut tracker = Tuned::new(&settings, Anchor::Market, None, &members);
    for (issue, yield_pct) in yields_pct.into_iter().enumerate() {
        tracker.trade(Timestamp::MIN, issue, yield_pct);
    }
    tracker.curve()
}
