//! The Broad and Liquid indices, a calendar day at a time.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use super::basket::{Baskets, ByBond, Move};
use super::ccil_list::{Activity, INDICES, rank};
use super::exclusion::{Exclusion, require};
use super::settings::CcilSettings;
use super::{Constituent, Index, IndexDay, PriceSource, Universe};
use crate::bond::CashFlows;
use crate::error::Result;
use crate::event::Price;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Trade {
    pub(crate) bond: usize,
    pub(crate) price: Price,
    pub(crate) face_amount: f64,
}

/// From the traded bonds with their clean prices, the clean price of each of the others.
type PriceModel<'a> = Box<dyn Fn(Vec<(CashFlows, f64)>, &[CashFlows]) -> Option<Vec<f64>> + 'a>;

/// A bond's last price, and its yield at that price's settlement.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Mark {
    clean_pct: f64,
    yield_pct: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct CcilState {
    last_date: Option<NaiveDate>,
    marks: BTreeMap<String, Mark>,
    activity: BTreeMap<String, Activity>,
    baskets: Baskets<String>,
}

pub(crate) struct Ccil<'a> {
    settings: &'a CcilSettings,
    universe: &'a Universe,
    model: PriceModel<'a>,
    last_date: Option<NaiveDate>,
    marks: ByBond<Mark>,
    /// In the current month.
    activity: ByBond<Activity>,
    baskets: Baskets<usize>,
}

impl<'a> Ccil<'a> {
    pub(crate) fn new(
        settings: &'a CcilSettings,
        universe: &'a Universe,
        model: PriceModel<'a>,
        state: CcilState,
    ) -> Result<Self> {
        Ok(Self {
            settings,
            universe,
            model,
            last_date: state.last_date,
            marks: ByBond::restore(state.marks, universe),
            activity: ByBond::restore(state.activity, universe),
            baskets: state.baskets.restore(universe, state.last_date)?,
        })
    }

    pub(crate) fn into_state(self) -> CcilState {
        CcilState {
            last_date: self.last_date,
            marks: self.marks.store(self.universe),
            activity: self.activity.store(self.universe),
            baskets: self.baskets.store(self.universe),
        }
    }

    /// Reports every calendar day up to `date`, whose trades these are. Dates must rise.
    pub(crate) fn day(&mut self, date: NaiveDate, mut trades: Vec<Trade>, mut report: impl FnMut(IndexDay)) {
        let first = match self.last_date {
            Some(last) => last.succ_opt().unwrap_or(last),
            None if trades.is_empty() => return,
            None => date,
        };
        trades.retain(|trade| trade.face_amount >= self.settings.min_trade_face.0);
        // Sums round alike only in one order.
        trades.sort_unstable_by_key(|trade| (trade.bond, trade.price, trade.face_amount.to_bits()));
        for day in first.iter_days().take_while(|&day| day <= date) {
            self.calendar_day(day, if day == date { &trades } else { &[] }).map(&mut report);
        }
    }

    fn calendar_day(&mut self, date: NaiveDate, trades: &[Trade]) -> Option<IndexDay> {
        let last_date = self.last_date.replace(date).unwrap_or(date);
        let mut exclusions = None;
        if date.day() == 1 {
            exclusions = self.baskets.has_started().then(|| self.rebalance(date));
            self.activity.clear();
        }
        let last_marks = self.marks.values.clone();
        let sources = self.mark(date, trades);
        if !self.baskets.has_started() {
            let ends_month = date.succ_opt().is_some_and(|next| next.day() == 1);
            if !self.settings.base_date.map_or(ends_month, |base_date| date >= base_date) {
                return None;
            }
            exclusions = Some(self.rebalance(date));
        }
        let price = |bond: usize| {
            let (terms, mark) = (self.universe.terms(bond), self.marks.values[bond]?);
            let price = Move {
                from: (last_date, last_marks[bond].unwrap_or(mark).clean_pct),
                to: (date, mark.clean_pct),
                source: sources[bond],
                yield_pct: mark.yield_pct,
            };
            Some(Constituent::new(bond, terms, &terms.schedule(last_date).ok()?, price))
        };
        let priced: Vec<_> = self.baskets.members().into_iter().filter_map(price).collect();
        let values = self.baskets.advance(self.settings.base_value.get(), &priced);
        Some(IndexDay { date, published: self.settings.calendar.trading_day(date), values, exclusions })
    }

