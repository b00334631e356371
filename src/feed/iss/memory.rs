//! What a run remembers of earlier responses, so that only news becomes events.

use std::collections::VecDeque;

use chrono::NaiveDate;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bond::Bond;
use crate::event::Instrument;

/// Twenty pages of trades, of 5,000 rows each.
const REMEMBERED_TRADES: usize = 100_000;

/// The latest trades of a run. Responses that are fetched one after another repeat some.
#[derive(Default)]
pub(in crate::feed) struct SeenTrades {
    set: FxHashSet<(Instrument, u64)>,
    oldest_first: VecDeque<(Instrument, u64)>,
}

impl SeenTrades {
    pub(super) fn is_new(&mut self, trade: (Instrument, u64)) -> bool {
        if !self.set.insert(trade) {
            return false;
        }
        self.oldest_first.push_back(trade);
        if let Some(oldest) = self.oldest_first.pop_front_if(|_| self.set.len() > REMEMBERED_TRADES) {
            self.set.remove(&oldest);
        }
        true
    }
}

/// What the run's earlier snapshots said.
#[derive(Default)]
pub(in crate::feed) struct Board {
    pub(super) terms: FxHashMap<Instrument, Bond>,
    pub(super) trading: FxHashMap<Instrument, Trading>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Trading {
    pub(super) day: NaiveDate,
    pub(super) in_auction: bool,
    pub(super) volume: u64,
    pub(super) value_rub: f64,
}
