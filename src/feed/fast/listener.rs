//! A receiver for datagrams from several sockets, which hands over batches.

use std::collections::BTreeSet;
use std::net::SocketAddrV4;
use std::path::Path;
use std::sync::Arc;

use super::packet::Packet;
use super::receiver::Receiver;
use super::{Boards, CountedTrades, Feed, Health, Templates};
use crate::bond::Bond;
use crate::error::Result;
use crate::event::Zone;
use crate::feed::Batch;
use crate::feed::output::Output;

/// What the service had before a restart.
#[derive(Default)]
pub(crate) struct Earlier {
    pub(crate) trades: CountedTrades,
    /// The symbols whose books it may still withhold.
    pub(crate) withheld: BTreeSet<String>,
}

pub(crate) struct Listener {
    /// Stands for a file's name in reports.
    name: Arc<Path>,
    templates: Templates,
    receiver: Receiver,
    out: Output,
    /// What has come since the last batch. The caller bounds it.
    arrived: Vec<(SocketAddrV4, Result<Packet, String>)>,
    datagrams: u64,
    bytes_read: u64,
}

impl Listener {
    pub(crate) fn new(name: &str, templates: Templates, zone: Zone, boards: Boards) -> Self {
        Self {
            name: Path::new(name).into(),
            templates,
            receiver: Receiver::new(zone, boards),
            out: Output::new(None),
            arrived: Vec::new(),
            datagrams: 0,
            bytes_read: 0,
        }
    }

    pub(crate) fn health(&self) -> Arc<Health> {
        Arc::clone(&self.receiver.health)
    }

    /// Says that the address `to` carries `feed`, before any of its packets shows that.
    pub(crate) fn expect(&mut self, to: SocketAddrV4, feed: Feed) {
        self.receiver.addresses.learn(to, feed);
    }

    pub(crate) fn give_lots(&mut self, bonds: &[Bond]) {
        self.out.lots.give(bonds);
    }

    /// It must come before the first batch.
    pub(crate) fn resume(&mut self, earlier: Earlier) -> Result<()> {
        self.out.fast_trades = earlier.trades;
        earlier.withheld.iter().try_for_each(|symbol| self.out.listing(symbol).map(drop))
    }

    pub(crate) fn push(&mut self, to: SocketAddrV4, datagram: &[u8]) {
        self.bytes_read += datagram.len() as u64;
        self.arrived.push((to, Packet::decode(&self.templates, datagram, None)));
    }

    /// The events of what was pushed. Sockets are not read in the order that their datagrams came
    /// in, so these are taken in the order they were sent, with a trade before its orders.
    pub(crate) fn take_batch(&mut self) -> Result<Option<Batch>> {
        let order = |packet: &Packet| (packet.sent, packet.body.feed() != Some(Feed::Trades));
        self.arrived.sort_by_key(|(_, packet)| packet.as_ref().ok().map(order));
        for (to, packet) in self.arrived.drain(..) {
            self.datagrams += 1;
            self.receiver.receive(to, packet, self.datagrams, &mut self.out)?;
        }
        Ok(self.out.take(&self.name, self.bytes_read, &mut Vec::new()))
    }
}
