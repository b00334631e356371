//! The instruments' symbols, and the terms known for each symbol.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::bond::Bond;
use crate::event::Instrument;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Registry {
    pub(super) terms: BTreeMap<String, Bond>,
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
        if let Some(instrument) = self.instruments.get(&bond.symbol) {
            self.has_terms[instrument.index()] = true;
        }
        self.terms.insert(bond.symbol.clone(), bond);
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
