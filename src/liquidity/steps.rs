//! One side of a book as flat arrays: each level's rank, its yield, and the size behind it.

use fearless_simd::i64x8;
use fearless_simd::prelude::*;

use super::ratio::LANES;
use crate::bond::YieldTable;
use crate::book::{Book, Resize};
use crate::event::{Price, Side};

/// The most levels that the walk reads at once.
pub(super) const WINDOW: usize = 2 * LANES;
/// What is behind the padding: less than behind any level.
const PAST_THE_END: i64 = -1;

/// Some levels in a row, the best last.
#[derive(Clone, Copy)]
pub(super) struct Window<'a> {
    pub(super) behind: &'a [i64],
    pub(super) yields_pct: &'a [f64],
}

/// The levels are worst first and count the size behind them, so a change near the best price
/// touches few. A window of padding comes first, so that one can end at any level.
#[derive(Clone, Debug, Default)]
pub(super) struct Steps {
    ranks: Vec<i64>,
    /// The size of all worse levels together.
    behind: Vec<i64>,
    /// The padding has NaN, which makes no spread.
    yields_pct: Vec<f64>,
    total: i64,
}

impl Steps {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.ranks.len() - WINDOW
    }

    #[inline(always)]
    pub(super) fn total(&self) -> i64 {
        self.total
    }

    /// The best of the worst `left` levels. Padding stands in for those that there are not.
    #[inline(always)]
    pub(super) fn window(&self, left: usize) -> Window<'_> {
        Window { behind: &self.behind[left..][..WINDOW], yields_pct: &self.yields_pct[left..][..WINDOW] }
    }

    /// Every level, without the padding.
    #[inline(always)]
    pub(super) fn whole(&self) -> Window<'_> {
        Window { behind: &self.behind[WINDOW..], yields_pct: &self.yields_pct[WINDOW..self.behind.len()] }
    }

    /// Each level's size and yield, best first.
    #[inline]
    pub(super) fn levels(&self) -> impl Iterator<Item = (u64, f64)> {
        let mut left = self.total;
        let Window { behind, yields_pct } = self.whole();
        let levels = behind.iter().zip(yields_pct).rev();
        levels.map(move |(&behind, &yield_pct)| {
            ((std::mem::replace(&mut left, behind) - behind) as u64, yield_pct)
        })
    }

    pub(super) fn reserve(&mut self, levels: usize) {
        let more = (WINDOW + levels).saturating_sub(self.ranks.len());
        self.ranks.reserve_exact(more);
        self.behind.reserve_exact(more);
        self.yields_pct.reserve_exact(more);
    }

    /// Copies the best `most` levels. The last of them gets the size of all that are left out.
    #[inline(always)]
    pub(super) fn copy(&mut self, book: &Book, side: Side, most: usize) {
        let len = WINDOW + book.level_count(side).min(most);
        // What is new is written over below, but for the padding.
        self.ranks.resize(len, i64::MIN);
        self.behind.resize(len, PAST_THE_END);
        self.yields_pct.resize(len, f64::NAN);
        let (ranks, behind) = (&mut self.ranks[WINDOW..len], &mut self.behind[WINDOW..len]);
        self.total = book.total(side).0 as i64;
        let (mut at, mut left) = (ranks.len().wrapping_sub(1), self.total);
        for (rank, qty) in book.ranked_sizes(side) {
            if at >= ranks.len() {
                break;
            }
            // A price without a size is written over, which takes no branch.
            left -= qty.0 as i64;
            (ranks[at], behind[at]) = (rank, left);
            at = at.wrapping_sub(usize::from(qty.0 > 0));
        }
        behind.iter_mut().take(1).for_each(|last| *last = 0);
    }

    /// Completes a copy.
    #[inline(always)]
    pub(super) fn find_yields<S: Simd>(&mut self, simd: S, side: Side, yields: &mut YieldTable) {
        // A rank's rank is the price.
        yields.fill(
            simd,
            &self.ranks[WINDOW..],
            |rank| Price(side.rank(Price(rank))),
            &mut self.yields_pct[WINDOW..],
        );
    }

    /// Gives the size that stands ahead of the level.
    #[inline(always)]
    pub(super) fn resize<S: Simd>(&mut self, simd: S, resize: Resize, yields: &mut YieldTable) -> i64 {
        let (rank, before, after) =
            (resize.side.rank(resize.price), resize.before.0 as i64, resize.after.0 as i64);
        self.total += after - before;
        let better = self.add_behind(simd, rank, after - before);
        let from_here = self.behind.get(better).copied().unwrap_or(self.total);
        if before == 0 && after > 0 {
            self.ranks.insert(better, rank);
            self.behind.insert(better, from_here - after);
            self.yields_pct.insert(better, yields.yield_pct(resize.price));
        } else if before > 0 && after == 0 {
            self.ranks.remove(better - 1);
            self.behind.remove(better - 1);
            self.yields_pct.remove(better - 1);
        }
        self.total - from_here
    }

    /// Puts `qty` behind each level that is better than `rank`, and gives the place of the first.
    #[inline(always)]
    fn add_behind<S: Simd>(&mut self, simd: S, rank: i64, qty: i64) -> usize {
        let mut better = self.ranks.len();
        for (ranks, behind) in self.ranks.rchunks_exact(LANES).zip(self.behind.rchunks_exact_mut(LANES)) {
            let is_better = i64x8::from_slice(simd, ranks).simd_gt(rank);
            let old = i64x8::from_slice(simd, behind);
            is_better.select(old + qty, old).store_slice(behind);
            better -= is_better.to_bitmask().count_ones() as usize;
            if ranks[0] <= rank {
                break;
            }
        }
        better
    }
}
