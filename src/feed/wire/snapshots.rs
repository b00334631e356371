//! The replies of a polled ISS board or curve route, as batches.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::event::Event;

use super::curve_replies::CurveReplies;
use crate::feed::decoder::Decoder;
use crate::feed::iss::{ResponseDecoder, Totals, curve_time};
use crate::feed::output::Output;
use crate::feed::time::Clock;
use crate::feed::{Batch, ReadOptions};
use crate::reference::iss::Document;
use crate::table;

#[derive(Debug)]
pub(crate) enum Polled {
    News(Batch),
    Unchanged,
    /// It is older than the last, as when another server of a pool answers.
    Stale,
    Empty,
}

pub(crate) struct Snapshots {
    name: Arc<Path>,
    clock: Clock,
    out: Output,
    /// The last snapshot read by itself, so with the day's whole totals.
    last: Vec<Event>,
    curves: CurveReplies,
}

impl Snapshots {
    pub(crate) fn new(name: &str, options: &ReadOptions) -> Self {
        Self {
            name: Path::new(name).into(),
            clock: options.clock(),
            out: Output::new(None),
            last: Vec::new(),
            curves: CurveReplies::default(),
        }
    }

    /// All that has been counted. The last reply alone may lack a bond, or hold its totals of another time.
    pub(crate) fn totals(&self) -> Vec<u8> {
        self.out.board.totals.to_json()
    }

    /// Goes on from what [`Self::totals`] gave.
    pub(crate) fn restore_totals(&mut self, totals: &[u8]) -> Result<()> {
        self.out.board.totals = Totals::from_json(totals)?;
        Ok(())
    }

    /// A reply that is not news leaves no trace.
    pub(crate) fn read(&mut self, reply: &[u8]) -> Result<Polled> {
        // What the day before has left is no start: it would make a close of that day's totals alone.
        self.take(reply, self.out.board.totals.has_snapshot())
    }

    /// Reads the reply that was the last news before a restart.
    pub(crate) fn read_again(&mut self, reply: &[u8]) -> Result<Polled> {
        self.take(reply, true)
    }

    fn take(&mut self, reply: &[u8], takes_left_over: bool) -> Result<Polled> {
        let reply = reply.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(reply);
        if reply.trim_ascii().is_empty() {
            return Ok(Polled::Empty);
        }
        let text = table::decode(reply);
        let document = Document::parse(&text, self.clock.spelling)?;
        if !document.has("marketdata") {
            return self.take_curve(&document, reply);
        }
        if document.table("marketdata")?.is_none() {
            return Ok(Polled::Empty);
        }
        let decode = |out: &mut Output| decode(reply, self.clock, &self.name, out);
        let mut aside = Output::new(None);
        let alone = decode(&mut aside)?.events;
        let is_left_over = aside.board.left_over_on.is_some() && !takes_left_over;
        let time = |events: &[Event]| events.first().map(|event| event.time);
        Ok(if alone.is_empty() {
            return Err(Error::new("no row of the reply can be read"));
        } else if alone == self.last {
            Polled::Unchanged
        } else if is_left_over || time(&alone) < time(&self.last) {
            Polled::Stale
        } else {
            self.last = alone;
            Polled::News(decode(&mut self.out)?)
        })
    }

    fn take_curve(&mut self, document: &Document<'_>, reply: &[u8]) -> Result<Polled> {
        if !document.has("params") {
            return Err(Error::new("the reply has no marketdata block, and no curve"));
        }
        if document.table("params")?.is_none() {
            return Ok(Polled::Empty);
        }
        let time = curve_time(document, self.clock.zone);
        let time = time.ok_or_else(|| Error::new("the reply's curve has no tradedate and tradetime"))?;
        let alone = decode(reply, self.clock, &self.name, &mut Output::new(None))?;
        Ok(if self.curves.repeats(&alone) {
            Polled::Unchanged
        } else if self.curves.is_stale(time) {
            Polled::Stale
        } else {
            self.curves.remember(time, alone);
            Polled::News(decode(reply, self.clock, &self.name, &mut self.out)?)
        })
    }
}

fn decode(reply: &[u8], clock: Clock, name: &Arc<Path>, out: &mut Output) -> Result<Batch> {
    ResponseDecoder(clock).decode(reply, true, out)?;
    out.release();
    Ok(out.take(name, 0, &mut Vec::new()).unwrap_or_else(|| Batch::empty(Arc::clone(name))))
}
