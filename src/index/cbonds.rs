//! The Eurobond indices, a trading day at a time.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::basket::{Baskets, ByBond};
use super::cbonds_list::INDICES;
use super::exclusion::{Exclusion, Review, in_one_currency, require, same_month};
use super::holding::{Known, KnownBonds, Move};
use super::settings::CbondsSettings;
use super::{Index, IndexDay, PriceSource, Universe};
use crate::bond::Calendar;
use crate::error::Result;
use crate::event::Price;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct CbondsState {
    month: Month,
    mids: BTreeMap<String, Price>,
    quoted_days: BTreeMap<String, u32>,
    baskets: Baskets<String>,
}

/// How far the current month has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Month {
    last_trading_day: Option<NaiveDate>,
    trading_days: u32,
}

#[derive(Debug)]
pub(crate) struct Cbonds<'a> {
    settings: &'a CbondsSettings,
    calendar: &'a Calendar,
    universe: &'a Universe,
    month: Month,
    /// As of the last trading day.
    mids: ByBond<Price>,
    quoted_days: ByBond<u32>,
    baskets: Baskets<usize>,
    known: KnownBonds<'a>,
}

impl<'a> Cbonds<'a> {
    /// `reviewed` is the day whose rows the last review read.
    pub(crate) fn new(
        settings: &'a CbondsSettings,
        calendar: &'a Calendar,
        universe: &'a Universe,
        state: CbondsState,
        reviewed: Option<NaiveDate>,
    ) -> Result<Self> {
        let days = state.month.last_trading_day.map(|date| [reviewed.unwrap_or(date), date]);
        Ok(Self {
            settings,
            calendar,
            universe,
            month: state.month,
            mids: ByBond::restore(state.mids, universe),
            quoted_days: ByBond::restore(state.quoted_days, universe),
            baskets: state.baskets.restore(universe, days)?,
            known: KnownBonds::new(universe),
        })
    }

    pub(crate) fn into_state(self) -> CbondsState {
        CbondsState {
            month: self.month,
            mids: self.mids.store(self.universe),
            quoted_days: self.quoted_days.store(self.universe),
            baskets: self.baskets.store(self.universe),
        }
    }

    /// Reports every trading day up to `date`, whose mids these are. Dates must rise.
    pub(crate) fn day(&mut self, date: NaiveDate, mids: &[(usize, Price)], mut report: impl FnMut(IndexDay)) {
        let first = match self.month.last_trading_day {
            Some(last) => last.succ_opt().unwrap_or(last),
            None if mids.is_empty() => return,
            None => date,
        };
        let calendar = self.calendar;
        for day in first.iter_days().take_while(|&day| day <= date) {
            if calendar.is_business_day(day) {
                self.trading_day(day, if day == date { mids } else { &[] }).map(&mut report);
            }
        }
    }

    fn trading_day(&mut self, date: NaiveDate, mids: &[(usize, Price)]) -> Option<IndexDay> {
        let mut last_date = self.month.last_trading_day.replace(date).unwrap_or(date);
        let mut exclusions = None;
        if !same_month(last_date, date) {
            if self.baskets.has_started() {
                exclusions = Some(self.review(Review { date, as_of: last_date }));
            }
            self.month.trading_days = 0;
            self.quoted_days.clear();
        }
        let last_mids = self.mids.values.clone();
        let mut sources = vec![PriceSource::Carried; last_mids.len()];
        self.month.trading_days += 1;
        for &(bond, mid) in mids {
            (self.mids.values[bond], sources[bond]) = (Some(mid), PriceSource::Mid);
            *self.quoted_days.values[bond].get_or_insert(0) += 1;
        }
        if !self.baskets.has_started() {
            if self.settings.base_date.is_some_and(|base_date| date < base_date) {
                return None;
            }
            (last_date, exclusions) = (date, Some(self.review(Review { date, as_of: date })));
        }
        let price = |bond: usize, known: &Known| {
            let clean_pct = self.mids.values[bond]?.pct();
            Some(Move {
                from: (last_date, last_mids[bond].map_or(clean_pct, Price::pct)),
                to: (date, clean_pct),
                source: sources[bond],
                yield_pct: known.schedule.as_ref().and_then(|schedule| schedule.yield_pct(date, clean_pct)),
            })
        };
        let (values, notices) =
            self.baskets.advance(self.settings.base_value.get(), date, &mut self.known, price);
        Some(IndexDay { date, published: self.calendar.next_business_day(date), values, exclusions, notices })
    }

    /// Draws up the lists from the days counted so far.
    fn review(&mut self, review: Review) -> Vec<(Index, usize, Exclusion)> {
        let (settings, issues) = (self.settings, self.universe.issues());
        let rows: Vec<_> = issues.iter().map(|issue| settings.check_terms(issue, review)).collect();
        self.baskets.review(&INDICES, self.universe, review, |index| {
            let candidate = |bond: usize| {
                let row = rows[bond]?;
                settings.check_fit(index, &row, issues[bond].terms.outstanding_on(review.as_of))?;
                settings
                    .check_quoting(self.quoted_days.values[bond].unwrap_or(0), self.month.trading_days)?;
                require(self.mids.values[bond].is_some(), Exclusion::NoPrice)?;
                Ok((row.terms.currency.as_str(), ()))
            };
            in_one_currency(&settings.currencies.0, (0..issues.len()).map(candidate).collect())
        })
    }
}
