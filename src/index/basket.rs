//! From a list of priced bonds to an index's values. The formulas are in `docs/indices.md`.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::exclusion::{Exclusion, Review};
use super::holding::{Holding, Known, KnownBonds, Move};
use super::{Constituent, Notice, Universe};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Index {
    Sovereign,
    Ig,
    Nig,
    Corporate,
    Broad,
    Liquid,
}

impl Index {
    pub(crate) fn name(self) -> &'static str {
        ["sovereign", "ig", "nig", "corporate", "broad", "liquid"][self as usize]
    }

    pub(crate) fn is_ccil(self) -> bool {
        matches!(self, Self::Broad | Self::Liquid)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Levels {
    total_return: f64,
    price: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct IndexValue {
    pub(crate) index: Index,
    pub(crate) total_return: f64,
    pub(crate) price: f64,
    pub(crate) yield_pct: Option<f64>,
    pub(crate) duration_years: Option<f64>,
    pub(crate) coupon_pct: Option<f64>,
    pub(crate) constituents: Vec<Constituent>,
}

/// A family's day. An index with an empty list has no value.
#[derive(Clone, Debug)]
pub(crate) struct IndexDay {
    pub(crate) date: NaiveDate,
    pub(crate) published: NaiveDate,
    pub(crate) values: Vec<IndexValue>,
    /// `Some` on the day of a review.
    pub(crate) exclusions: Option<Vec<(Index, usize, Exclusion)>>,
    pub(crate) notices: Vec<(usize, Notice)>,
}

/// The lists and levels of a family's indices.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Baskets<BondName: Ord> {
    lists: BTreeMap<Index, Vec<BondName>>,
    levels: BTreeMap<Index, Levels>,
    /// Of every bond on a list. Version 1 of the state has none.
    #[serde(default = "BTreeMap::new", skip_serializing_if = "BTreeMap::is_empty")]
    holdings: BTreeMap<BondName, Holding>,
}

impl Baskets<String> {
    /// A holding that is not stored is worked out from the terms: `days` has the day that the last
    /// review read, and the index's last day. Fails if a bond on a list has no terms.
    pub(super) fn restore(self, universe: &Universe, days: Option<[NaiveDate; 2]>) -> Result<Baskets<usize>> {
        let mut baskets = Baskets { levels: self.levels, ..Baskets::default() };
        for (index, symbols) in self.lists {
            let list = baskets.lists.entry(index).or_default();
            for symbol in symbols {
                let held = |bond| {
                    let worked_out = || {
                        let (terms, [as_of, date]) = (universe.terms(bond), days?);
                        let counted =
                            Holding::new(terms, as_of, date).or_else(|| Holding::new(terms, date, date))?;
                        let repaid = terms.paid(as_of, date).ok()?.repayments;
                        let share_left = terms.face_on(date) / (terms.face_on(date) + repaid);
                        Some(Holding { par: counted.par * share_left, ..counted })
                    };
                    Some((bond, self.holdings.get(&symbol).copied().or_else(worked_out)?))
                };
                let (bond, holding) = universe.find(&symbol).and_then(held).ok_or_else(|| {
                    Error::new(format!(
                        "{symbol} is on an index's list; give its terms and amount outstanding"
                    ))
                })?;
                list.push(bond);
                baskets.holdings.insert(bond, holding);
            }
        }
        Ok(baskets)
    }

    pub(super) fn is_member(&self, symbol: &String) -> bool {
        self.lists.values().any(|list| list.contains(symbol))
    }
}

impl Baskets<usize> {
    pub(super) fn store(self, universe: &Universe) -> Baskets<String> {
        let symbol = |bond| universe.symbol(bond).to_owned();
        let list = |(index, bonds): (Index, Vec<usize>)| (index, bonds.into_iter().map(symbol).collect());
        Baskets {
            lists: self.lists.into_iter().map(list).collect(),
            levels: self.levels,
            holdings: self.holdings.into_iter().map(|(bond, holding)| (symbol(bond), holding)).collect(),
        }
    }

    pub(super) fn has_started(&self) -> bool {
        !self.lists.is_empty()
    }

    pub(super) fn is_member(&self, bond: usize) -> bool {
        self.holdings.contains_key(&bond)
    }

    /// Draws up the lists of `indices` from the verdicts that `judge` gives on all the bonds. Gives the
    /// reason for each absence, unless nothing is known of the bond yet.
    pub(super) fn review(
        &mut self,
        indices: &[Index],
        universe: &Universe,
        review: Review,
        judge: impl Fn(Index) -> Vec<Result<(), Exclusion>>,
    ) -> Vec<(Index, usize, Exclusion)> {
        let (mut exclusions, earlier) = (Vec::new(), std::mem::take(&mut self.holdings));
        for &index in indices {
            let mut list = Vec::new();
            for (bond, verdict) in judge(index).into_iter().enumerate() {
                let holding = || Holding::new(universe.terms(bond), review.as_of, review.as_of);
                match verdict.and_then(|()| holding().ok_or(Exclusion::NoOutstanding)) {
                    Ok(new) => {
                        let accrued_pct = earlier.get(&bond).unwrap_or(&new).accrued_pct;
                        self.holdings.insert(bond, Holding { accrued_pct, ..new });
                        list.push(bond);
                    }
                    Err(why) => {
                        exclusions.extend(universe.row(bond, review.date).map(|_| (index, bond, why)))
                    }
                }
            }
            self.lists.insert(index, list);
        }
        exclusions
    }

    /// Moves each index on to `date`, at the prices that `price` gives. Bonds that have ended leave.
    pub(super) fn advance(
        &mut self,
        base_value: f64,
        date: NaiveDate,
        known: &mut KnownBonds,
        price: impl Fn(usize, &Known) -> Option<Move>,
    ) -> (Vec<IndexValue>, Vec<(usize, Notice)>) {
        let (mut priced, mut notices) = (Vec::with_capacity(self.holdings.len()), Vec::new());
        let members = self.holdings.len();
        self.holdings.retain(|&bond, holding| {
            let (known, notify) = (known.on(bond, date), |notice| notices.push((bond, notice)));
            let Some(now) = price(bond, known).and_then(|price| holding.value(bond, known, price, notify))
            else {
                return false;
            };
            *holding = Holding { par: now.outstanding, accrued_pct: now.accrued_pct };
            priced.push(now);
            now.outstanding > 0.0
        });
        let find = |bond: &usize| priced.binary_search_by_key(bond, |own| own.bond).ok().map(|at| priced[at]);
        let mut values = Vec::new();
        for (&index, bonds) in &mut self.lists {
            let constituents: Vec<_> = bonds.iter().filter_map(find).collect();
            if self.holdings.len() < members {
                bonds.retain(|bond| self.holdings.contains_key(bond));
            }
            if !constituents.is_empty() {
                let base = Levels { total_return: base_value, price: base_value };
                let levels = self.levels.get(&index).map_or(base, |last| last.chained(&constituents));
                self.levels.insert(index, levels);
                values.push(IndexValue::new(index, levels, constituents));
            }
        }
        (values, notices)
    }
}

impl Levels {
    /// Both days are valued on today's list, so a change of list causes no jump.
    fn chained(self, bonds: &[Constituent]) -> Self {
        let value = |pct: fn(&Constituent) -> f64| bonds.iter().map(|b| b.last.par * pct(b)).sum::<f64>();
        let gross = value(|b| {
            (b.clean_pct + b.accrued_pct) * (b.outstanding / b.last.par) + b.paid_pct + b.repaid_pct
        });
        let gross_ratio = gross / value(|b| b.last_clean_pct + b.last.accrued_pct);
        let clean_ratio = value(|b| b.clean_pct) / value(|b| b.last_clean_pct);
        Self { total_return: self.total_return * gross_ratio, price: self.price * clean_ratio }
    }
}

impl IndexValue {
    fn new(index: Index, levels: Levels, mut bonds: Vec<Constituent>) -> Self {
        let market_value = |bond: &Constituent| {
            bond.outstanding * (bond.clean_pct + if index.is_ccil() { 0.0 } else { bond.accrued_pct })
        };
        let total: f64 = bonds.iter().map(market_value).sum();
        // Nothing is left on the day that the last bond is repaid.
        bonds.iter_mut().filter(|_| total > 0.0).for_each(|bond| bond.weight = market_value(bond) / total);
        let yield_weight =
            |bond: &Constituent| Some(bond.weight * if index.is_ccil() { 1.0 } else { bond.duration_years? });
        Self {
            index,
            total_return: levels.total_return,
            price: levels.price,
            yield_pct: mean(bonds.iter().filter_map(|bond| bond.yield_pct.zip(yield_weight(bond)))),
            duration_years: mean(bonds.iter().filter_map(|bond| Some((bond.duration_years?, bond.weight)))),
            coupon_pct: mean(bonds.iter().filter_map(|bond| Some((bond.coupon_pct?, bond.weight)))),
            constituents: bonds,
        }
    }
}

/// Of values with their weights.
fn mean(weighted: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let (sum, weights) =
        weighted.fold((0.0, 0.0), |(sum, weights), (value, weight)| (sum + value * weight, weights + weight));
    (weights > 0.0).then(|| sum / weights)
}

/// A value for each bond that has one. Stored, it goes by symbol, so that the list of bonds may change.
#[derive(Debug)]
pub(super) struct ByBond<T> {
    pub(super) values: Vec<Option<T>>,
    unlisted: BTreeMap<String, T>,
}

impl<T> ByBond<T> {
    pub(super) fn restore(mut stored: BTreeMap<String, T>, universe: &Universe) -> Self {
        let values = universe.issues().iter().map(|issue| stored.remove(&issue.terms.symbol)).collect();
        Self { values, unlisted: stored }
    }

    pub(super) fn store(mut self, universe: &Universe) -> BTreeMap<String, T> {
        let named = |(bond, value): (usize, Option<T>)| Some((universe.symbol(bond).to_owned(), value?));
        self.unlisted.extend(self.values.into_iter().enumerate().filter_map(named));
        self.unlisted
    }

    pub(super) fn clear(&mut self) {
        self.values.fill_with(|| None);
        self.unlisted.clear();
    }
}
