//! A book's levels with their yields, laid out for the walk.
//!
//! While walks come close together it follows the book's changes. Otherwise it copies the book anew.

use fearless_simd::{Level, Simd, dispatch};

use super::merge::{ratio_by_eights, ratio_by_ones};
use super::steps::Steps;
use super::{LiquiditySettings, ratio};
use crate::bond::YieldTable;
use crate::book::{Book, Change, Resize, prefetch};
use crate::event::Side;

#[cfg(test)]
mod tests;

/// Following one change costs about as much as copying this many levels.
const LEVELS_PER_CHANGE: usize = 16;
/// What a copy costs beside its levels, in changes.
const MIN_PENDING: usize = 4;
/// Of each side, for a ceiling on L. With fewer it is too often above the maximum.
pub(super) const TOP_LEVELS: usize = 24;
const SPARE_LEVELS: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Depth {
    simd: Level,
    /// Whether the walk takes eight steps at a time.
    takes_eights: bool,
    sides: [Steps; 2],
    /// What the book has had since `sides` was a copy of it.
    pending: Vec<Resize>,
    max_pending: usize,
    /// The L of `sides`.
    l: f64,
    /// The levels of a side that it has room for.
    room: usize,
}

impl Default for Depth {
    fn default() -> Self {
        let simd = Level::new();
        let (sides, pending) = Default::default();
        Self {
            simd,
            takes_eights: shuffles_whole_vectors(simd),
            sides,
            pending,
            max_pending: 0,
            l: 0.0,
            room: 0,
        }
    }
}

impl Depth {
    /// False if it has lost track of the book.
    #[inline]
    pub(super) fn note(&mut self, change: Change) -> bool {
        match change {
            Change::None => true,
            Change::One(resize) if self.pending.len() < self.max_pending => {
                self.pending.push(resize);
                true
            }
            _ => false,
        }
    }

    /// Grows with a side of the book, so that a late walk allocates nothing.
    #[inline(always)]
    pub(super) fn keep_room(&mut self, levels: usize) {
        if levels > self.room {
            self.add_room(levels);
        }
    }

    #[cold]
    fn add_room(&mut self, levels: usize) {
        self.room = levels * 3 / 2 + SPARE_LEVELS;
        // Within a transaction a side can be longer than at its end.
        let changes = max_pending(2 * self.room);
        self.pending.reserve_exact(changes.saturating_sub(self.pending.len()));
        self.sides.iter_mut().for_each(|steps| steps.reserve(self.room + changes));
    }

    /// L of `book`. `is_followed` says that every change since the last call has been noted.
    pub(super) fn ratio(
        &mut self,
        settings: &LiquiditySettings,
        book: &Book,
        yields: &mut YieldTable,
        is_followed: bool,
    ) -> f64 {
        self.keep_room(book.level_count(Side::Buy).max(book.level_count(Side::Sell)));
        if !is_followed {
            book.prefetch_levels();
            self.copy(book, yields, usize::MAX);
        }
        self.walk(settings, yields, is_followed)
    }

    /// L as if all deeper size stood at each side's last top level. In an uncrossed book that is no less
    /// than L. The next call of [`Self::ratio`] cannot follow on from it.
    pub(super) fn ratio_of_top(
        &mut self,
        settings: &LiquiditySettings,
        book: &Book,
        yields: &mut YieldTable,
    ) -> f64 {
        self.copy(book, yields, TOP_LEVELS);
        self.walk(settings, yields, false)
    }

    fn copy(&mut self, book: &Book, yields: &YieldTable, most: usize) {
        book.best(Side::Buy).into_iter().for_each(|price| prefetch(yields.address(price)));
        self.pending.clear();
        for side in Side::BOTH {
            self.sides[side as usize].copy(book, side, most);
        }
    }

    fn walk(&mut self, settings: &LiquiditySettings, yields: &mut YieldTable, is_followed: bool) -> f64 {
        dispatch!(self.simd, simd => {
            if !is_followed {
                for side in Side::BOTH {
                    self.sides[side as usize].find_yields(simd, side, yields);
                }
            }
            let may_differ = !is_followed || self.catch_up(simd, yields);
            let [bids, asks] = &self.sides;
            self.max_pending = max_pending(bids.len() + asks.len());
            if may_differ {
                self.l = match (settings.is_whole(), self.takes_eights) {
                    (true, true) => ratio_by_eights(simd, bids, asks),
                    (true, false) => ratio_by_ones(bids, asks),
                    (false, _) => ratio(settings, bids.levels(), asks.levels()),
                };
            }
        });
        self.l
    }

    /// False if every change lies deeper than the other side reaches, which leaves L as it was.
    #[inline(always)]
    fn catch_up<S: Simd>(&mut self, simd: S, yields: &mut YieldTable) -> bool {
        let mut is_reached = false;
        for &resize in &self.pending {
            let ahead = self.sides[resize.side as usize].resize(simd, resize, yields);
            is_reached |= ahead < self.sides[resize.side.opposite() as usize].total();
        }
        self.pending.clear();
        is_reached
    }
}

fn max_pending(levels: usize) -> usize {
    MIN_PENDING + levels / LEVELS_PER_CHANGE
}

/// Where a shuffle of eight lanes takes many instructions, single steps are faster.
#[cfg(target_arch = "x86_64")]
fn shuffles_whole_vectors(simd: Level) -> bool {
    simd.as_avx512().is_some()
}

#[cfg(not(target_arch = "x86_64"))]
fn shuffles_whole_vectors(_: Level) -> bool {
    false
}
