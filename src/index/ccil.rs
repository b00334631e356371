//! The Broad and Liquid indices, a calendar day at a time.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use super::basket::{Baskets, ByBond};
use super::ccil_list::{Activity, INDICES, RUPEE, rank};
use super::ccil_model::{CurveFit, Model, Point, Yields};
use super::exclusion::{Exclusion, Review, in_one_currency, one_currency, require};
use super::holding::{Known, KnownBonds, Move};
use super::settings::CcilSettings;
use super::{Index, IndexDay, PriceSource, Universe};
use crate::error::Result;
use crate::event::Price;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Trade {
    pub(crate) bond: usize,
    pub(crate) price: Price,
    pub(crate) face_amount: f64,
}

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
    /// What the model measures moves from. Version 1 of the state has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    yields: Vec<Yields<String>>,
}

impl CcilState {
    /// Without stored yields, those of the bonds that were priced every day stand in.
    fn take_yields(&mut self) -> Vec<Yields<String>> {
        if !self.yields.is_empty() {
            return std::mem::take(&mut self.yields);
        }
        let is_current = |symbol| self.activity.contains_key(symbol) || self.baskets.is_member(symbol);
        let current = self.marks.iter().filter(|&(symbol, _)| is_current(symbol));
        let yields: Yields<_> =
            current.filter_map(|(symbol, mark)| Some((symbol.clone(), mark.yield_pct?))).collect();
        Vec::from_iter((!yields.is_empty()).then_some(yields))
    }
}

pub(crate) struct Ccil<'a> {
    settings: &'a CcilSettings,
    universe: &'a Universe,
    known: KnownBonds<'a>,
    model: Model<'a>,
    last_date: Option<NaiveDate>,
    marks: ByBond<Mark>,
    /// In the current month.
    activity: ByBond<Activity>,
    baskets: Baskets<usize>,
}

impl<'a> Ccil<'a> {
    /// `reviewed` is the day whose rows the last rebalancing read.
    pub(crate) fn new(
        settings: &'a CcilSettings,
        universe: &'a Universe,
        fit: CurveFit<'a>,
        mut state: CcilState,
        reviewed: Option<NaiveDate>,
    ) -> Result<Self> {
        let days = state.last_date.map(|date| [reviewed.unwrap_or(date), date]);
        Ok(Self {
            settings,
            universe,
            known: KnownBonds::new(universe),
            model: Model::new(fit, settings.model_min_bonds.get(), state.take_yields(), universe),
            last_date: state.last_date,
            marks: ByBond::restore(state.marks, universe),
            activity: ByBond::restore(state.activity, universe),
            baskets: state.baskets.restore(universe, days)?,
        })
    }

