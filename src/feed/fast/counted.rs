//! The trades that have been counted, so that a snapshot adds only the others.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use chrono::NaiveDate;
use rustc_hash::{FxHashMap, FxHashSet};

use super::fields::Text;
use crate::event::TradeId;

/// The next date's capture may be opened before the last is read to its end.
const MAX_DATES: usize = 2;

#[derive(Default)]
pub(crate) struct CountedTrades(BTreeMap<NaiveDate, FxHashMap<Text, FxHashSet<NonZeroU64>>>);

impl CountedTrades {
    /// Takes a trade that was counted before this run.
    pub(crate) fn restore(&mut self, date: NaiveDate, symbol: &str, id: TradeId) {
        if let Some(symbol) = Text::new(symbol) {
            self.insert(date, symbol, id);
        }
    }

    /// False if it was counted already.
    pub(super) fn insert(&mut self, date: NaiveDate, symbol: Text, id: TradeId) -> bool {
        if self.0.len() >= MAX_DATES && !self.has_date(date) {
            self.0.pop_first();
        }
        self.0.entry(date).or_default().entry(symbol).or_default().insert(id.0)
    }

    pub(super) fn contains(&self, date: NaiveDate, symbol: Text, id: TradeId) -> bool {
        self.0.get(&date).and_then(|symbols| symbols.get(&symbol)).is_some_and(|ids| ids.contains(&id.0))
    }

    pub(super) fn has_date(&self, date: NaiveDate) -> bool {
        self.0.contains_key(&date)
    }
}
