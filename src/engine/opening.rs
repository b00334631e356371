//! What a day's curve starts from: its parameters, its anchor and its calculation base.

use std::collections::BTreeMap;

use chrono::{Months, NaiveDate};

use serde::{Deserialize, Serialize};

use super::DayResult;
use super::registry::Registry;
use crate::curve::{
    Anchor, BaseSettings, Curve, CurveState, Issues, TradeLog, eligibility, fifteenth, review,
};

/// A start older than this is probably the wrong file.
const STALE_AFTER_DAYS: i64 = 14;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Openings {
    /// The exchange's closes. A day starts from the last before it, unless our own is later.
    pub(crate) published: BTreeMap<NaiveDate, CurveState>,
    /// The state that was given to start from, and after that our own last close.
    pub(crate) latest: Option<CurveState>,
    /// The first day fixes it for the rest of the run.
    pub(crate) anchor: Option<Anchor>,
    /// The operator's bases, by the day from which each holds (3.7).
    pub(crate) chosen_bases: BTreeMap<NaiveDate, Issues>,
    pub(crate) trades: TradeLog,
}

/// The start of one day.
#[derive(Clone, Debug)]
pub(super) struct Opening {
    pub(super) anchor: Anchor,
    /// `None` for a cold start.
    pub(super) curve: Option<Curve>,
    pub(super) base: Issues,
    /// Nobody has chosen the base, so it is every eligible bond.
    pub(super) takes_all_eligible: bool,
    pub(super) warnings: Vec<String>,
}

impl Openings {
    pub(super) fn open(&mut self, settings: &BaseSettings, date: NaiveDate, registry: &Registry) -> Opening {
        let published = self.published.range(..date).next_back().map(|(_, state)| state);
        let has_corrections = self.latest.as_ref().or(published).is_some_and(CurveState::has_corrections);
        let anchor =
            *self.anchor.get_or_insert(if has_corrections { Anchor::Exchange } else { Anchor::Market });
        let published =
            published.filter(|published| self.latest.as_ref().is_none_or(|own| published.date >= own.date));
        let start = match anchor {
            Anchor::Exchange | Anchor::Published => published.or(self.latest.as_ref()),
            Anchor::Market => self.latest.as_ref().or(published),
        };
        let last_date = start.and_then(|start| start.date);
        let mut warnings = Vec::from_iter(last_date.and_then(|last_date| date_warning(last_date, date)));

        let chosen = (self.chosen_bases.range(..=date).next_back().map(|(_, base)| base.clone()))
            .or_else(|| published.map(|published| published.issues.clone()).filter(|base| !base.is_empty()))
            .or_else(|| self.reviewed(settings, last_date?, date, registry, &mut warnings))
            .or_else(|| start.filter(|start| !start.takes_all_eligible).map(|start| start.issues.clone()))
            .filter(|base| !base.is_empty());
        let takes_all_eligible = chosen.is_none();
        let mut base = chosen.unwrap_or_else(|| {
            let eligible = registry.terms.values().filter(|bond| eligibility(settings, bond, date).is_ok());
            eligible.map(|bond| (bond.symbol.clone(), Default::default())).collect()
        });
        // An issue that is new to the base starts with no correction (7.5).
        for (symbol, issue) in &mut base {
            issue.correction_pct = start.and_then(|start| start.issues.get(symbol)?.correction_pct);
        }
        let curve = start.map(|start| start.curve);
        Opening {
            anchor: if curve.is_some() || anchor == Anchor::Published { anchor } else { Anchor::Market },
            curve,
            base,
            takes_all_eligible,
            warnings,
        }
    }

    pub(crate) fn close(&mut self, day: &DayResult, state: Option<CurveState>) {
        self.latest = state.or(self.latest.take());
        let traded =
            day.bonds.iter().filter_map(|bond| Some((bond.symbol.as_str(), bond.trade_summary.as_ref()?)));
        self.trades.add_day(day.date, traded);
    }

    /// The new base, if a 15th has come since `last_date` (3.1).
    fn reviewed(
        &self,
        settings: &BaseSettings,
        last_date: NaiveDate,
        date: NaiveDate,
        registry: &Registry,
        warnings: &mut Vec<String>,
    ) -> Option<Issues> {
        let month = if fifteenth(date) <= date { date } else { date.checked_sub_months(Months::new(1))? };
        if !settings.review || fifteenth(month) <= last_date {
            return None;
        }
        let bonds = registry.histories();
        let (days, activities) = self.trades.before(month, &bonds, settings.trim_pct.get());
        let verdicts = review(settings, month, &bonds, &activities).into_iter();
        let base: Issues =
            verdicts.filter_map(|verdict| Some((verdict.symbol, verdict.issue.ok()?))).collect();
        let is_founded = days >= settings.min_days && !base.is_empty();
        warnings.push(if is_founded {
            format!("the calculation base is new: {} issues, from the trades of {days} days", base.len())
        } else {
            format!(
                "the calculation base is due for review, but stays: too few trades in {days} days of closes"
            )
        });
        is_founded.then_some(base)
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