    pub(crate) fn into_state(self) -> CcilState {
        CcilState {
            last_date: self.last_date,
            marks: self.marks.store(self.universe),
            activity: self.activity.store(self.universe),
            baskets: self.baskets.store(self.universe),
            yields: self.model.store(self.universe),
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
        let mut last_date = self.last_date.replace(date).unwrap_or(date);
        let mut exclusions = None;
        if date.day() == 1 {
            exclusions =
                self.baskets.has_started().then(|| self.rebalance(Review { date, as_of: last_date }));
            self.activity.clear();
        }
        let last_marks = self.marks.values.clone();
        let sources = self.mark(date, trades);
        if !self.baskets.has_started() {
            let ends_month = date.succ_opt().is_some_and(|next| next.day() == 1);
            if !self.settings.base_date.map_or(ends_month, |base_date| date >= base_date) {
                return None;
            }
            (last_date, exclusions) = (date, Some(self.rebalance(Review { date, as_of: date })));
        }
        let price = |bond: usize, _: &Known| {
            let mark = self.marks.values[bond]?;
            Some(Move {
                from: (last_date, last_marks[bond].unwrap_or(mark).clean_pct),
                to: (date, mark.clean_pct),
                source: sources[bond],
                yield_pct: mark.yield_pct,
            })
        };
        let (values, notices) =
            self.baskets.advance(self.settings.base_value.get(), date, &mut self.known, price);
        Some(IndexDay {
            date,
            published: self.settings.calendar.trading_day(date),
            values,
            exclusions,
            notices,
        })
    }

    fn rebalance(&mut self, review: Review) -> Vec<(Index, usize, Exclusion)> {
        let (settings, issues) = (self.settings, self.universe.issues());
        let candidate = |bond: usize| {
            let row = settings.check_terms(&issues[bond], review)?;
            let activity = self.activity.values[bond].ok_or(Exclusion::NotTraded)?;
            require(self.marks.values[bond].is_some(), Exclusion::NoPrice)?;
            Ok((row.terms.currency.as_str(), activity))
        };
        let ranks = rank(&in_one_currency(&RUPEE, (0..issues.len()).map(candidate).collect()));
        let judge = |index| ranks.iter().map(|&rank| settings.check_rank(index, rank?)).collect();
        self.baskets.review(&INDICES, self.universe, review, judge)
    }

    /// Takes in the day's trades, and says where each bond's price now comes from.
    fn mark(&mut self, date: NaiveDate, trades: &[Trade]) -> Vec<PriceSource> {
        let settlement = self.settings.calendar.next_business_day(date);
        let mut sources = vec![PriceSource::Carried; self.marks.values.len()];
        for trades in trades.chunk_by(|a, b| a.bond == b.bond) {
            let bond = trades[0].bond;
            let face_amount: f64 = trades.iter().map(|trade| trade.face_amount).sum();
            let vwap_pct =
                trades.iter().map(|trade| trade.price.pct() * (trade.face_amount / face_amount)).sum();
            let activity = self.activity.values[bond].get_or_insert_default();
            activity.face_amount += face_amount;
            activity.trades += trades.len() as u64;
            let schedule = self.known.on(bond, date).schedule.as_ref();
            let yield_pct = schedule.and_then(|schedule| schedule.yield_pct(settlement, vwap_pct));
            (self.marks.values[bond], sources[bond]) =
                (Some(Mark { clean_pct: vwap_pct, yield_pct }), PriceSource::Vwap);
        }
        if !trades.is_empty() {
            self.mark_to_model(date, settlement, &mut sources);
        }
        sources
    }

    /// Next month's candidates get a price too, as their first return starts from this month's last.
    fn mark_to_model(&mut self, date: NaiveDate, settlement: NaiveDate, sources: &mut [PriceSource]) {
        let needs_price =
            |&bond: &usize| self.activity.values[bond].is_some() || self.baskets.is_member(bond);
        let ordinary = |bond| {
            let row = self.universe.row(bond, date).filter(|row| self.settings.check_kind(row).is_ok())?;
            Some((bond, row.terms.currency.as_str()))
        };
        let mut bonds: Vec<_> = (0..sources.len()).filter(needs_price).filter_map(ordinary).collect();
        let currency = one_currency(&RUPEE, bonds.iter().map(|&(_, code)| code));
        bonds.retain(|&(bond, code)| Some(code) == currency && self.known.on(bond, date).schedule.is_some());
        let point = |(bond, _): (usize, &str)| {
            let flows = self.universe.terms(bond).on(date)?.cash_flows(settlement).ok()?;
            let yield_pct = self.marks.values[bond]?.yield_pct?;
            Some(Point { bond, schedule: self.known.schedule(bond)?, flows, yield_pct })
        };
        let (traded, others): (Vec<_>, Vec<_>) =
            bonds.into_iter().filter_map(point).partition(|point| sources[point.bond] == PriceSource::Vwap);
        if traded.is_empty() {
            return;
        }
        for (bond, clean_pct, yield_pct) in self.model.day(settlement, &traded, &others) {
            self.marks.values[bond] = Some(Mark { clean_pct, yield_pct: Some(yield_pct) });
            sources[bond] = PriceSource::Model;
        }
    }
}
