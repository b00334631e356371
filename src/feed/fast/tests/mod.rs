mod bytes;
mod captures;
mod days;
mod exchange;
mod recovery;
mod rules;

use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::Path;
use std::sync::Arc;

use super::packet::Packet;
use super::receiver::Receiver;
use super::{Boards, Datagram, Feed, Health, Sender, Templates, testing};
use crate::event::Zone;
use crate::feed::output::Output;
use crate::feed::{Batch, Note};

fn address(feed: Feed) -> SocketAddrV4 {
    SocketAddrV4::new(Ipv4Addr::new(239, 195, 1, 1), 16_001 + feed as u16)
}

fn encode(templates: &Templates, events: &Batch) -> Vec<Datagram> {
    let mut sender = Sender::new(templates.clone(), Zone::MOSCOW, Default::default());
    let packets = [sender.encode(events).unwrap(), sender.finish().unwrap()].concat();
    assert_eq!(sender.left_out(), 0);
    packets.into_iter().map(|(feed, bytes)| (address(feed), bytes)).collect()
}

/// As a live receiver would, which is never told that the feed has ended.
fn receive(templates: &Templates, datagrams: &[Datagram]) -> (Batch, Arc<Health>) {
    let packets = datagrams.iter().map(|(to, bytes)| (*to, Packet::decode(templates, bytes, None)));
    receive_packets(Boards::default(), packets)
}

fn receive_packets(
    boards: Boards,
    packets: impl IntoIterator<Item = (SocketAddrV4, Result<Packet, String>)>,
) -> (Batch, Arc<Health>) {
    let (mut receiver, mut out) = (Receiver::new(Zone::MOSCOW, boards), Output::new(None));
    for (line, (to, packet)) in (1..).zip(packets) {
        receiver.receive(to, packet, line, &mut out).unwrap();
    }
    let batch = out.take(&Path::new("test").into(), 0, &mut Vec::new());
    (batch.unwrap_or_else(|| testing::batch(&[], Vec::new())), receiver.health)
}

fn problems(batch: &Batch) -> Vec<&str> {
    let details = batch.notes.iter().filter_map(|(_, note)| match note {
        Note::Malformed { detail, .. } => Some(detail.as_str()),
        _ => None,
    });
    details.collect()
}
