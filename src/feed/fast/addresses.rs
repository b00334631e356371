//! Which feeds each address carries, and the numbers that its other messages have taken.
//!
//! A heartbeat or a session status takes a number of the feed on its address, and does not say which
//! feed that is. Its number is remembered, so that it is not missed later.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddrV4;
use std::ops::Range;

use super::Feed;
use crate::event::Timestamp;

/// A heartbeat on any further address counts as a lost packet.
const MAX_ADDRESSES: usize = 1_024;
/// Of each address. The oldest is forgotten first.
const MAX_RUNS: usize = 64;

#[derive(Default)]
pub(super) struct Addresses(BTreeMap<SocketAddrV4, Address>);

#[derive(Default)]
struct Address {
    feeds: Vec<Feed>,
    /// Successive numbers, and when the last of them was sent.
    runs: VecDeque<(Range<u64>, Timestamp)>,
}

impl Addresses {
    pub(super) fn learn(&mut self, to: SocketAddrV4, feed: Feed) {
        if let Some(address) = self.entry(to).filter(|address| !address.feeds.contains(&feed)) {
            address.feeds.push(feed);
        }
    }

    /// The address's feed, if it has carried one and no other.
    pub(super) fn only_feed(&self, to: SocketAddrV4) -> Option<Feed> {
        let &[feed] = &self.0.get(&to)?.feeds[..] else { return None };
        Some(feed)
    }

    pub(super) fn remember(&mut self, to: SocketAddrV4, seq: u32, sent: Timestamp) {
        let (Some(Address { runs, .. }), seq) = (self.entry(to), u64::from(seq)) else { return };
        if runs.iter().any(|(run, last_sent)| run.contains(&seq) && sent <= *last_sent) {
            return;
        }
        match runs.iter_mut().rfind(|(run, _)| run.end == seq) {
            Some((run, last_sent)) => (run.end, *last_sent) = (seq + 1, sent),
            None => runs.push_back((seq..seq + 1, sent)),
        }
        if runs.len() > MAX_RUNS {
            runs.pop_front();
        }
    }

    /// The first number of `feed`, from `seq` on, that no remembered message has taken `since` a time.
    pub(super) fn next_free(&self, feed: Feed, mut seq: u64, since: Timestamp) -> u64 {
        let runs = self.0.values().filter(|address| address.feeds.contains(&feed)).flat_map(|it| &it.runs);
        while let Some((run, _)) = runs.clone().find(|(run, sent)| run.contains(&seq) && *sent >= since) {
            seq = run.end;
        }
        seq
    }

    fn entry(&mut self, to: SocketAddrV4) -> Option<&mut Address> {
        if self.0.len() < MAX_ADDRESSES { Some(self.0.entry(to).or_default()) } else { self.0.get_mut(&to) }
    }
}
