//! One book's snapshot, put together from packets that come in any order.

use std::collections::BTreeMap;

use super::packet::{Fragment, Order};
use crate::event::{NANOS_PER_SECOND, Timestamp};

/// Orders and packets that are kept for one snapshot. Beyond this, collecting starts again.
const MAX_ITEMS: usize = 250_000;

/// Packets further apart are of different cycles, which number their packets differently.
const MAX_SPAN_NS: i64 = 5 * NANOS_PER_SECOND;

#[derive(Debug)]
pub(super) struct Snapshot {
    pub(super) rpt_seq: u32,
    pub(super) orders: Vec<Order>,
}

#[derive(Debug, Default)]
pub(super) struct Fragments {
    by_seq: BTreeMap<u32, (Timestamp, Fragment)>,
    first_sent: Option<Timestamp>,
    items: usize,
}

impl Fragments {
    /// Gives the snapshot when this fragment completes it. `next_free` passes over the numbers that
    /// heartbeats have taken since a time.
    pub(super) fn add(
        &mut self,
        (seq, sent): (u32, Timestamp),
        fragment: Fragment,
        next_free: impl Fn(u64, Timestamp) -> u64,
    ) -> Option<Snapshot> {
        let items = 1 + fragment.orders.as_ref().ok()?.len();
        let version = |fragment: &Fragment| (fragment.rpt_seq, fragment.orders_seq);
        let is_same =
            self.by_seq.values().next().is_some_and(|(_, known)| version(known) == version(&fragment));
        let is_near = self.first_sent.is_some_and(|first| sent.ns_since(first) <= MAX_SPAN_NS);
        if !is_same || !is_near || self.items > MAX_ITEMS {
            *self = Self { first_sent: Some(sent), ..Self::default() };
        }
        if self.by_seq.insert(seq, (sent, fragment)).is_none() {
            self.items += items;
        }
        self.take_whole(next_free)
    }

    fn take_whole(&mut self, next_free: impl Fn(u64, Timestamp) -> u64) -> Option<Snapshot> {
        let (_, (_, first)) = self.by_seq.first_key_value()?;
        let (_, (_, last)) = self.by_seq.last_key_value()?;
        let mut pairs = self.by_seq.iter().zip(self.by_seq.keys().skip(1));
        let follows = |((&seq, &(sent, _)), &next): ((&u32, &(Timestamp, Fragment)), &u32)| {
            next == seq + 1 || next_free(u64::from(seq) + 1, sent) == u64::from(next)
        };
        if !first.is_first || !last.is_last || !pairs.all(follows) {
            return None;
        }
        let rpt_seq = first.rpt_seq;
        let parts = std::mem::take(self).by_seq;
        // Two cycles may happen to adjoin.
        if parts.values().skip(1).any(|(_, part)| part.is_first) {
            return None;
        }
        let orders = parts.into_values().flat_map(|(_, part)| part.orders).flatten().collect();
        Some(Snapshot { rpt_seq, orders })
    }
}
