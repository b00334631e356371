//! The kinds of bad data that are counted and survived.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What was wrong with an event. Its name in `quality.json` is the variant's, in snake case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fault {
    /// The row cannot be read, or holds an impossible price or size.
    MalformedRow,
    /// No terms were given for the symbol.
    UnknownBond,
    /// A cancel, change or fill names an order that is not in the book.
    UnknownOrder,
    /// An order enters under the id of a live one.
    DuplicateOrder,
    /// A fill or cancel is larger than what is left of its order.
    Overfill,
    /// A size is set for a price level that is made of orders.
    MixedFeed,
    /// The event is older than the one before it.
    TimeWentBack,
    /// The event belongs to a day that has been closed.
    AfterClose,
    /// A transaction left the best bid at or above the best ask.
    CrossedBook,
    /// The feed reported that it lost events.
    FeedGap,
    /// The book is at its limit of orders or price levels.
    BookFull,
    /// The event's time is far ahead, and the events after it fall back.
    TimeFarAhead,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::MalformedRow => "malformed row",
            Self::UnknownBond => "unknown bond",
            Self::UnknownOrder => "unknown order id",
            Self::DuplicateOrder => "repeated order id",
            Self::Overfill => "overfill",
            Self::MixedFeed => "level set over orders",
            Self::TimeWentBack => "time went back",
            Self::AfterClose => "event after the close",
            Self::CrossedBook => "book left crossed",
            Self::FeedGap => "gap in the feed",
            Self::BookFull => "book full",
            Self::TimeFarAhead => "time far ahead",
        })
    }
}

impl std::error::Error for Fault {}
