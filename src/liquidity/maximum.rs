//! The exact intraday maximum of L, without a walk of the book on most events.
//!
//! In an uncrossed book a removal cannot raise L, and `v` bonds added raise it by at most `v` over
//! their spread to the best opposite yield. Adding those amounts to the last walk's result gives
//! a ceiling on L. While the ceiling is under the maximum, there is no new maximum to find.
//! When it gets there, a walk of the top of the book most often brings it down again.
//! In a crossed book a removal can raise L, so there the caller gives up the ceiling each time.

use serde::{Deserialize, Serialize};

use super::LiquiditySettings;
use super::depth::{Depth, TOP_LEVELS};
use crate::bond::{SpreadFloor, YieldTable};
use crate::book::{Book, Change, Resize};
use crate::event::{Side, Timestamp};

/// A maximum must beat the last one by more than rounding, or it would depend on which walks
/// were skipped.
const ROUNDING: f64 = 1.0 + 1e-12;
/// In a book with no more levels than this, a walk of the top saves too little.
const DEEP_LEVELS: usize = 3 * TOP_LEVELS;
/// A ceiling any closer to the maximum would reach it again within a few events.
const LASTING_SHARE: f64 = 0.95;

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
            always_walks: !settings.is_whole(),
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
            Change::One(resize) if resize.after <= resize.before => {
                // Only what an aggressor leaves behind can count.
                if let Some(growth) = &mut self.growth
                    && (growth.side, growth.price) == (resize.side, resize.price)
                {
                    growth.after = resize.after;
                }
            }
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
    pub(crate) fn may_have_risen(&mut self, book: &Book, shared: Option<&mut Depth>) -> bool {
        if let Some(Resize { side, price, before, after }) = self.growth.take() {
            shared
                .filter(|_| !self.always_walks)
                .unwrap_or(&mut self.depth)
                .keep_room(book.level_count(side));
            let added = after.0.saturating_sub(before.0);
            if let Some(opposite) = book.best(side.opposite()).filter(|_| added > 0) {
                self.ceiling += added as i64 as f64 / self.spread_floor.between(price, opposite);
            }
        }
        self.always_walks | (self.ceiling > self.value) | self.ceiling.is_nan()
    }

    /// Gives L, and whether it is a new maximum. Unless it `streams` L, it gives nothing where the top of
    /// the book shows that there is none.
    pub(crate) fn measure(
        &mut self,
        time: Timestamp,
        book: &Book,
        yields: &mut YieldTable,
        streams: bool,
        mut shared: Option<&mut Depth>,
    ) -> Option<(f64, bool)> {
        if let Some(ask) = book.best(Side::Sell).filter(|_| !streams && !self.always_walks) {
            self.spread_floor.keep_above(ask, yields.flows());
            let is_deep = book.level_count(Side::Buy) + book.level_count(Side::Sell) > DEEP_LEVELS;
            if is_deep && !self.is_followed && !book.is_crossed() {
                let depth = shared.as_deref_mut().unwrap_or(&mut self.depth);
                self.ceiling = depth.ratio_of_top(&self.settings, book, yields);
                if self.ceiling < self.value * LASTING_SHARE {
                    return None;
                }
            }
        }
        let l = self.ratio(book, yields, shared);
        self.ceiling = l;
        let is_record = l > self.value * ROUNDING;
        if is_record {
            (self.value, self.time) = (l, Some(time));
        }
        Some((l, is_record))
    }

    /// The present L, which leaves the maximum as it is.
    pub(crate) fn ratio(&mut self, book: &Book, yields: &mut YieldTable, shared: Option<&mut Depth>) -> f64 {
        match shared.filter(|_| !self.always_walks && !self.is_followed) {
            Some(shared) => shared.ratio(&self.settings, book, yields, false),
            None => {
                self.depth.ratio(&self.settings, book, yields, std::mem::replace(&mut self.is_followed, true))
            }
        }
    }
}