    fn rebalance(&mut self, date: NaiveDate) -> Vec<(Index, usize, Exclusion)> {
        let (settings, issues) = (self.settings, self.universe.issues());
        let candidate = |bond: usize| {
            settings.check_terms(&issues[bond], date)?;
            let activity = self.activity.values[bond].ok_or(Exclusion::NotTraded)?;
            require(self.marks.values[bond].is_some(), Exclusion::NoPrice).map(|()| activity)
        };
        let ranks = rank(&(0..issues.len()).map(candidate).collect::<Vec<_>>());
        self.baskets.review(&INDICES, issues.len(), |index, bond| settings.check_rank(index, ranks[bond]?))
    }

    /// Takes in the day's trades, and says where each bond's price now comes from.
    fn mark(&mut self, date: NaiveDate, trades: &[Trade]) -> Vec<PriceSource> {
        let settlement = self.settings.calendar.next_business_day(date);
        let mut sources = vec![PriceSource::Carried; self.marks.values.len()];
        let mut traded = Vec::new();
        for trades in trades.chunk_by(|a, b| a.bond == b.bond) {
            let bond = trades[0].bond;
            let face_amount: f64 = trades.iter().map(|trade| trade.face_amount).sum();
            let vwap_pct =
                trades.iter().map(|trade| trade.price.pct() * (trade.face_amount / face_amount)).sum();
            let activity = self.activity.values[bond].get_or_insert_default();
            activity.face_amount += face_amount;
            activity.trades += trades.len() as u64;
            self.set_mark(bond, settlement, vwap_pct);
            sources[bond] = PriceSource::Vwap;
            traded.extend(self.ordinary_flows(bond, settlement).map(|flows| (flows, vwap_pct)));
        }
        if traded.len() >= self.settings.model_min_bonds.get() {
            self.mark_to_model(settlement, traded, &mut sources);
        }
        sources
    }

    /// Next month's candidates get a price too, as their first return starts from this month's last.
    fn mark_to_model(
        &mut self,
        settlement: NaiveDate,
        traded: Vec<(CashFlows, f64)>,
        sources: &mut [PriceSource],
    ) {
        let members = self.baskets.members();
        let needs_price = |&bond: &usize| {
            sources[bond] == PriceSource::Carried
                && (self.activity.values[bond].is_some() || members.binary_search(&bond).is_ok())
        };
        let with_flows = |bond| Some((bond, self.ordinary_flows(bond, settlement)?));
        let (bonds, flows): (Vec<_>, Vec<_>) =
            (0..sources.len()).filter(needs_price).filter_map(with_flows).unzip();
        if bonds.is_empty() {
            return;
        }
        for (bond, clean_pct) in bonds.into_iter().zip((self.model)(traded, &flows).unwrap_or_default()) {
            if clean_pct.is_finite() && clean_pct > 0.0 {
                self.set_mark(bond, settlement, clean_pct);
                sources[bond] = PriceSource::Model;
            }
        }
    }

    fn ordinary_flows(&self, bond: usize, settlement: NaiveDate) -> Option<CashFlows> {
        let issue = &self.universe.issues()[bond];
        self.settings.check_kind(issue).ok()?;
        issue.terms.cash_flows(settlement).ok()
    }

    fn set_mark(&mut self, bond: usize, settlement: NaiveDate, clean_pct: f64) {
        let schedule = self.universe.terms(bond).schedule(settlement).ok();
        let yield_pct = schedule.and_then(|schedule| schedule.yield_pct(settlement, clean_pct));
        self.marks.values[bond] = Some(Mark { clean_pct, yield_pct });
    }
}
