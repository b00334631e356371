//! The feeds' sockets as a stream of batches.

use std::io;
use std::net::SocketAddrV4;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use socket2::{Domain, Socket, Type};
use tokio::io::ReadBuf;
use tokio::net::UdpSocket;
use tokio::sync::watch;
use tokio_stream::Stream;

use super::url::{FastUrl, Line};
use crate::error::{ErrorKind, Result};
use crate::event::Zone;
use crate::feed::Batch;
use crate::feed::fast::{Earlier, Feed, Health, Listener, Templates};
use crate::source::Listed;

/// The only queue is the system's, which may grant less. When it is full datagrams are dropped,
/// and that shows as a gap.
const SOCKET_BUFFER_BYTES: usize = 16 << 20;
const MAX_DATAGRAM_BYTES: usize = 1 << 16;
const MAX_BATCH_DATAGRAMS: usize = 1_024;

/// Batches of events. It never ends by itself, and should be dropped after an error.
pub(super) struct Listening {
    sockets: Vec<(SocketAddrV4, UdpSocket)>,
    listener: Listener,
    /// The service's bonds, for their lots.
    listed: Option<watch::Receiver<Arc<Listed>>>,
    buffer: Vec<u8>,
}

/// Joins the feeds at once. It must be called within a runtime that has I/O enabled.
pub(super) fn listen(url: &FastUrl, templates: Templates, zone: Zone) -> Result<Listening> {
    let mut lines = Vec::from_iter(url.all_lines());
    lines.sort();
    // Two lines may share a group and differ in sender or interface, but a unicast port has one socket.
    lines.dedup_by(|a, b| a == b || a.address == b.address && !a.address.ip().is_multicast());
    let open = |line: Line| match join(line) {
        Ok(socket) => Ok((line.address, socket)),
        Err(error) => Err(ErrorKind::Connection
            .because(format!("cannot listen on {} at {}: {error}", line.address, line.interface))),
    };
    let mut listener = Listener::new(&url.to_string(), templates, zone, url.boards.clone());
    for feed in Feed::ALL.into_iter().filter(|&feed| url.places(feed)) {
        url.lines(feed).for_each(|line| listener.expect(line.address, feed));
    }
    let sockets = lines.into_iter().map(open).collect::<Result<_>>()?;
    Ok(Listening { sockets, listener, listed: None, buffer: vec![0; MAX_DATAGRAM_BYTES] })
}

fn join(Line { address, interface, source }: Line) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    if let Err(error) = socket.set_recv_buffer_size(SOCKET_BUFFER_BYTES) {
        tracing::warn!("{address} keeps the system's own buffer size, so a burst may be lost: {error}");
    }
    let group = address.ip();
    // Other programs may listen to the same group.
    socket.set_reuse_address(group.is_multicast())?;
    socket.bind(&address.into())?;
    if group.is_multicast() {
        // Linux would also deliver what another program has joined on another interface.
        #[cfg(target_os = "linux")]
        socket.set_multicast_all_v4(false)?;
        match source {
            Some(source) => socket.join_ssm_v4(&source, group, &interface)?,
            None => socket.join_multicast_v4(group, &interface)?,
        }
    }
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket.into())
}

impl Listening {
    pub(super) fn health(&self) -> Arc<Health> {
        self.listener.health()
    }

    pub(super) fn resume(&mut self, earlier: Earlier) -> Result<()> {
        self.listener.resume(earlier)
    }

    /// Takes the lots of these bonds, now and whenever they change.
    pub(super) fn follow(&mut self, mut listed: watch::Receiver<Arc<Listed>>) {
        listed.mark_changed();
        self.listed = Some(listed);
    }

    fn take_new_lots(&mut self) {
        if let Some(listed) = self.listed.as_mut().filter(|listed| listed.has_changed().unwrap_or(false)) {
            self.listener.give_lots(&listed.borrow_and_update().bonds);
        }
    }

    /// Reads the sockets in turn until all are empty. True if it stopped before that.
    fn read(&mut self, context: &mut Context<'_>) -> Result<bool> {
        for _ in 0..MAX_BATCH_DATAGRAMS / self.sockets.len() {
            let mut is_idle = true;
            for (address, socket) in &self.sockets {
                let mut datagram = ReadBuf::new(&mut self.buffer);
                if let Poll::Ready(result) = socket.poll_recv(context, &mut datagram) {
                    result.map_err(|error| {
                        ErrorKind::Connection.because(error).in_file(format!("udp://{address}"))
                    })?;
                    self.listener.push(*address, datagram.filled());
                    is_idle = false;
                }
            }
            if is_idle {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Stream for Listening {
    type Item = Result<Batch>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.read(context)? {
            context.waker().wake_by_ref();
        }
        self.take_new_lots();
        self.listener.take_batch()?.map_or(Poll::Pending, |batch| Poll::Ready(Some(Ok(batch))))
    }
}
