//! The inputs as an iterator of events.

use std::collections::BTreeMap;
use std::fmt;
use std::iter::FusedIterator;
use std::path::Path;
use std::sync::Arc;

use crate::bond::Bond;
use crate::curve::Curve;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Instrument, Timestamp, Vendor};
use crate::feed::batch::Cursor;
use crate::feed::{Batch, Inputs, Item, NO_LINE, Note};

pub(super) type OnMalformed = Box<dyn FnMut(Error) + Send>;

/// The events of some inputs, in order of time. Its memory does not grow with their number.
///
/// It ends after its first error, which names the file and the line. A malformed row is such an
/// error, unless [`on_malformed_row`](crate::EventReader::on_malformed_row) was given.
///
/// Instruments are numbered as they appear. To give an event to your own [`Engine`](crate::Engine),
/// look its [`symbol`](Self::symbol) up among your bonds, and put that bond's number in it.
pub struct Events {
    /// `None` after a malformed row that ends the reading.
    inputs: Option<Inputs>,
    batch: Option<(Batch, Cursor)>,
    on_malformed: Option<OnMalformed>,
    /// A journal, and the file that its present lines are of.
    origin: Option<(Arc<Path>, Arc<Path>)>,
    line: u64,
    symbols: Vec<String>,
    terms: BTreeMap<Instrument, Bond>,
    last_time: Option<Timestamp>,
    curve: Option<Curve>,
}

impl Events {
    pub(super) fn new(inputs: Inputs, on_malformed: Option<OnMalformed>) -> Self {
        let (batch, origin, symbols, terms, last_time, curve) = Default::default();
        Self {
            inputs: Some(inputs),
            batch,
            on_malformed,
            origin,
            line: NO_LINE,
            symbols,
            terms,
            last_time,
            curve,
        }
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

    /// The curve of the last [`Action::PublishedCurve`], for
    /// [`Engine::take_published`](crate::Engine::take_published).
    pub fn published_curve(&self) -> Option<Curve> {
        self.curve
    }

    /// The file of the last event. In a journal, it is the source that the service read.
    pub fn file(&self) -> Option<&Path> {
        let (batch, _) = self.batch.as_ref()?;
        let origin = self.origin.as_ref().filter(|(journal, _)| *journal == batch.file);
        Some(origin.map_or(&batch.file, |(_, file)| file))
    }

    /// The line of the last event, from 1. In a binary file it is the record's number.
    pub fn line(&self) -> Option<u64> {
        Some(self.line).filter(|&line| line != NO_LINE && self.batch.is_some())
    }

    fn next_event(&mut self) -> Result<Option<Event>> {
        while let Some(inputs) = &mut self.inputs {
            let Some((batch, cursor)) = &mut self.batch else {
                let Some(batch) = inputs.next().transpose()? else { break };
                self.batch = Some((batch, Cursor::default()));
                continue;
            };
            match batch.next_item(cursor) {
                None => self.batch.take().into_iter().for_each(|(batch, _)| inputs.recycle(batch)),
                Some(Item::Event(&event, line)) => {
                    (self.line, self.last_time) = (line, Some(event.time));
                    return Ok(Some(event));
                }
                Some(Item::Note(Note::Symbol(symbol))) => self.symbols.push(symbol.clone()),
                Some(Item::Note(Note::Terms(instrument, bond))) => {
                    drop(self.terms.insert(*instrument, (**bond).clone()))
                }
                Some(Item::Note(Note::Origin(file))) => {
                    self.origin = Some((Arc::clone(&batch.file), Arc::clone(file)))
                }
                Some(Item::Note(&Note::Malformed { line, instrument, ref detail })) => {
                    let error = Error::new(detail);
                    self.report(line, error)?;
                    if let Some((time, instrument)) = self.last_time.zip(instrument) {
                        return Ok(Some(Event::new(time, instrument, Action::Gap)));
                    }
                }
                Some(Item::Note(Note::Warning(text))) => tracing::warn!("{}: {text}", batch.file.display()),
                Some(Item::Note(Note::Published(published))) => self.curve = Some(published.curve),
                Some(Item::Note(_)) => {}
            }
        }
        Ok(None)
    }

    fn report(&mut self, line: u64, error: Error) -> Result<()> {
        self.line = line;
        let error = self.file().into_iter().fold(error.at_line(line), Error::in_file);
        let Some(report) = &mut self.on_malformed else {
            self.inputs = None;
            return Err(error);
        };
        report(error);
        Ok(())
    }
}

impl fmt::Debug for Events {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Events")
            .field("file", &self.file())
            .field("line", &self.line())
            .finish_non_exhaustive()
    }
}

impl Iterator for Events {
    type Item = Result<Event>;

    fn next(&mut self) -> Option<Result<Event>> {
        self.next_event().transpose()
    }
}

impl FusedIterator for Events {}
