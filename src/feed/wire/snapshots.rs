//! The replies of a polled ISS board, as batches.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::event::Event;
use crate::feed::format::{Content, recognise};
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

    /// A reply that is not news leaves no trace.
    pub(crate) fn read(&mut self, reply: &[u8]) -> Result<Polled> {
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
        let alone = decode(&mut Output::new(None))?.events;
        let time = |events: &[Event]| events.first().map(|event| event.time);
        Ok(if alone.is_empty() {
            return Err(Error::new("no row of the reply can be read"));
        } else if alone == self.last {
            Polled::Unchanged
        } else if time(&alone) < time(&self.last) {
            Polled::Stale
        } else {
            self.last = alone;
            Polled::News(decode(&mut self.out)?)
        })
    }
}
