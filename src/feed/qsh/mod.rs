//! QScalp recordings, QSH version 4. A frame's number stands for its line.
//!
//! `wire` reads the values, `records` the frames, and `stream` makes events of them. It does no I/O.

mod records;
mod stream;
mod wire;

use chrono::DateTime;

use super::decoder::Decoder;
use super::jump::reach;
use super::output::Output;
use super::reject::Reject;
use crate::error::{Error, Result};
use crate::event::{Timestamp, Zone};
use records::{Record, SNAPSHOT};
use stream::{Kind, Stream};
use wire::{Stop, Wire};

pub(super) const SIGNATURE: &[u8; 19] = b"QScalp History Data";
const VERSION: u8 = 4;
/// From the year 1, where .NET counts from, to 1970.
const EPOCH_MS: i64 = 62_135_596_800_000;
const TICKS_PER_MS: i64 = 10_000;
const MAX_CHANGES: i64 = 40_000;

pub(super) struct Qsh {
    zone: Zone,
    /// `None` until the header is read.
    streams: Option<Vec<Stream>>,
    frames_read: u64,
    /// When the last frame was recorded, in UTC milliseconds since the year 1.
    recorded_ms: i64,
    last_stream: usize,
    /// The recorder's clock can step back, but frames are in the order in which they came.
    latest: Timestamp,
    /// What `latest` was before the last frame.
    earlier: Timestamp,
    /// The price in steps and the signed size of each change in a frame of quotes.
    changes: Vec<(i64, i64)>,
}

struct Frame {
    recorded_ms: i64,
    stream: usize,
    record: Record,
}

impl Qsh {
    pub(super) fn new(zone: Zone) -> Self {
        let (latest, earlier, changes) = (Timestamp::MIN, Timestamp::MIN, Vec::new());
        Self { zone, streams: None, frames_read: 0, recorded_ms: 0, last_stream: 0, latest, earlier, changes }
    }

