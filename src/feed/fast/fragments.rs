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
    pub(super) in_auction: bool,
    pub(super) orders: Vec<Order>,
}

#[derive(Debug, Default)]
pub(super) struct Fragments {
    by_seq: BTreeMap<u32, Fragment>,
    first_sent: Option<Timestamp>,
    items: usize,
}

impl Fragments {
    /// Gives the snapshot when this fragment completes it.
    pub(super) fn add(&mut self, seq: u32, sent: Timestamp, fragment: Fragment) -> Option<Snapshot> {
        let items = 1 + fragment.orders.as_ref().ok()?.len();
        let version = |fragment: &Fragment| (fragment.rpt_seq, fragment.orders_seq);
        let is_same = self.by_seq.values().next().is_some_and(|known| version(known) == version(&fragment));
        let is_near = self.first_sent.is_some_and(|first| sent.ns_since(first) <= MAX_SPAN_NS);
        if !is_same || !is_near || self.items > MAX_ITEMS {
            *self = Self { first_sent: Some(sent), ..Self::default() };
        }
        if self.by_seq.insert(seq, fragment).is_none() {
            self.items += items;
        }
        self.take_whole()
    }

    fn take_whole(&mut self) -> Option<Snapshot> {
        let (first_seq, first) = self.by_seq.first_key_value()?;
        let (last_seq, last) = self.by_seq.last_key_value()?;
        if !first.is_first || !last.is_last || (last_seq - first_seq) as usize != self.by_seq.len() - 1 {
            return None;
        }
        let rpt_seq = first.rpt_seq;
        let parts = std::mem::take(self).by_seq;
        // Two cycles may happen to adjoin.
        if parts.values().skip(1).any(|part| part.is_first) {
            return None;
        }
        let in_auction = parts.values().all(|part| part.in_auction);
        let orders = parts.into_values().flat_map(|part| part.orders).flatten().collect();
        Some(Snapshot { rpt_seq, in_auction, orders })
    }
}
