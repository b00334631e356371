//! One instrument's book through any inputs. It needs no terms, and logs the book's faults.

use std::path::Path;
use std::sync::Arc;

use super::{Inputs, Item, Note};
use crate::book::Book;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Fault, Instrument, Timestamp, Zone};

const FAULTS_SHOWN: u64 = 10;
const SYMBOLS_SHOWN: usize = 10;

/// Gives `on_event` the book after each event of `symbol`, up to the time `at` as the user wrote it.
/// Returns the last book, with that time or else its last event's. `first_path` is named if no
/// input has the symbol.
pub(crate) fn follow_book(
    inputs: Inputs,
    first_path: &Path,
    symbol: &str,
    at: Option<&str>,
    mut on_event: impl FnMut(&Book, Timestamp) -> Result<()>,
) -> Result<Option<(Book, Timestamp)>> {
    let (clock, mut until) = (inputs.clock(), None);
    let mut follower = Follower::new(symbol, clock.zone);
    // In an order log the book is shown once for each row, and so only when the row has ended.
    let (by_row, mut unshown) = (inputs.are_order_logs(), None);
    'inputs: for batch in inputs {
        let batch = batch?;
        for item in batch.items() {
            let (event, line) = match item {
                Item::Event(event, line) => (event, line),
                Item::Note(note) => {
                    follower.note(&batch.file, note);
                    continue;
                }
            };
            if let Some((.., time)) = unshown.take_if(|(file, row, _)| *row != line || *file != batch.file) {
                on_event(&follower.book, time)?;
            }
            if let (Some(text), None) = (at, until) {
                until = Some(clock.read_flag("--at", text, event.time)?);
            }
            if until.is_some_and(|until| event.time > until) {
                // The instrument may be further on, and an empty book is then the right answer.
                if follower.instrument.is_some() {
                    break 'inputs;
                }
            } else if follower.apply(event, &batch.file, line) {
                if !by_row {
                    on_event(&follower.book, event.time)?;
                } else if event.action != Action::Gap {
                    unshown = Some((Arc::clone(&batch.file), line, event.time));
                }
            }
        }
    }
    if let Some((.., time)) = unshown {
        on_event(&follower.book, time)?;
    }
    follower.finish().map_err(|error| error.in_file(first_path))?;
    Ok(until.or(follower.last_event).map(|time| (follower.book, time)))
}

struct Follower<'a> {
    symbol: &'a str,
    zone: Zone,
    symbols: Vec<String>,
    instrument: Option<Instrument>,
    book: Book,
    last_event: Option<Timestamp>,
    /// The book is emptied by the next event, so that a file's last book can still be shown.
    is_closed: bool,
    /// As the last transaction left it.
    is_crossed: bool,
    in_auction: bool,
    faults: u64,
}

impl<'a> Follower<'a> {
    fn new(symbol: &'a str, zone: Zone) -> Self {
        Self {
            symbol,
            zone,
            symbols: Vec::new(),
            instrument: None,
            book: Book::default(),
            last_event: None,
            is_closed: false,
            is_crossed: false,
            in_auction: false,
            faults: 0,
        }
    }

    fn note(&mut self, file: &Path, note: &Note) {
        match note {
            Note::Symbol(symbol) => {
                if *symbol == self.symbol {
                    self.instrument = Some(Instrument(self.symbols.len() as u32));
                }
                self.symbols.push(symbol.clone());
            }
            Note::Malformed { line, instrument, detail }
                if instrument.is_none() || *instrument == self.instrument =>
            {
                self.warn(file, *line, &format!("{}: {detail}", Fault::MalformedRow));
            }
            Note::Warning(text) => tracing::warn!("{}: {text}", file.display()),
            _ => {}
        }
    }

    /// False if the event is not of this book.
    fn apply(&mut self, event: &Event, file: &Path, line: u64) -> bool {
        self.is_closed |= event.action == Action::Close;
        if event.action == Action::Close || Some(event.instrument) != self.instrument {
            return false;
        }
        let last = self.last_event.replace(event.time).unwrap_or(event.time);
        let is_new_date = self.zone.date(event.time) > self.zone.date(last);
        if std::mem::take(&mut self.is_closed) || is_new_date {
            self.book.clear();
        }
        let mut faults =
            [(event.time < last).then_some(Fault::TimeWentBack), self.book.apply(event).err(), None];
        match event.action {
            Action::Auction { running } => self.in_auction = running,
            _ => self.in_auction &= !is_new_date,
        }
        if !event.more {
            let was_crossed =
                std::mem::replace(&mut self.is_crossed, self.book.is_crossed() && !self.in_auction);
            faults[2] = (self.is_crossed && !was_crossed).then_some(Fault::CrossedBook);
        }
        faults.iter().flatten().for_each(|fault| self.warn(file, line, &fault.to_string()));
        true
    }

    fn warn(&mut self, file: &Path, line: u64, cause: &str) {
        self.faults += 1;
        if self.faults <= FAULTS_SHOWN {
            tracing::warn!("{}:{line}: {cause}", file.display());
        }
    }

    fn finish(&mut self) -> Result<()> {
        if self.instrument.is_none() {
            let more = if self.symbols.len() > SYMBOLS_SHOWN { " and more" } else { "" };
            self.symbols.truncate(SYMBOLS_SHOWN);
            let cause = format!("no events of {}; it has [{}]{more}", self.symbol, self.symbols.join(", "));
            return Err(Error::new(cause));
        }
        if self.faults > FAULTS_SHOWN {
            tracing::warn!("{} problems in all, so the book may be wrong", self.faults);
        }
        Ok(())
    }
}
