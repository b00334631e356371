//! What is known of lost trades, and of the snapshots that bring them back.

use std::collections::VecDeque;

use crate::event::{NANOS_PER_SECOND, Timestamp};
use crate::feed::fast::cycle::{Coverage, Cycle};
use crate::feed::fast::packet::{Entry, Trade};

/// A cycle that begins this long after a loss covers it, even if the lost numbers were only heartbeats.
const COVERED_AFTER_NS: i64 = NANOS_PER_SECOND;

/// What starts afresh with the numbers of the trades feed.
#[derive(Default)]
pub(super) struct Recovery {
    /// The latest that no whole cycle has covered.
    pub(super) loss: Option<Loss>,
    pub(super) cycle: Cycle,
    pub(super) last_cycle: Option<Coverage>,
    pub(super) waiting: VecDeque<Found>,
}

/// Trades may be missing up to this packet of their feed, and this time.
#[derive(Clone, Copy)]
pub(super) struct Loss {
    pub(super) trades_seq: u32,
    pub(super) time: Timestamp,
}

/// An uncounted trade of a snapshot, which the trades feed may yet bring.
pub(super) struct Found {
    /// It has the snapshot's time.
    pub(super) entry: Entry<Trade>,
    pub(super) trades_seq: u32,
    pub(super) is_recent: bool,
}

impl Loss {
    pub(super) fn is_covered_by(self, cycle: Coverage) -> bool {
        cycle.trades_seq >= self.trades_seq || cycle.began.ns_since(self.time) >= COVERED_AFTER_NS
    }
}
