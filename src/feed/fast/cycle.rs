//! Tells when a whole cycle of trade snapshots has passed.
//!
//! No packet marks a cycle's end. One has passed when a security's snapshot comes round again, with no
//! number missing in between.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::packet::{Security, TradeList};
use crate::event::Timestamp;

/// Beyond this, the search starts again.
const MAX_PACKETS: usize = 250_000;

/// A packet's sending time and number, which is the same on both lines.
pub(super) type Place = (Timestamp, u32);

/// What a whole cycle is sure to include.
#[derive(Clone, Copy, Debug)]
pub(super) struct Coverage {
    pub(super) trades_seq: u32,
    pub(super) began: Timestamp,
}

#[derive(Default)]
pub(super) struct Cycle {
    /// Whether each packet ends its snapshot, and the last packet of trades that it includes.
    packets: BTreeMap<Place, (bool, u32)>,
    /// Where each security's latest snapshot began.
    starts: FxHashMap<Security, Place>,
}

impl Cycle {
    /// Takes a readable packet. `next_free` passes over the numbers that heartbeats took since a time.
    pub(super) fn add(
        &mut self,
        place: Place,
        (list, trades_seq): (&TradeList, u32),
        next_free: impl Fn(u64, Timestamp) -> u64,
    ) -> Option<Coverage> {
        if self.packets.len().max(self.starts.len()) >= MAX_PACKETS {
            *self = Self::default();
        }
        self.packets.insert(place, (list.is_last, trades_seq));
        let start = list.is_first.then(|| self.starts.entry(list.security).or_insert(place))?;
        let earlier = Some(std::mem::replace(start, place.max(*start))).filter(|&earlier| earlier < place)?;
        let coverage = self.coverage(earlier, place, next_free)?;
        self.packets = self.packets.split_off(&place);
        Some(coverage)
    }

    fn coverage(
        &self,
        from: Place,
        to: Place,
        next_free: impl Fn(u64, Timestamp) -> u64,
    ) -> Option<Coverage> {
        let mut trades_seq = self.packets.get(&from)?.1;
        let packets = self.packets.range(from..=to);
        for ((&(sent, seq), &(is_last, included)), (&(_, next), _)) in packets.clone().zip(packets.skip(1)) {
            let follows = |seq: u64| seq == u64::from(next) || next_free(seq, sent) == u64::from(next);
            // Each cycle counts from 1.
            if !(follows(u64::from(seq) + 1) || is_last && follows(1)) {
                return None;
            }
            trades_seq = trades_seq.min(included);
        }
        // The numbers do not show that a cycle's last snapshot was lost.
        self.starts.values().all(|&start| start >= from).then_some(Coverage { trades_seq, began: from.0 })
    }
}
