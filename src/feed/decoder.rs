//! The interface of every format: bytes in, events out.

use super::output::Output;
use crate::error::{Error, Result};
use crate::event::{Action, OrderId, Price, Qty, Side};

/// Turns one file or connection into events. It does no I/O, and what it writes does not depend
/// on where the bytes were cut.
pub(crate) trait Decoder: Send {
    /// Decodes the whole records at the start of `input`, and says how many bytes they took. The
    /// next call gets the rest again, with more behind it. With `at_end`, it takes everything.
    ///
    /// A bad record becomes a note. An error means that reading cannot go on.
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize>;

    /// Names the record that was next when more bytes could not be had, as in a packed file that is cut.
    fn place_error(&self, error: Error) -> Error {
        error
    }
}

/// A new order. One with no limit is a market order.
#[inline]
pub(super) fn entry(side: Side, order: OrderId, limit: Price, qty: Qty) -> Action {
    match limit {
        Price(0) => Action::Market { side, order, qty },
        price => Action::Add { side, order, price, qty },
    }
}
