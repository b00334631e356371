//! Composite quotes, a day at a time.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use super::history::{Final, Means, QuotedDays};
use super::stop_list::StopList;
use super::{Composite, QuoteSettings, Step, Stop, VendorKind, VendorQuote, Vendors, Verdict};
use crate::event::Price;

/// What the next day needs. It goes by symbol and name, so that the list of bonds may change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ComposerState {
    first_date: Option<NaiveDate>,
    bonds: BTreeMap<String, StoredBond>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct StoredBond {
    quoted: BTreeMap<String, QuotedDays>,
    finals: Vec<Final>,
}

#[derive(Debug)]
struct QuotedBond<'a> {
    symbol: &'a str,
    /// By vendor. A bond has few, and a scan of them misses the cache less than a map does.
    quoted: Vec<(u32, QuotedDays)>,
    finals: Vec<Final>,
}

/// What the rules ask of a bond, as of the quotes' date.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BondFacts {
    pub(crate) placement: Option<NaiveDate>,
    pub(crate) is_russian_domestic: bool,
}

/// One bond's day.
#[derive(Debug)]
pub(crate) struct Outcome<'a> {
    pub(crate) bond: usize,
    pub(crate) composite: Composite,
    /// The best bid and the best ask on show, which price an index. Of the composite's rules, they
    /// heed only those on crossed quotes and the stop list.
    pub(crate) best: Composite,
    /// Of the bid and of the ask, as alerts use them.
    pub(crate) means: [Option<Price>; 2],
    pub(crate) steps: &'a [Step],
    pub(crate) vendors: &'a Vendors,
}

#[derive(Debug)]
pub(crate) struct Composer<'a> {
    settings: &'a QuoteSettings,
    pub(crate) vendors: Vendors,
    stop_list: StopList,
    bonds: Vec<QuotedBond<'a>>,
    /// Holds the history of the bonds that are not in `bonds`.
    rest: ComposerState,
}

impl<'a> Composer<'a> {
    /// Quotes name bonds by their places in `symbols`.
    pub(crate) fn new(
        settings: &'a QuoteSettings,
        symbols: impl Iterator<Item = &'a str>,
        stops: &[Stop],
        mut state: ComposerState,
    ) -> Self {
        let mut vendors = Vendors::default();
        let restore = |symbol: &'a str| {
            let StoredBond { quoted, finals } = state.bonds.remove(symbol).unwrap_or_default();
            let quoted = quoted.iter().map(|(name, &days)| (vendors.number(name), days)).collect();
            QuotedBond { symbol, quoted, finals }
        };
        let bonds = symbols.map(restore).collect();
        let stop_list = StopList::new(settings, stops, &mut vendors);
        Self { settings, vendors, stop_list, bonds, rest: state }
    }

    /// The state after `date`.
    pub(crate) fn into_state(self, date: NaiveDate) -> ComposerState {
        let (mut state, day) = (self.rest, date.num_days_from_ce());
        for QuotedBond { symbol, quoted, finals } in self.bonds {
            let recent = quoted.into_iter().filter(|(_, days)| !days.is_spent(day));
            let quoted = recent.map(|(vendor, days)| (self.vendors.name(vendor).to_owned(), days)).collect();
            state.bonds.insert(symbol.to_owned(), StoredBond { quoted, finals });
        }
        state
    }

    /// Reports each quoted bond in order. Dates must rise, and a vendor quotes a bond once a day.
    pub(crate) fn day(
        &mut self,
        date: NaiveDate,
        quotes: &mut [VendorQuote],
        facts: impl Fn(usize) -> BondFacts,
        mut report: impl FnMut(&Outcome),
    ) {
        if quotes.is_empty() {
            return;
        }
        let (first_date, window_start) = (*self.rest.first_date.get_or_insert(date), self.window_start(date));
        let is_trading_day = self.settings.calendar.is_business_day(date);
        let mut steps = Vec::new();
        quotes.sort_unstable_by_key(|quote| quote.bond);
        for quotes in quotes.chunk_by_mut(|a, b| a.bond == b.bond) {
            let bond = quotes[0].bond;
            quotes.sort_unstable_by(|a, b| a.turn(b, &self.vendors));
            self.bonds[bond].finals.retain(|&(day, _)| day >= window_start);
            let means = Means::of(&self.bonds[bond].finals);
            let [composite, best] = self.chain(date, first_date, facts(bond), quotes, means, &mut steps);
            if is_trading_day && !composite.is_empty() {
                self.bonds[bond].finals.push((date, composite.prices()));
            }
            report(&Outcome {
                bond,
                composite,
                best,
                means: means.prices(),
                steps: &steps,
                vendors: &self.vendors,
            });
        }
    }

    /// The first of the trading days that the means cover.
    fn window_start(&self, date: NaiveDate) -> NaiveDate {
        let earlier = std::iter::successors(date.pred_opt(), NaiveDate::pred_opt).take(u16::MAX.into());
        let trading_days = earlier.filter(|&day| self.settings.calendar.is_business_day(day));
        trading_days.take(self.settings.alert_window_days.get().into()).last().unwrap_or(date)
    }

    /// The composite, and the best sides.
    fn chain(
        &mut self,
        date: NaiveDate,
        first_date: NaiveDate,
        facts: BondFacts,
        quotes: &[VendorQuote],
        means: Means,
        steps: &mut Vec<Step>,
    ) -> [Composite; 2] {
        let (settings, bond) = (self.settings, &mut self.bonds[quotes[0].bond]);
        let start = facts.placement.map_or(first_date, |placement| placement.max(first_date));
        let (day, age_days) = (date.num_days_from_ce(), (date - start).num_days().max(0) as u32);
        let is_domestic = settings.exclude_russian_domestic && facts.is_russian_domestic;
        let ([mut composite, mut best], mut has_exchange) = ([Composite::default(); 2], false);
        steps.clear();
        for &quote in quotes {
            let is_otc = quote.kind == VendorKind::Otc;
            let alert_pct = means.alert_pct(&quote, settings.alert_pct.get()).filter(|_| is_otc);
            let is_dropped = alert_pct.is_some() && !has_exchange && settings.drop_alerted_without_exchange;
            let days = bond.quoted_days(quote.vendor);
            let unusable =
                self.stop_list.refusal(date, &quote).or(quote.is_crossed().then_some(Verdict::Crossed));
            if unusable.is_none() {
                best = best.best_with(&quote);
            }
            let refusal = (quote.is_empty().then_some(Verdict::Empty))
                .or(is_domestic.then_some(Verdict::RussianDomestic))
                .or(unusable)
                .or_else(|| days.refusal(settings, day, age_days).filter(|_| is_otc))
                .or(is_dropped.then_some(Verdict::FarFromMean));
            if !quote.is_empty() {
                days.mark(day);
            }
            has_exchange |= !is_otc && refusal.is_none();
            let verdict = refusal.unwrap_or_else(|| composite.narrow(&quote));
            steps.push(Step { quote, verdict, alert_pct, after: composite });
        }
        [composite, best]
    }
}

impl QuotedBond<'_> {
    fn quoted_days(&mut self, vendor: u32) -> &mut QuotedDays {
        let at = self.quoted.iter().position(|&(own, _)| own == vendor).unwrap_or_else(|| {
            self.quoted.push((vendor, QuotedDays::default()));
            self.quoted.len() - 1
        });
        &mut self.quoted[at].1
    }
}
