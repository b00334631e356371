//! One walk for L, straight from the book.

use std::cell::RefCell;
use std::ops::Range;

use super::{LiquiditySettings, ratio};
use crate::bond::YieldTable;
use crate::book::Book;
use crate::event::{Price, Qty, Side};

const RUN: usize = 16;

pub(crate) fn ratio_of_book(settings: &LiquiditySettings, book: &Book, table: &mut YieldTable) -> f64 {
    // The walk takes from both sides in turn.
    let table = RefCell::new(table);
    let (mut bids, mut asks) =
        (Yields::new(book.sizes(Side::Buy), &table), Yields::new(book.sizes(Side::Sell), &table));
    ratio(settings, &mut bids, &mut asks)
}

/// A side's sizes and yields. It works out a run of yields at a time: they overlap in the
/// processor, which they cannot do between the walk's unpredictable steps.
struct Yields<'a, 'b, S> {
    sizes: S,
    table: &'a RefCell<&'b mut YieldTable>,
    run: [(u64, f64); RUN],
    unread: Range<usize>,
}

impl<'a, 'b, S: ExactSizeIterator<Item = (Price, Qty)>> Yields<'a, 'b, S> {
    #[inline(always)]
    fn new(sizes: S, table: &'a RefCell<&'b mut YieldTable>) -> Self {
        Self { sizes, table, run: [(0, 0.0); RUN], unread: 0..0 }
    }

    /// False at the side's end.
    #[inline(never)]
    fn refill(&mut self) -> bool {
        let (mut table, mut count) = (self.table.borrow_mut(), 0);
        while count == 0 && self.sizes.len() > 0 {
            for (price, qty) in self.sizes.by_ref().take(RUN) {
                // A price without a size is written over, which takes no branch.
                self.run[count % RUN] = (qty.0, table.yield_pct(price));
                count += usize::from(qty.0 > 0);
            }
        }
        self.unread = 0..count;
        count > 0
    }
}

impl<S: ExactSizeIterator<Item = (Price, Qty)>> Iterator for Yields<'_, '_, S> {
    type Item = (u64, f64);

    #[inline(always)]
    fn next(&mut self) -> Option<(u64, f64)> {
        if self.unread.is_empty() && !self.refill() {
            return None;
        }
        Some(self.run[self.unread.next()? % RUN])
    }
}
