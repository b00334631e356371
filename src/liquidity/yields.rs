//! A side's sizes and yields for one walk, straight from the book.

use std::cell::RefCell;

use crate::bond::YieldTable;
use crate::event::{Price, Qty};

const RUN: usize = 16;

/// It works out a run of yields at a time. They overlap in the processor, which they cannot do
/// between the walk's unpredictable steps.
pub(super) struct Yields<'a, 'b, R> {
    runs: R,
    table: &'a RefCell<&'b mut YieldTable>,
    ready: [(u64, f64); RUN],
    unread: std::ops::Range<usize>,
}

impl<'a, 'b, R: Iterator<Item = ([(Price, Qty); RUN], usize)>> Yields<'a, 'b, R> {
    pub(super) fn new(runs: R, table: &'a RefCell<&'b mut YieldTable>) -> Self {
        Self { runs, table, ready: [(0, 0.0); RUN], unread: 0..0 }
    }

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
