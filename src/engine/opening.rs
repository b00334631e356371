//! What a day's curve starts from.

use std::collections::BTreeMap;

use chrono::{Months, NaiveDate};

use crate::bond::{Bond, BondKind};
use crate::curve::{Anchor, Curve, CurveState, IssueState};

/// A start older than this is probably the wrong file.
const STALE_AFTER_DAYS: i64 = 14;

#[derive(Clone, Debug, Default)]
pub(super) struct Openings {
    /// The exchange's closes, by date.
    pub(super) published: BTreeMap<NaiveDate, CurveState>,
    /// The state that was given to start from, and after that our own last close.
    pub(super) latest: Option<CurveState>,
    /// The first day fixes it for the rest of the run.
    pub(super) anchor: Option<Anchor>,
}

/// The start of one day.
#[derive(Clone, Debug)]
pub(super) struct Opening {
    pub(super) anchor: Anchor,
    /// `None` for a cold start.
    pub(super) curve: Option<Curve>,
    pub(super) base: BTreeMap<String, IssueState>,
    pub(super) warnings: Vec<String>,
}

impl Openings {
    pub(super) fn open(&mut self, date: NaiveDate, terms: &BTreeMap<String, Bond>) -> Opening {
        let published = self.published.range(..date).next_back().map(|(_, state)| state);
        let first = self.latest.as_ref().or(published);
        let has_corrections = first.is_some_and(CurveState::has_corrections);
        let anchor =
            *self.anchor.get_or_insert(if has_corrections { Anchor::Exchange } else { Anchor::Market });
        let start = match (self.latest.clone(), published) {
            (Some(own), Some(published)) if published.date >= own.date => Some(match anchor {
                Anchor::Exchange => published.clone(),
                Anchor::Market => own.with_base_of(published),
            }),
            (own, published) => own.or_else(|| published.cloned()),
        };
        let warnings = start.iter().filter_map(|start| date_warning(start.date?, date)).collect();
        let curve = start.as_ref().map(|start| start.curve);
        let mut base = start.map(|start| start.issues).unwrap_or_default();
        if base.is_empty() {
            let eligible = terms.values().filter(|bond| is_eligible(bond, date));
            base = eligible.map(|bond| (bond.symbol.clone(), IssueState::default())).collect();
        }
        Opening { anchor: if curve.is_some() { anchor } else { Anchor::Market }, curve, base, warnings }
    }
}

fn date_warning(start: NaiveDate, date: NaiveDate) -> Option<String> {
    match (date - start).num_days() {
        ..0 => Some(format!("the starting curve is of {start}, which is after this day")),
        days @ STALE_AFTER_DAYS.. => {
            Some(format!("the starting curve is of {start}, {days} days before this day"))
        }
        _ => None,
    }
}

/// Clause 3.2, for a curve that comes without a calculation base.
fn is_eligible(bond: &Bond, date: NaiveDate) -> bool {
    let lasts =
        bond.maturity.is_some_and(|maturity| Some(maturity) >= date.checked_add_months(Months::new(2)));
    lasts
        && bond.is_sovereign()
        && bond.kind == BondKind::Fixed
        && bond.currency == "RUB"
        && bond.put.is_none()
}
