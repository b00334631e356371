//! The exact intraday maximum of L, without a walk of the book on most events.
//!
//! In an uncrossed book a removal cannot raise L, and `v` bonds added raise it by at most `v` over
//! their spread to the best opposite yield. Adding those amounts to the last walk's result gives
//! a ceiling on L. While the ceiling is under the maximum, there is no new maximum to find.
//! In a crossed book a removal can raise L, so there the caller gives up the ceiling each time.

use serde::{Deserialize, Serialize};

use super::depth::Depth;
use super::{LiquiditySettings, ratio, ratio_of_book};
use crate::bond::{SpreadFloor, YieldTable};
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
    #[serde(skip)]
    spread_floor: SpreadFloor,
    /// The one level that the open transaction has enlarged.
    growth: Option<Resize>,
    /// Rounded yields and a limited depth both break the ceiling's premise.
    always_walks: bool,
    settings: LiquiditySettings,
    #[serde(skip)]
    depth: Box<Depth>,
    /// Whether `depth` has been told of every change since the last walk.
    #[serde(skip)]
    is_followed: bool,
}

impl Maximum {
    pub(crate) fn new(settings: LiquiditySettings) -> Self {
        Self {
            value: 0.0,
            time: None,
            ceiling: 0.0,
            spread_floor: SpreadFloor::default(),
            growth: None,
            always_walks: settings.max_levels.is_some() || settings.yield_decimals.is_some(),
            settings,
            depth: Box::default(),
            is_followed: false,
        }
    }

    pub(crate) fn value(&self) -> f64 {
        self.value
    }

    pub(crate) fn time(&self) -> Option<Timestamp> {
        self.time
    }

    #[inline(always)]
    pub(crate) fn note(&mut self, change: Change) {
        if self.is_followed {
            self.is_followed = self.depth.note(change);
        }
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

    /// Gives up all that rests on the bond's cash flows.
    #[cfg(feature = "files")]
    pub(crate) fn forget_yields(&mut self) {
        (self.spread_floor, self.is_followed) = (SpreadFloor::default(), false);
        self.forget();
    }

    /// Ends a transaction in a book that counts for L, and says whether L may be above its maximum.
    #[inline(always)]
    pub(crate) fn may_have_risen(&mut self, book: &Book, was_one_event: bool) -> bool {
        if let Some(Resize { side, price, before, after }) = self.growth.take() {
            let mut added = after.0 - before.0;
            if !was_one_event {
                // Only what an aggressor has left behind can count.
                added = added.min(book.qty_at(side, price).0);
            }
            if let Some(opposite) = book.best(side.opposite()).filter(|_| added > 0) {
                self.ceiling += added as i64 as f64 / self.spread_floor.between(price, opposite);
            }
        }
        self.always_walks | (self.ceiling > self.value) | self.ceiling.is_nan()
    }

    /// Walks the book. Gives L, and whether it is a new maximum. `streams` says that the next
    /// transaction will take a walk too.
    pub(crate) fn measure(
        &mut self,
        time: Timestamp,
        book: &Book,
        yields: &mut YieldTable,
        streams: bool,
    ) -> (f64, bool) {
        let l = if streams || self.always_walks {
            self.walk_depth(book, yields)
        } else {
            self.walk_book(book, yields)
        };
        self.ceiling = l;
        let is_record = l > self.value * ROUNDING;
        if is_record {
            (self.value, self.time) = (l, Some(time));
        }
        (l, is_record)
    }

    fn walk_depth(&mut self, book: &Book, yields: &mut YieldTable) -> f64 {
        if std::mem::replace(&mut self.is_followed, true) {
            self.depth.catch_up(yields);
        } else {
            self.depth.copy(book, yields);
        }
        ratio(&self.settings, self.depth.side(Side::Buy), self.depth.side(Side::Sell))
    }

    fn walk_book(&mut self, book: &Book, yields: &mut YieldTable) -> f64 {
        self.is_followed = false;
        if let Some(ask) = book.best(Side::Sell) {
            self.spread_floor.keep_above(ask, yields.flows());
        }
        ratio_of_book(&self.settings, book, yields)
    }
}
