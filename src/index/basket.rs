//! From a list of priced bonds to an index's values. The formulas are in `docs/indices.md`.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::Universe;
use super::exclusion::Exclusion;
use crate::bond::{Bond, Schedule};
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PriceSource {
    Mid,
    Vwap,
    Model,
    Carried,
}

impl PriceSource {
    pub(crate) fn name(self) -> &'static str {
        ["mid", "vwap", "model", "carried"][self as usize]
    }
}

/// A bond on one day.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Constituent {
    pub(crate) bond: usize,
    pub(crate) outstanding: f64,
    pub(crate) clean_pct: f64,
    pub(crate) source: PriceSource,
    pub(crate) accrued_pct: f64,
    /// The coupons that fell due since the index's last day.
    pub(crate) paid_pct: f64,
    pub(crate) yield_pct: Option<f64>,
    pub(crate) duration_years: Option<f64>,
    /// Its share of the index, from 0 to 1.
    pub(crate) weight: f64,
    coupon_pct: Option<f64>,
    last_clean_pct: f64,
    last_accrued_pct: f64,
}

/// A bond's price today and on the index's last day.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub(super) from: (NaiveDate, f64),
    pub(super) to: (NaiveDate, f64),
    pub(super) source: PriceSource,
    pub(super) yield_pct: Option<f64>,
}

impl Constituent {
    pub(super) fn new(bond: usize, terms: &Bond, schedule: &Schedule, price: Move) -> Self {
        let Move { from: (last_date, last_clean_pct), to: (date, clean_pct), source, yield_pct } = price;
        Self {
            bond,
            outstanding: terms.outstanding.unwrap_or(0.0),
            clean_pct,
            source,
            accrued_pct: schedule.accrued_pct(date),
            paid_pct: schedule.paid_pct(last_date, date),
            yield_pct,
            duration_years: yield_pct.and_then(|yield_pct| schedule.duration_years(date, yield_pct)),
            weight: 0.0,
            coupon_pct: terms.coupon_pct,
            last_clean_pct,
            last_accrued_pct: schedule.accrued_pct(last_date),
        }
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
}

/// The lists and levels of a family's indices.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Baskets<BondName> {
    lists: BTreeMap<Index, Vec<BondName>>,
    levels: BTreeMap<Index, Levels>,
}

impl Baskets<String> {
    /// Fails unless the bonds on the lists can still be valued from `date` on.
    pub(super) fn restore(self, universe: &Universe, date: Option<NaiveDate>) -> Result<Baskets<usize>> {
        let place = |symbol: &String| {
            let is_valued = |&bond: &usize| {
                let terms = universe.terms(bond);
                terms.outstanding > Some(0.0) && date.is_some_and(|date| terms.schedule(date).is_ok())
            };
            universe.find(symbol).filter(is_valued).ok_or_else(|| {
                Error::new(format!("{symbol} is on an index's list; give its terms and amount outstanding"))
            })
        };
        let list = |(&index, symbols): (&Index, &Vec<String>)| {
            Ok((index, symbols.iter().map(place).collect::<Result<_>>()?))
        };
        Ok(Baskets { lists: self.lists.iter().map(list).collect::<Result<_>>()?, levels: self.levels })
    }
}

impl Baskets<usize> {
    pub(super) fn store(self, universe: &Universe) -> Baskets<String> {
        let symbols =
            |bonds: Vec<usize>| bonds.into_iter().map(|bond| universe.symbol(bond).into()).collect();
        let lists = self.lists.into_iter().map(|(index, bonds)| (index, symbols(bonds))).collect();
        Baskets { lists, levels: self.levels }
    }

    pub(super) fn has_started(&self) -> bool {
        !self.lists.is_empty()
    }

    /// Every bond on a list, once.
    pub(super) fn members(&self) -> Vec<usize> {
        let mut bonds: Vec<_> = self.lists.values().flatten().copied().collect();
        bonds.sort_unstable();
        bonds.dedup();
        bonds
    }

    /// Draws up the lists of `indices` from `bonds` bonds, and gives the reason for each absence.
    pub(super) fn review(
        &mut self,
        indices: &[Index],
        bonds: usize,
        judge: impl Fn(Index, usize) -> Result<(), Exclusion>,
    ) -> Vec<(Index, usize, Exclusion)> {
        let mut exclusions = Vec::new();
        for &index in indices {
            let is_listed =
                |&bond: &usize| judge(index, bond).map_err(|why| exclusions.push((index, bond, why))).is_ok();
            self.lists.insert(index, (0..bonds).filter(is_listed).collect());
        }
        exclusions
    }

    /// Moves each index on by a day. `priced` holds the members in order.
    pub(super) fn advance(&mut self, base_value: f64, priced: &[Constituent]) -> Vec<IndexValue> {
        let find = |bond: &usize| priced.binary_search_by_key(bond, |own| own.bond).ok().map(|at| priced[at]);
        let mut values = Vec::new();
        for (&index, bonds) in &self.lists {
            let constituents: Vec<_> = bonds.iter().filter_map(find).collect();
            if !constituents.is_empty() {
                let base = Levels { total_return: base_value, price: base_value };
                let levels = self.levels.get(&index).map_or(base, |last| last.chained(&constituents));
                self.levels.insert(index, levels);
                values.push(IndexValue::new(index, levels, constituents));
            }
        }
        values
    }
}

impl Levels {
    /// Both days are valued on today's list, so a change of list causes no jump.
    fn chained(self, bonds: &[Constituent]) -> Self {
        let value = |pct: fn(&Constituent) -> f64| bonds.iter().map(|b| b.outstanding * pct(b)).sum::<f64>();
        let gross_ratio = value(|b| b.clean_pct + b.accrued_pct + b.paid_pct)
            / value(|b| b.last_clean_pct + b.last_accrued_pct);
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
        bonds.iter_mut().for_each(|bond| bond.weight = market_value(bond) / total);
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
