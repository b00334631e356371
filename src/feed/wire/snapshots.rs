//! The replies of a polled ISS board, as batches.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::event::Event;
use crate::feed::format::{Content, recognise};
use crate::feed::iss::Totals;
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
}

impl Snapshots {
    pub(crate) fn new(name: &str, options: &ReadOptions) -> Self {
        Self {
            name: Path::new(name).into(),
            clock: options.clock(),
            out: Output::new(None),
            last: Vec::new(),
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
        let (true, Some(Content::Events(format))) = (document.has("marketdata"), recognise(reply, true)?)
        else {
            return Err(Error::new("the reply has no marketdata block"));
        };
        if document.table("marketdata")?.is_none() {
            return Ok(Polled::Empty);
        }
        let decode = |out: &mut Output| -> Result<Batch> {
            format.decoder(self.clock)?.decode(reply, true, out)?;
            out.release();
            Ok(out
                .take(&self.name, 0, &mut Vec::new())
                .unwrap_or_else(|| Batch::empty(Arc::clone(&self.name))))
        };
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
}
