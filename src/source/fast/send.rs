//! Plays batches of events to the feeds' addresses.

use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use socket2::{Domain, Socket, Type};
use tokio::net::UdpSocket;
use tokio::time::Instant;
use tokio_stream::{Stream, StreamExt};

use super::FastUrl;
use crate::error::{ErrorKind, Result};
use crate::feed::Batch;
use crate::feed::fast::{Datagram, Faults, Feed, Network, Sender};

/// Datagrams between two pauses. They fit in the smallest common socket buffer.
const BURST_DATAGRAMS: u32 = 64;

/// Sends `batches` as they come, but no faster than the URL's rate: UDP would not wait for a receiver.
pub(crate) async fn send(
    url: &FastUrl,
    mut sender: Sender,
    batches: impl Stream<Item = Result<Batch>>,
    faults: Faults,
) -> Result<()> {
    let mut socket = PacedSocket::open(url)?;
    let mut network = Network::new(faults);
    let mut batches = std::pin::pin!(batches);
    while let Some(batch) = batches.next().await {
        socket.send(route(sender.encode(&batch?)?, url, &mut network)).await?;
    }
    socket.send(route(sender.finish()?, url, &mut network)).await?;
    socket.send(network.finish().collect()).await?;
    if sender.left_out() > 0 {
        tracing::warn!("{} bad rows and gaps were left out, as FAST cannot show them", sender.left_out());
    }
    Ok(())
}

fn route(packets: Vec<(Feed, Vec<u8>)>, url: &FastUrl, network: &mut Network) -> Vec<Datagram> {
    let mut datagrams = Vec::new();
    for (feed, bytes) in packets {
        url.lines(feed).for_each(|line| network.carry((line.address, bytes.clone()), &mut datagrams));
    }
    datagrams
}

struct PacedSocket {
    /// By destination, as each line has its own interface.
    sockets: BTreeMap<SocketAddrV4, UdpSocket>,
    burst_interval: Duration,
    burst_start: Instant,
    burst_datagrams: u32,
}

fn bind(interface: Ipv4Addr, ttl: u8) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.bind(&SocketAddrV4::new(interface, 0).into())?;
    socket.set_multicast_if_v4(&interface)?;
    socket.set_multicast_ttl_v4(ttl.into())?;
    socket.set_multicast_loop_v4(true)?;
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket.into())
}

impl PacedSocket {
    fn open(url: &FastUrl) -> Result<Self> {
        let sockets = url.all_lines().map(|line| match bind(line.interface, url.ttl) {
            Ok(socket) => Ok((line.address, socket)),
            Err(error) => {
                Err(ErrorKind::Connection.because(format!("cannot send from {}: {error}", line.interface)))
            }
        });
        Ok(Self {
            sockets: sockets.collect::<Result<_>>()?,
            burst_interval: Duration::from_secs(BURST_DATAGRAMS.into()) / url.packets_per_second.get(),
            burst_start: Instant::now(),
            burst_datagrams: 0,
        })
    }

    async fn send(&mut self, datagrams: Vec<Datagram>) -> Result<()> {
        for (to, bytes) in datagrams {
            if self.burst_datagrams == BURST_DATAGRAMS {
                tokio::time::sleep_until(self.burst_start + self.burst_interval).await;
                // Time that was lost is not made up for, as that would be a longer burst.
                (self.burst_start, self.burst_datagrams) = (Instant::now(), 0);
            }
            self.burst_datagrams += 1;
            let sent = self.sockets[&to].send_to(&bytes, to).await;
            sent.map_err(|error| ErrorKind::Connection.because(format!("cannot send to {to}: {error}")))?;
        }
        Ok(())
    }
}
