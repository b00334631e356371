//! The one place where a day's bonds are scored: for a close, for merged shards and for a live view.

use std::collections::BTreeSet;

use super::{BondResult, DayResult, Depth};
use crate::event::Currency;
use crate::liquidity::score;

pub(super) const NO_SIZES: &str = "the feed gave no order sizes";

impl BondResult {
    /// `has_sizes` says whether the day's feed gave order sizes for any bond.
    pub(super) fn judge_empty_book(&mut self, has_sizes: bool) {
        if self.depth == Depth::Empty {
            (self.l_max, self.no_l_reason) =
                if has_sizes { (Some(0.0), None) } else { (None, Some(NO_SIZES.to_owned())) };
        }
    }

    /// Why it has no percentile of turnover, if that is for want of a rate.
    pub(crate) fn no_rate_reason(&self) -> Option<String> {
        let codes = Vec::from_iter(self.lacking_rates().iter().map(Currency::as_str));
        (!codes.is_empty()).then(|| format!("--fx has no rate for {}", codes.join(" or ")))
    }

    fn lacking_rates(&self) -> &[Currency] {
        if self.scores.turnover_pct.is_none() { &self.unrated } else { &[] }
    }
}

impl DayResult {
    pub(crate) fn no_rate_warning(&self) -> Option<String> {
        let lacking = || self.bonds.iter().map(BondResult::lacking_rates).filter(|codes| !codes.is_empty());
        let codes = Vec::from_iter(BTreeSet::from_iter(lacking().flatten().map(Currency::as_str)));
        let bonds = match lacking().count() {
            0 => return None,
            1 => "1 bond has".to_owned(),
            count => format!("{count} bonds have"),
        };
        Some(format!(
            "{bonds} no turnover_pct or score built on it: --fx has no rate for {} on or before this day",
            codes.join(" or ")
        ))
    }
}

/// Puts a day's bonds in order of symbol, and scores each among them all. Bonds that were scored in
/// parts may be scored again together.
pub(super) fn sort_and_score(bonds: &mut [BondResult]) {
    bonds.sort_by(|a, b| a.symbol.cmp(&b.symbol));
    let has_sizes = bonds.iter().any(|bond| bond.depth == Depth::Sized);
    bonds.iter_mut().for_each(|bond| bond.judge_empty_book(has_sizes));
    let needs_rates = has_several_currencies(bonds);
    let ranked =
        |bond: &BondResult| (bond.l_max, if needs_rates { bond.turnover_in_home } else { bond.turnover });
    let (l_max, turnover): (Vec<_>, Vec<_>) = bonds.iter().map(ranked).unzip();
    bonds.iter_mut().zip(score(&l_max, &turnover)).for_each(|(bond, scores)| bond.scores = scores);
}

fn has_several_currencies(bonds: &[BondResult]) -> bool {
    let traded = bonds.iter().filter(|bond| bond.turnover > Some(0.0));
    BTreeSet::from_iter(traded.map(|bond| bond.turnover_currency)).len() > 1
        // One bond that traded in several has no sum without their rates.
        || bonds.iter().any(|bond| bond.turnover.is_none() && !bond.unrated.is_empty())
}
