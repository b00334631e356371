//! Sends the input over TCP in the frames of `publish`. It never waits for an answer.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::service::{PATIENCE, connection_error};
use crate::bench::clock::{Clock, Monotonic};
use crate::bench::preloaded::Preloaded;
use crate::bench::rate::{Mark, Schedule};
use crate::error::Result;
use crate::event::Event;
use crate::feed::Batch;
use crate::feed::wire::{Framing, Hello, MAX_FRAME_BYTES, Reply, batch_frame, first_frame};

const FRAME_ROWS: usize = 4096;
/// The least time from one frame to the next, unless it is behind. Spinning would take a core from
/// the service. What an event waits for its frame counts as its latency.
const FRAME_GAP_NS: u64 = 100_000;

/// The places where no transaction is open. The service does not show a bond in the middle of one,
/// so only after such a place does its count mean that everything is shown.
pub(in crate::bench) struct Boundaries(Vec<bool>);

impl Boundaries {
    pub(in crate::bench) fn of(events: &[Event]) -> Self {
        let (mut open, mut last_boundary, mut boundaries) = (Vec::new(), 0, vec![true; events.len() + 1]);
        for (event, after) in events.iter().zip(1..events.len()) {
            open.retain(|&instrument| instrument != event.instrument);
            open.extend(event.more.then_some(event.instrument));
            // A transaction that never ends must not hold the others up.
            boundaries[after] = open.is_empty() || after - last_boundary == FRAME_ROWS;
            if boundaries[after] {
                open.clear();
                last_boundary = after;
            }
        }
        Self(boundaries)
    }

    pub(in crate::bench) fn at_or_before(&self, at: usize) -> usize {
        self.0[..=at].iter().rposition(|&is_boundary| is_boundary).unwrap_or(0)
    }

    pub(in crate::bench) fn at_or_after(&self, at: usize) -> usize {
        at + self.0[at..].iter().position(|&is_boundary| is_boundary).unwrap_or(0)
    }

    /// Cuts `window`, which ends at a boundary, into runs of whole transactions of at least `events` each.
    /// The last may have fewer.
    pub(in crate::bench) fn cut(
        &self,
        window: Range<usize>,
        events: usize,
    ) -> impl Iterator<Item = Range<usize>> {
        let from = move |start: usize| {
            (start < window.end)
                .then(|| start..self.at_or_after(start.saturating_add(events).min(window.end)))
        };
        std::iter::successors(from(window.start), move |last| from(last.end))
    }
}

/// How far the stream had come with a frame.
#[derive(Clone, Copy, Default)]
struct Sent {
    events: usize,
    rows: u64,
    at_ns: u64,
}

pub(super) struct Publisher<'a> {
    socket: TcpStream,
    input: &'a Preloaded,
    boundaries: &'a Boundaries,
    clock: Monotonic,
    frames: Vec<Sent>,
}

impl<'a> Publisher<'a> {
    pub(super) fn connect(
        address: SocketAddr,
        input: &'a Preloaded,
        boundaries: &'a Boundaries,
        clock: Monotonic,
    ) -> Result<Self> {
        let mut socket = TcpStream::connect(address).map_err(connection_error)?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(PATIENCE))?;
        let hello = Hello { stream: Some("bench".to_owned()), ..Hello::default() };
        socket.write_all(&Framing::Frames.encode(&hello)).map_err(connection_error)?;
        Ok(Self { socket, input, boundaries, clock, frames: Vec::new() })
    }

    pub(super) fn replies(&self) -> Result<TcpStream> {
        Ok(self.socket.try_clone()?)
    }

    /// Goes on as if it had sent the first `events`, in a frame number 0.
    pub(super) fn skip(&mut self, events: usize) {
        self.frames.push(Sent { events, ..Sent::default() });
    }

    /// The number of the last frame.
    pub(super) fn last_frame(&self) -> u64 {
        self.frames.len().saturating_sub(1) as u64
    }

    /// The events and the rows so far.
    pub(super) fn sent(&self) -> (usize, u64) {
        self.frames.last().map_or((0, 0), |sent| (sent.events, sent.rows))
    }

    /// The events among the first `rows`, which end with a frame.
    pub(super) fn events_in(&self, rows: u64) -> usize {
        self.frames[..self.frames.partition_point(|sent| sent.rows <= rows)]
            .last()
            .map_or(0, |sent| sent.events)
    }

    pub(super) fn marks(&self) -> Vec<Mark> {
        self.frames.iter().map(|&Sent { events, at_ns, .. }| Mark { events, at_ns }).collect()
    }

    pub(super) fn send_on(&mut self, schedule: &Schedule) -> Result<()> {
        let mut next_frame_ns = 0;
        while self.sent().0 < schedule.window.end {
            let last_needed = self.boundaries.at_or_after(self.sent().0 + 1) - 1;
            self.clock.sleep_until(schedule.due_ns(last_needed).max(next_frame_ns));
            let now_ns = self.clock.now_ns();
            self.send_before(self.boundaries.at_or_before(schedule.due_before(now_ns)))?;
            next_frame_ns = now_ns + FRAME_GAP_NS;
        }
        Ok(())
    }

    pub(super) fn send_before(&mut self, end: usize) -> Result<()> {
        while let (start, _) = self.sent()
            && start < end
        {
            let limit = self.boundaries.at_or_before(end.min(start + FRAME_ROWS)).max(start + 1);
            self.send(self.input.first_batch(start..limit))?;
        }
        Ok(())
    }

    /// Sends the rest, and closes the day.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.send_before(self.input.len())?;
        self.input.close().map_or(Ok(()), |close| self.send(close))
    }

    fn send(&mut self, batch: Batch) -> Result<()> {
        let mut rest = Some(batch);
        while let Some(mut batch) = rest {
            rest = batch.split_beyond(FRAME_ROWS);
            let (events, rows) = self.sent();
            let (frame, at_ns) = (batch_frame(rows + 1, &batch), self.clock.now_ns());
            self.socket
                .write_all(&frame)
                .map_err(|error| connection_error(format!("lost the service: {error}")))?;
            self.frames.push(Sent { events: events + batch.events.len(), rows: rows + batch.rows(), at_ns });
        }
        Ok(())
    }
}

impl Drop for Publisher<'_> {
    /// The socket's clone would keep the connection open.
    fn drop(&mut self) {
        drop(self.socket.shutdown(Shutdown::Both));
    }
}

/// Each acknowledged row with its time, until the service goes. `latest` follows them.
pub(super) fn follow(
    mut socket: TcpStream,
    clock: &Monotonic,
    latest: &AtomicU64,
) -> Result<Vec<(u64, u64)>> {
    let (mut input, mut buffer, mut acks) = (Vec::new(), [0; 4096], Vec::new());
    while let Ok(length @ 1..) = socket.read(&mut buffer) {
        let at_ns = clock.now_ns();
        input.extend(&buffer[..length]);
        while let Some((message, length)) = first_frame(&input, MAX_FRAME_BYTES).map_err(connection_error)? {
            match Framing::Frames.parse(message).map_err(connection_error)? {
                Reply::Ack { seq, .. } => {
                    acks.push((seq, at_ns));
                    latest.store(seq, Ordering::Relaxed);
                }
                Reply::Error { message } | Reply::Busy { message } => {
                    return Err(connection_error(format!("the service refused: {message}")));
                }
                Reply::Welcome { .. } | Reply::Bonds { .. } => {}
            }
            input.drain(..length);
        }
    }
    Ok(acks)
}
