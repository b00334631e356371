//! A book's levels with their yields, laid out for the walk.

use crate::bond::YieldTable;
use crate::book::{Book, Change, Resize};
use crate::event::{Qty, Side};

/// A transaction that changes more levels than this has the book copied anew.
const MAX_PENDING: usize = 64;

#[derive(Clone, Copy, Debug)]
struct Step {
    rank: i64,
    qty: u64,
    yield_pct: f64,
}

/// When every transaction takes a walk, this follows the book's changes, so that each level's yield
/// is worked out once.
#[derive(Clone, Debug, Default)]
pub(super) struct Depth {
    /// Worst first, so that a change near the best price moves few steps.
    sides: [Vec<Step>; 2],
    /// What the book has had since `sides` was a copy of it.
    pending: Vec<Resize>,
}

impl Depth {
    /// False if it has lost track of the book.
    pub(super) fn note(&mut self, change: Change) -> bool {
        match change {
            Change::None => true,
            Change::One(resize) if self.pending.len() < MAX_PENDING => {
                self.pending.push(resize);
                true
            }
            _ => false,
        }
    }

    pub(super) fn copy(&mut self, book: &Book, yields: &mut YieldTable) {
        self.pending.clear();
        for (side, steps) in Side::BOTH.into_iter().zip(&mut self.sides) {
            steps.clear();
            steps.extend(book.levels_from(side, Qty(1)).map(|level| Step {
                rank: side.rank(level.price),
                qty: level.qty.0,
                yield_pct: yields.yield_pct(level.price),
            }));
            steps.reverse();
        }
    }

    pub(super) fn catch_up(&mut self, yields: &mut YieldTable) {
        for Resize { side, price, after, .. } in self.pending.drain(..) {
            let (steps, rank) = (&mut self.sides[side as usize], side.rank(price));
            match (steps.binary_search_by_key(&rank, |step| step.rank), after.0) {
                (Ok(at), 0) => drop(steps.remove(at)),
                (Ok(at), qty) => steps[at].qty = qty,
                (Err(_), 0) => {}
                (Err(at), qty) => steps.insert(at, Step { rank, qty, yield_pct: yields.yield_pct(price) }),
            }
        }
    }

    /// Each level's size and yield, best first.
    #[inline]
    pub(super) fn side(&self, side: Side) -> impl Iterator<Item = (u64, f64)> {
        self.sides[side as usize].iter().rev().map(|step| (step.qty, step.yield_pct))
    }
}
