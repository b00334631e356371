//! The instruments' symbols, and the terms known for each symbol.

use std::borrow::Cow;
use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::bond::Bond;
use crate::event::Instrument;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Registry {
    /// Each bond as it was known on `date`. One whose first row is later is not here.
    pub(super) terms: BTreeMap<String, Bond>,
    /// The whole history of those bonds that have one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    dated: BTreeMap<String, Bond>,
    /// A feed's terms of those bonds whose first row has a date.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    fallbacks: BTreeMap<String, Bond>,
    /// The last trading day to be opened.
    #[serde(default)]
    date: Option<NaiveDate>,
    symbols: Vec<String>,
    instruments: BTreeMap<String, Instrument>,
    /// By instrument, so that a row of an unknown bond costs no search.
    has_terms: Vec<bool>,
}

impl Registry {
    pub(super) fn register(&mut self, symbol: &str) -> Instrument {
        *self.instruments.entry(symbol.to_owned()).or_insert_with(|| {
            self.symbols.push(symbol.to_owned());
            self.has_terms.push(self.terms.contains_key(symbol));
            Instrument(self.symbols.len() as u32 - 1)
        })
    }

    pub(super) fn describe(&mut self, bond: Bond) {
        let symbol = bond.symbol.clone();
        if bond.is_dated() {
            let date = self.date.unwrap_or(NaiveDate::MIN);
            let known = bond.on(date).or_else(|| self.fallbacks.get(&symbol)?.on(date));
            self.set(&symbol, known.map(Cow::into_owned));
            self.dated.insert(symbol, bond);
        } else {
            self.dated.remove(&symbol);
            self.set(&symbol, Some(bond));
        }
    }

    /// Each bond with all its rows, for what looks back past the open day.
    pub(super) fn histories(&self) -> BTreeMap<String, Bond> {
        self.terms.iter().chain(&self.dated).map(|(symbol, bond)| (symbol.clone(), bond.clone())).collect()
    }

    pub(super) fn describe_as_fallback(&mut self, bond: Bond) {
        if let Some(given) = self.dated.get(&bond.symbol).filter(|given| given.valid_from.is_some()).cloned()
        {
            self.fallbacks.insert(bond.symbol.clone(), bond);
            self.describe(given);
        }
    }

    /// Keeps only the symbols and their numbers.
    #[cfg(feature = "files")]
    pub(super) fn forget_terms(&mut self) {
        (self.terms, self.dated, self.fallbacks) = Default::default();
        self.has_terms.fill(false);
    }

    /// Brings the terms to a trading day.
    pub(super) fn open(&mut self, date: NaiveDate) {
        self.date = Some(date);
        std::mem::take(&mut self.dated).into_values().for_each(|bond| self.describe(bond));
    }

    fn set(&mut self, symbol: &str, terms: Option<Bond>) {
        if let Some(instrument) = self.instruments.get(symbol) {
            self.has_terms[instrument.index()] = terms.is_some();
        }
        match terms {
            Some(terms) => self.terms.insert(symbol.to_owned(), terms),
            None => self.terms.remove(symbol),
        };
    }

    pub(super) fn find(&self, symbol: &str) -> Option<Instrument> {
        self.instruments.get(symbol).copied()
    }

    pub(super) fn symbols(&self) -> &[String] {
        &self.symbols
    }

    pub(super) fn is_registered(&self, instrument: Instrument) -> bool {
        instrument.index() < self.symbols.len()
    }

    /// Empty for an instrument that was never registered.
    pub(super) fn symbol(&self, instrument: Instrument) -> &str {
        self.symbols.get(instrument.index()).map_or("", String::as_str)
    }

    #[inline]
    pub(super) fn has_terms(&self, instrument: Instrument) -> bool {
        self.has_terms.get(instrument.index()) == Some(&true)
    }
}
