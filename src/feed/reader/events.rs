//! The inputs as an iterator of events.

use std::collections::BTreeMap;
use std::iter::FusedIterator;
use std::path::Path;

use super::items::{Items, Next};
use crate::bond::Bond;
use crate::error::Result;
use crate::event::{Action, Event, Instrument, Timestamp, Vendor};
use crate::feed::Note;

/// The events of some inputs, in order of time. Its memory does not grow with their number.
///
/// It ends after its first error, which names the file and the line. A malformed row is such an
/// error, unless [`on_malformed_row`](crate::EventReader::on_malformed_row) was given.
///
/// Instruments are numbered as they appear, so the numbers mean nothing to an
/// [`Engine`](crate::Engine). For one, use [`open_for`](crate::EventReader::open_for).
#[derive(Debug)]
pub struct Events {
    items: Items,
    symbols: Vec<String>,
    terms: BTreeMap<Instrument, Bond>,
    last_time: Option<Timestamp>,
}

impl Events {
    pub(super) fn new(items: Items) -> Self {
        Self { items, symbols: Vec::new(), terms: BTreeMap::new(), last_time: None }
    }

    /// The symbol of an event's instrument. It is empty for a number that this reader has not given.
    pub fn symbol(&self, instrument: Instrument) -> &str {
        self.symbols.get(instrument.index()).map_or("", String::as_str)
    }

    /// The name of a quote's vendor.
    pub fn vendor_name(&self, vendor: Vendor) -> &str {
        self.symbol(vendor.0)
    }

    /// The terms that the input has last given for a bond, as a board snapshot does.
    pub fn terms(&self, instrument: Instrument) -> Option<&Bond> {
        self.terms.get(&instrument)
    }

    /// The file of the last event. In a journal, it is the source that the service read.
    pub fn file(&self) -> Option<&Path> {
        self.items.file()
    }

    /// The line of the last event, from 1. In a binary file it is the record's number.
    pub fn line(&self) -> Option<u64> {
        self.items.line()
    }

    fn next_event(&mut self) -> Result<Option<Event>> {
        while let Some(next) = self.items.next()? {
            match (next, self.last_time) {
                (Next::Event(event), _) => {
                    self.last_time = Some(event.time);
                    return Ok(Some(event));
                }
                (Next::Note(Note::Symbol(symbol)), _) => self.symbols.push(symbol),
                (Next::Note(Note::Terms(instrument, bond)), _) => drop(self.terms.insert(instrument, *bond)),
                (Next::Note(Note::Malformed { instrument: Some(instrument), .. }), Some(time)) => {
                    return Ok(Some(Event::new(time, instrument, Action::Gap)));
                }
                (Next::Note(_), _) => {}
            }
        }
        Ok(None)
    }
}

impl Iterator for Events {
    type Item = Result<Event>;

    fn next(&mut self) -> Option<Result<Event>> {
        self.next_event().transpose()
    }
}

impl FusedIterator for Events {}
