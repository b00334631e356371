//! One feed's packets from lines A and B, put in order with each taken once.
//!
//! It reads no clock. The wait for a missing packet is measured by the packets that arrive on any
//! feed meanwhile, and by the times that they were sent.

use std::collections::BTreeMap;
use std::ops::Range;

use super::packet::Packet;
use crate::event::{NANOS_PER_SECOND, Timestamp};

/// A missing packet is lost once both of these have passed...
const MIN_WAIT_PACKETS: u64 = 32;
pub(super) const MIN_WAIT_NS: i64 = NANOS_PER_SECOND / 10;
/// ...or this many packets in any time, which bounds how many are held.
const MAX_WAIT_PACKETS: u64 = 4_096;

/// No copy of a packet is sent this long after the packets that followed it.
const RESTART_AFTER_NS: i64 = NANOS_PER_SECOND;

/// How far the receiver has come, over all feeds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Progress {
    pub(super) packets: u64,
    pub(super) sent: Timestamp,
}

impl Progress {
    /// Nothing more will come.
    pub(super) const END: Self = Self { packets: u64::MAX, sent: Timestamp::MAX };
}

#[derive(Debug)]
pub(super) struct Released {
    /// The numbers just before the packet that never came. It is usually empty.
    pub(super) lost: Range<u64>,
    pub(super) packet: Packet,
}

#[derive(Debug, Default)]
pub(super) struct Arbiter {
    /// The number of the last packet released. Feeds count from 1.
    last_seq: u32,
    last_sent: Option<Timestamp>,
    /// Packets that are early, each with the count of packets at its arrival.
    held: BTreeMap<u32, (u64, Packet)>,
}

impl Arbiter {
    pub(super) fn last_seq(&self) -> u32 {
        self.last_seq
    }

    /// Whether packets wait for a missing one.
    pub(super) fn is_holding(&self) -> bool {
        !self.held.is_empty()
    }

    /// Whether the packet shows that the feed has begun to count again.
    pub(super) fn is_restarted_by(&self, packet: &Packet) -> bool {
        packet.seq <= self.last_seq
            && self.last_sent.is_some_and(|last| packet.sent.ns_since(last) > RESTART_AFTER_NS)
    }

    /// False if the packet is a copy, or comes after it was given up.
    pub(super) fn offer(&mut self, packet: Packet, now: Progress) -> bool {
        let is_new = packet.seq > self.last_seq && !self.held.contains_key(&packet.seq);
        if is_new {
            self.held.insert(packet.seq, (now.packets, packet));
        }
        is_new
    }

    /// The next packet, if it is in turn or has waited long enough. `next_free` passes over the numbers
    /// that other messages have taken since a time.
    pub(super) fn release(
        &mut self,
        now: Progress,
        next_free: impl FnOnce(u64, Option<Timestamp>) -> u64,
    ) -> Option<Released> {
        let is_full = self.held.len() as u64 >= MAX_WAIT_PACKETS;
        let first = self.held.first_entry()?;
        let (arrival, packet) = first.get();
        let mut lost = u64::from(self.last_seq) + 1..packet.seq.into();
        if !lost.is_empty() {
            lost.start = next_free(lost.start, self.last_sent);
        }
        let waited = now.packets - arrival;
        let is_overdue = waited >= MAX_WAIT_PACKETS
            || waited >= MIN_WAIT_PACKETS && now.sent.ns_since(packet.sent) >= MIN_WAIT_NS;
        if !(lost.is_empty() || is_overdue || is_full) {
            return None;
        }
        let (_, packet) = first.remove();
        (self.last_seq, self.last_sent) = (packet.seq, Some(packet.sent));
        Some(Released { lost, packet })
    }
}
