//! One walk for L, straight from the book.

use std::cell::RefCell;

use super::{LiquiditySettings, ratio};
use crate::bond::YieldTable;
use crate::book::Book;
use crate::event::{Price, Qty, Side};

const RUN: usize = 16;

pub(crate) fn ratio_of_book(settings: &LiquiditySettings, book: &Book, table: &mut YieldTable) -> f64 {
    // The walk takes from both sides in turn.
    let table = RefCell::new(table);
    let [bids, asks] = Side::BOTH.map(|side| Yields {
        runs: book.runs(side),
        table: &table,
        ready: [(0, 0.0); RUN],
        unread: 0..0,
    });
    ratio(settings, bids, asks)
}

/// A side's sizes and yields. It works out a run of yields at a time: they overlap in the
/// processor, which they cannot do between the walk's unpredictable steps.
struct Yields<'a, 'b, R> {
    runs: R,
    table: &'a RefCell<&'b mut YieldTable>,
    ready: [(u64, f64); RUN],
    unread: std::ops::Range<usize>,
}

impl<R: Iterator<Item = ([(Price, Qty); RUN], usize)>> Yields<'_, '_, R> {
    #[inline(never)]
    fn refill(&mut self) -> Option<usize> {
        let (run, count) = self.runs.find(|&(_, count)| count > 0)?;
        let mut table = self.table.borrow_mut();
        for (ready, &(price, qty)) in self.ready.iter_mut().zip(&run[..count]) {
            *ready = (qty.0, table.yield_pct(price));
        }
        self.unread = 1..count;
        Some(0)
    }
}

impl<R: Iterator<Item = ([(Price, Qty); RUN], usize)>> Iterator for Yields<'_, '_, R> {
    type Item = (u64, f64);

    #[inline(always)]
    fn next(&mut self) -> Option<(u64, f64)> {
        let at = self.unread.next().or_else(|| self.refill())?;
        Some(self.ready[at % RUN])
    }
}
