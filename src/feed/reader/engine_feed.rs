//! The inputs into a program's own engine, whose numbers for instruments differ from the reader's.

use std::path::Path;

use super::items::{Items, Next};
use crate::engine::{Engine, Update};
use crate::error::Result;
use crate::event::{Action, Event, Instrument, Vendor};
use crate::feed::Note;

/// Inputs that are bound to one [`Engine`], by [`open_for`](crate::EventReader::open_for).
///
/// Events reach the engine's bonds by symbol. The engine also learns the trading days and the terms
/// that the input gives, but a bond that it knew before keeps its terms. The last day stays open
/// for [`Engine::close_day`].
#[derive(Debug)]
pub struct EngineFeed<'a> {
    items: Items,
    engine: &'a mut Engine,
    /// The engine's number for each of the reader's.
    numbers: Vec<Instrument>,
    /// How many instruments the engine had to begin with.
    given: usize,
}

impl<'a> EngineFeed<'a> {
    pub(super) fn new(items: Items, engine: &'a mut Engine) -> Self {
        Self { items, given: engine.symbols().len(), engine, numbers: Vec::new() }
    }

    /// Gives the engine the next event, and returns it as the engine numbers it. `None` at the end.
    ///
    /// # Errors
    ///
    /// Fails if a file cannot be read, and at a malformed row unless
    /// [`on_malformed_row`](crate::EventReader::on_malformed_row) was given. Nothing is read after that.
    pub fn process_next(&mut self, mut on_update: impl FnMut(Update)) -> Result<Option<Event>> {
        while let Some(next) = self.items.next()? {
            match next {
                Next::Event(event) => {
                    let event = self.renumbered(event);
                    self.engine.process(&event, on_update);
                    return Ok(Some(event));
                }
                Next::Note(note) => self.take_note(note, &mut on_update),
            }
        }
        Ok(None)
    }

    /// The engine, as the last event left it.
    pub fn engine(&self) -> &Engine {
        self.engine
    }

    /// The file of the last event. In a journal, it is the source that the service read.
    pub fn file(&self) -> Option<&Path> {
        self.items.file()
    }

    /// The line of the last event, from 1. In a binary file it is the record's number.
    pub fn line(&self) -> Option<u64> {
        self.items.line()
    }

    fn renumbered(&self, mut event: Event) -> Event {
        if event.action != Action::Close {
            event.instrument = self.numbers[event.instrument.index()];
        }
        if let Action::Quote { vendor: Vendor(name), .. } = &mut event.action {
            *name = self.numbers[name.index()];
        }
        event
    }

    fn take_note(&mut self, note: Note, on_update: impl FnMut(Update)) {
        match note {
            Note::Symbol(symbol) => self.numbers.push(self.engine.register(&symbol)),
            Note::Terms(_, bond) if self.engine.register(bond.symbol()).index() >= self.given => {
                self.engine.describe(*bond)
            }
            Note::Session { date, trading_day, settlement } => {
                self.engine.learn_session(date, trading_day, settlement)
            }
            Note::Malformed { instrument: Some(instrument), .. } => {
                self.engine.mark_suspect(self.numbers[instrument.index()], on_update);
            }
            Note::Terms(..) | Note::Malformed { .. } | Note::Origin(_) => {}
        }
    }
}
