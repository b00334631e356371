//! The exact intraday maximum of L, without a walk of the book on most events.
//!
//! In an uncrossed book a removal cannot raise L, and `v` bonds added raise it by at most `v` over
//! their spread to the best opposite yield. Adding those amounts to the last walk's result gives
//! a ceiling on L. While the ceiling is under the maximum, there is no new maximum to find.
//! In a crossed book a removal can raise L, so there the caller gives up the ceiling each time.

use serde::{Deserialize, Serialize};

use super::LiquiditySettings;
use super::depth::Depth;
use crate::bond::{SpreadFloor, YieldTable};
use crate::book::{Book, Change, Resize};
use crate::event::{Side, Timestamp};

/// A maximum must beat the last one by more than rounding, or it would depend on which walks
/// were skipped.
const ROUNDING: f64 = 1.0 + 1e-12;
const SPARE_LEVELS: usize = 32;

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
    /// The levels of a side that `depth` has room for. It grows with the book, so a late walk allocates nothing.
    #[serde(skip)]
    room: usize,
}

impl Maximum {
    pub(crate) fn new(settings: LiquiditySettings) -> Self {
        Self {
            value: 0.0,
            time: None,
            ceiling: 0.0,
            spread_floor: SpreadFloor::default(),
            growth: None,
            always_walks: !settings.is_whole(),
            settings,
            depth: Box::default(),
            is_followed: false,
            room: 0,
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
            self.keep_room(book.level_count(side));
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
        if let Some(ask) = book.best(Side::Sell).filter(|_| !streams && !self.always_walks) {
            self.spread_floor.keep_above(ask, yields.flows());
        }
        let l = self.ratio(book, yields);
        self.ceiling = l;
        let is_record = l > self.value * ROUNDING;
        if is_record {
            (self.value, self.time) = (l, Some(time));
        }
        (l, is_record)
    }

    /// The present L, which leaves the maximum as it is.
    pub(crate) fn ratio(&mut self, book: &Book, yields: &mut YieldTable) -> f64 {
        self.keep_room(book.level_count(Side::Buy).max(book.level_count(Side::Sell)));
        let is_followed = std::mem::replace(&mut self.is_followed, true);
        self.depth.ratio(&self.settings, book, yields, is_followed)
    }

    #[inline(always)]
    fn keep_room(&mut self, levels: usize) {
        if levels > self.room {
            self.add_room(levels);
        }
    }

    #[cold]
    fn add_room(&mut self, levels: usize) {
        self.room = levels * 3 / 2 + SPARE_LEVELS;
        self.depth.reserve(self.room);
    }
}
