//! A receiver's counters, which any thread may read.

use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Debug, Default)]
pub(crate) struct Health {
    /// Datagrams received, of every kind.
    pub(crate) packets: Counter,
    /// Packets of orders or trades that had come already, or came too late.
    pub(crate) duplicates: Counter,
    /// Runs of packets that came on neither line.
    pub(crate) gaps: Counter,
    /// Packets and entries that could not be read.
    pub(crate) malformed: Counter,
    /// Entries and snapshot packets of boards that are not read.
    pub(crate) other_boards: Counter,
    /// Books that are now kept out of the curve and of L, because of a gap or a late join.
    pub(crate) books_awaiting_recovery: Counter,
    /// Trades that were counted from snapshots.
    pub(crate) recovered_trades: Counter,
    /// 1 from a loss of trades until a whole cycle of their snapshots has passed, and otherwise 0.
    pub(crate) losses_of_trades: Counter,
}

#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    pub(super) fn raise(&self) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn lower(&self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
