//! What a run remembers of earlier responses, so that only news becomes events.

use std::collections::VecDeque;

use chrono::NaiveDate;
use rustc_hash::{FxHashMap, FxHashSet};

use super::totals::Totals;
use crate::bond::Bond;
use crate::event::{Instrument, Mode, Timestamp};
use crate::reference::boards;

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

/// What the run's earlier responses said.
#[derive(Default)]
pub(in crate::feed) struct Board {
    pub(super) terms: FxHashMap<Instrument, Bond>,
    pub(in crate::feed) totals: Totals,
    /// The date of the last snapshot's `dataversion`, if its rows were of an earlier trading day.
    pub(in crate::feed) left_over_on: Option<NaiveDate>,
    /// Of the last reply of the curve route.
    pub(in crate::feed) curve_time: Option<Timestamp>,
    /// The rank of the best board that each bond has been seen on, and the date.
    homes: FxHashMap<String, (NaiveDate, usize)>,
}

impl Board {
    /// Whether the bond's book is read from `board`: a main one, and the best so far on `date`.
    pub(super) fn takes_book(&mut self, symbol: &str, board: boards::Board, date: NaiveDate) -> bool {
        if board.mode != Mode::Main || board == boards::Board::UNNAMED {
            return board.mode == Mode::Main;
        }
        let home = self.homes.entry(symbol.to_owned()).or_insert((date, board.rank));
        if date > home.0 || board.rank < home.1 {
            *home = (date, board.rank);
        }
        home.1 == board.rank
    }
}
