//! The monthly lists of the Broad and Liquid indices.

use serde::{Deserialize, Serialize};

use super::exclusion::{Exclusion, Review, require};
use super::settings::CcilSettings;
use super::{BondClass, Index, Issue, Row};
use crate::bond::BondKind;

pub(super) const INDICES: [Index; 2] = [Index::Broad, Index::Liquid];
pub(super) const RUPEE: [&str; 1] = ["INR"];

/// A bond's qualifying trades in a month.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Activity {
    pub(super) face_amount: f64,
    pub(super) trades: u64,
}

impl CcilSettings {
    /// Whether it is an ordinary government bond. Only those are listed, and only those shape the curve.
    pub(super) fn check_kind(&self, row @ Row { terms, profile }: &Row) -> Result<(), Exclusion> {
        require(terms.country.as_deref().is_none_or(|code| self.countries.has(code)), Exclusion::Country)?;
        require(row.is_sovereign()?, Exclusion::NotSovereign)?;
        require(profile.class == BondClass::Regular, Exclusion::Special)?;
        require(terms.kind != BondKind::Floater, Exclusion::Floater)?;
        require(terms.kind != BondKind::Linker, Exclusion::Linker)
    }

    pub(super) fn check_terms<'a>(&self, issue: &'a Issue, review: Review) -> Result<Row<'a>, Exclusion> {
        let row = issue.reviewed(review)?;
        self.check_kind(&row)?;
        let coupons_left = issue.holdable(review, self.min_maturity_months)?;
        require(coupons_left >= self.min_coupons_left, Exclusion::Coupons(self.min_coupons_left))
            .map(|()| row)
    }

    pub(super) fn check_rank(&self, index: Index, rank: usize) -> Result<(), Exclusion> {
        let places = if index == Index::Broad { self.broad_bonds } else { self.liquid_bonds }.get();
        require(rank <= places, Exclusion::Rank { rank, places })
    }
}

/// Each candidate's rank from 1: by volume, then by number of trades, then in the order given.
pub(super) fn rank(candidates: &[Result<Activity, Exclusion>]) -> Vec<Result<usize, Exclusion>> {
    let mut order: Vec<_> = (0..).zip(candidates).filter_map(|(at, own)| Some((at, own.ok()?))).collect();
    order.sort_by(|(_, a), (_, b)| b.face_amount.total_cmp(&a.face_amount).then(b.trades.cmp(&a.trades)));
    let mut ranks: Vec<_> = candidates.iter().map(|candidate| candidate.map(|_| 0)).collect();
    for (rank, (at, _)) in (1..).zip(order) {
        ranks[at] = Ok(rank);
    }
    ranks
}