    /// The header's length, once it is all there.
    fn read_header(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<Option<usize>> {
        if let Some(version) = input.get(SIGNATURE.len()).filter(|&&version| version != VERSION) {
            return Err(Error::new(format!(
                "this is a QScalp recording of version {version}; only 4 is read"
            )));
        }
        let mut wire = Wire(input);
        let (ticks, streams) = match header(&mut wire) {
            Ok(header) => header,
            Err(Stop::Short) if !at_end => return Ok(None),
            Err(_) => return Err(Error::new("the recording's header is damaged or cut off")),
        };
        self.recorded_ms = ticks / TICKS_PER_MS;
        let streams = streams.into_iter().map(|(code, name)| Stream::new(Kind::of(code)?, name, out));
        self.streams = Some(streams.collect::<Result<_>>()?);
        Ok(Some(input.len() - wire.0.len()))
    }

    /// Changes nothing that lasts, as the frame may not be all there.
    fn parse_frame(&mut self, streams: &[Stream], wire: &mut Wire<'_>) -> Result<Frame, Stop> {
        let recorded_ms = wire.growing(self.recorded_ms)?;
        let index = if streams.len() > 1 { wire.byte()?.into() } else { 0 };
        let stream = streams.get(index).ok_or(Stop::Damaged("a frame names no stream of the header"))?;
        let mut record = stream.last;
        match stream.kind {
            Kind::Deals => record = record.next_deal(wire)?,
            Kind::Orders => record = record.next_order(wire)?,
            Kind::Quotes => {
                let count = Some(wire.signed()?).filter(|count| (0..=MAX_CHANGES).contains(count));
                self.changes.clear();
                for _ in 0..count.ok_or(Stop::Damaged("a frame has an impossible number of quotes"))? {
                    record.price = wire.relative(record.price)?;
                    self.changes.push((record.price, wire.signed()?));
                }
            }
        }
        Ok(Frame { recorded_ms, stream: index, record })
    }

    fn write_frame(&mut self, streams: &mut [Stream], frame: &Frame, out: &mut Output) -> Result<(), Reject> {
        if self.last_stream != frame.stream {
            streams[self.last_stream].end_transaction(out);
        }
        (self.recorded_ms, self.last_stream) = (frame.recorded_ms, frame.stream);
        let stream = &mut streams[frame.stream];
        stream.last = frame.record;
        self.pass_time(frame.time().ok_or_else(|| "the time is out of range".to_owned())?);
        stream.find_lot(self.latest, self.zone, out);
        match stream.kind {
            Kind::Quotes => {
                stream.write_quotes(&self.changes, (self.latest, self.zone), self.frames_read, out)
            }
            Kind::Deals => stream.write_deal(self.latest, self.frames_read, out),
            Kind::Orders => stream.write_order(self.latest, self.frames_read, out),
        }
    }

    /// Time is held when it steps back, unless that shows the last frame's time to be wrongly far ahead.
    fn pass_time(&mut self, time: Timestamp) {
        if (self.earlier..self.latest).contains(&reach(time)) {
            self.latest = self.earlier;
        }
        (self.earlier, self.latest) = (self.latest, self.latest.max(time));
    }

    fn read_frames(
        &mut self,
        streams: &mut [Stream],
        input: &[u8],
        at_end: bool,
        out: &mut Output,
    ) -> Result<usize> {
        let mut rest = input;
        while !rest.is_empty() {
            let mut wire = Wire(rest);
            let frame = match self.parse_frame(streams, &mut wire) {
                Ok(frame) => frame,
                Err(Stop::Short) if !at_end => break,
                Err(Stop::Short) => {
                    out.malformed(self.frames_read + 1, None, "the last frame is cut off".to_owned());
                    return Ok(input.len());
                }
                // Every value is counted from the one before, so nothing after this can be read.
                Err(Stop::Damaged(cause)) => {
                    return Err(Error::new(format!("the recording is damaged: {cause}"))
                        .at_line(self.frames_read + 1));
                }
            };
            (rest, self.frames_read) = (wire.0, self.frames_read + 1);
            match self.write_frame(streams, &frame, out) {
                Ok(()) => {}
                Err(Reject::Fatal(error)) => return Err(error.at_line(self.frames_read)),
                Err(Reject::Malformed(detail)) => {
                    out.malformed(self.frames_read, Some(streams[frame.stream].instrument), detail);
                }
            }
        }
        Ok(input.len() - rest.len())
    }
}

impl Decoder for Qsh {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        let used = if self.streams.is_some() { Some(0) } else { self.read_header(input, at_end, out)? };
        let (Some(used), Some(mut streams)) = (used, self.streams.take()) else { return Ok(0) };
        let result = self.read_frames(&mut streams, &input[used..], at_end, out);
        self.streams = Some(streams);
        Ok(used + result?)
    }
}

impl Frame {
    /// The exchange's time. Quotes have none, and a snapshot's is that of orders from earlier days.
    fn time(&self) -> Option<Timestamp> {
        let on_clock = |ms: i64| DateTime::from_timestamp_millis(ms.checked_sub(EPOCH_MS)?);
        if self.record.time_ms == 0 || self.record.has(SNAPSHOT) {
            return on_clock(self.recorded_ms)?.timestamp_nanos_opt().map(Timestamp);
        }
        Zone::MOSCOW.instant(on_clock(self.record.time_ms)?.naive_utc())
    }
}

/// A stream's type and its instrument.
type Announced<'a> = (u8, &'a [u8]);

/// When the recording starts, in ticks, and its streams.
fn header<'a>(wire: &mut Wire<'a>) -> Result<(i64, Vec<Announced<'a>>), Stop> {
    const MESSAGES: u8 = 0x50;
    wire.array::<{ SIGNATURE.len() + 1 }>()?;
    let (_application, _comment) = (wire.string()?, wire.string()?);
    let ticks = i64::from_le_bytes(wire.array()?);
    let streams = (0..wire.byte()?).map(|_| match wire.byte()? {
        MESSAGES => Ok((MESSAGES, &[][..])),
        code => Ok((code, wire.string()?)),
    });
    Ok((ticks, streams.collect::<Result<_, _>>()?))
}

#[cfg(test)]
mod tests;
