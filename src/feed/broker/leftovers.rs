//! Books and trades that wait for the feed to show which day it is in.

use std::collections::BTreeMap;

use super::bond::Sides;
use super::counted::Trade;
use crate::event::{Instrument, Timestamp};

#[derive(Default)]
pub(super) struct Leftovers {
    pub(super) books: BTreeMap<Instrument, (Timestamp, Sides)>,
    /// Each once, however many connections repeat it.
    pub(super) trades: BTreeMap<(Timestamp, Instrument, Option<u64>), Trade>,
}

impl Leftovers {
    pub(super) fn keep_book(&mut self, bond: Instrument, time: Timestamp, sides: &Sides) {
        self.books.insert(bond, (time, sides.clone()));
    }

    pub(super) fn forget_book(&mut self, bond: Instrument) {
        self.books.remove(&bond);
    }

    pub(super) fn keep_trade(&mut self, bond: Instrument, trade: &Trade) {
        self.trades.insert((trade.time, bond, trade.id), *trade);
    }
}
