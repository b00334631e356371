//! Vendors and their quotes.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::event::Price;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum VendorKind {
    Exchange,
    Otc,
}

/// Gives each vendor's name a dense number. No result depends on the numbers.
#[derive(Debug, Default)]
pub(crate) struct Vendors {
    names: Vec<String>,
    numbers: FxHashMap<String, u32>,
}

impl Vendors {
    pub(crate) fn find(&self, name: &str) -> Option<u32> {
        self.numbers.get(name).copied()
    }

    pub(crate) fn number(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| {
            let number = self.names.len() as u32;
            self.names.push(name.to_owned());
            self.numbers.insert(name.to_owned(), number);
            number
        })
    }

    pub(crate) fn name(&self, number: u32) -> &str {
        &self.names[number as usize]
    }
}

/// One vendor's closing quote of one bond.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VendorQuote {
    /// The bond's place in the list of bonds.
    pub(crate) bond: usize,
    pub(crate) vendor: u32,
    pub(crate) kind: VendorKind,
    /// An exchange's rank. The lowest goes first, and one with none last.
    pub(crate) priority: Option<u16>,
    pub(crate) bid: Option<Price>,
    pub(crate) ask: Option<Price>,
}

impl VendorQuote {
    pub(super) fn is_empty(&self) -> bool {
        self.bid.is_none() && self.ask.is_none()
    }

    pub(crate) fn is_crossed(&self) -> bool {
        self.bid.zip(self.ask).is_some_and(|(bid, ask)| bid > ask)
    }

    /// Exchanges by priority, then OTC vendors by descending bid (2.3). Ties go to the lower ask,
    /// and then by name.
    pub(super) fn turn(&self, other: &Self, vendors: &Vendors) -> Ordering {
        let key = |quote: &Self| {
            let priority = quote.priority.filter(|_| quote.kind == VendorKind::Exchange);
            let ask = quote.ask.unwrap_or(Price(i64::MAX));
            (quote.kind, priority.map_or(u32::MAX, u32::from), std::cmp::Reverse(quote.bid), ask)
        };
        key(self).cmp(&key(other)).then_with(|| vendors.name(self.vendor).cmp(vendors.name(other.vendor)))
    }
}
