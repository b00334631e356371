//! The exact intraday maximum of L, without a walk of the book on most events.
//!
//! In an uncrossed book a removal cannot raise L, and `v` bonds added raise it by at most `v` over
//! their spread to the best opposite yield. Adding those amounts to the last walk's result gives
//! a ceiling on L. While the ceiling is under the maximum, there is no new maximum to find.

use serde::{Deserialize, Serialize};

use super::{LiquiditySettings, ratio};
use crate::bond::YieldTable;
use crate::book::{Book, Change, Resize};
use crate::event::{Side, Timestamp};

/// A maximum must beat the last one by more than rounding, or it would depend on which walks
/// were skipped.
const ROUNDING: f64 = 1.0 + 1e-12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Maximum {
    value: f64,
    time: Option<Timestamp>,
    ceiling: f64,
    /// The one level that the open transaction has enlarged.
    growth: Option<Resize>,
    /// Rounded yields and a limited depth both break the ceiling's premise.
    always_walks: bool,
    settings: LiquiditySettings,
    /// The yields of the bids, between the two halves of a walk.
    bids: Vec<(u64, f64)>,
}

impl Maximum {
    pub(crate) fn new(settings: LiquiditySettings) -> Self {
        let always_walks = settings.max_levels.is_some() || settings.yield_decimals.is_some();
        Self { value: 0.0, time: None, ceiling: 0.0, growth: None, always_walks, settings, bids: Vec::new() }
    }

    pub(crate) fn value(&self) -> f64 {
        self.value
    }

    pub(crate) fn time(&self) -> Option<Timestamp> {
        self.time
    }

    #[inline]
    pub(crate) fn note(&mut self, change: Change) {
        match change {
            Change::None => {}
            Change::One(resize) if resize.after <= resize.before => {}
            Change::One(resize) if self.growth.is_none() => self.growth = Some(resize),
            Change::One(_) | Change::Many => self.forget(),
        }
    }

    /// Gives up the ceiling, as when a book has been crossed.
    #[inline]
    pub(crate) fn forget(&mut self) {
        self.ceiling = f64::INFINITY;
    }

    /// Ends a transaction in a sound book, and says whether L may be above its maximum.
    #[inline]
    pub(crate) fn may_have_risen(
        &mut self,
        book: &Book,
        yields: &mut YieldTable,
        was_one_event: bool,
    ) -> bool {
        if let Some(Resize { side, price, before, after }) = self.growth.take() {
            let mut added = after.0 - before.0;
            if !was_one_event {
                // Only what an aggressor has left behind can count.
                added = added.min(book.qty_at(side, price).0);
            }
            if let Some(opposite) = book.best(side.opposite()).filter(|_| added > 0) {
                let spread_pct = (yields.yield_pct(price) - yields.yield_pct(opposite)).abs();
                self.ceiling += added as f64 / spread_pct;
            }
        }
        self.always_walks || self.ceiling > self.value || self.ceiling.is_nan()
    }

    /// Walks the book. Gives L, and whether it is a new maximum.
    pub(crate) fn measure(&mut self, time: Timestamp, book: &Book, yields: &mut YieldTable) -> (f64, bool) {
        self.bids.clear();
        self.bids.extend(book.levels(Side::Buy).map(|level| (level.qty.0, yields.yield_pct(level.price))));
        let asks = book.levels(Side::Sell).map(|level| (level.qty.0, yields.yield_pct(level.price)));
        let l = ratio(&self.settings, self.bids.iter().copied(), asks);
        self.ceiling = l;
        let is_record = l > self.value * ROUNDING;
        if is_record {
            (self.value, self.time) = (l, Some(time));
        }
        (l, is_record)
    }
}
