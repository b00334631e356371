//! A price level, and a change to one.

use serde::{Deserialize, Serialize};

use crate::event::{Price, Qty, Side, Timestamp};

/// On one side of a book, so that a feed that never cancels cannot take all the memory.
pub(crate) const MAX_LEVELS: usize = 100_000;

/// All that rests at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Level {
    /// The price.
    pub price: Price,
    /// The total size.
    pub qty: Qty,
    /// Since when the level has existed without a break.
    pub since: Timestamp,
    /// How many orders it is made of. Zero in a feed without orders.
    pub orders: u32,
}

/// A level's size before and after an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Resize {
    pub(crate) side: Side,
    pub(crate) price: Price,
    pub(crate) before: Qty,
    pub(crate) after: Qty,
}
