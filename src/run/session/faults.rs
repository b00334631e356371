//! Lays each fault on its day, file and line, and stops a strict run at the first.

use std::path::Path;
use std::sync::Arc;

use super::{Session, sort_into};
use crate::close::Example;
use crate::engine::Update;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Fault, Instrument};
use crate::feed::Note;
use crate::run::notes::introduce;

impl Session {
    #[cold]
    pub(super) fn account_for(&mut self, event: &Event, file: &Path, line: u64) -> Result<()> {
        self.write_ended_if_followed()?;
        // What shows as a day ends is laid on its own last row, and not on the next day's first.
        if let Some(close) = self.notices.iter().position(|notice| matches!(notice, Update::Close(_)))
            && let Some((last_file, last_line)) = self.place.clone().filter(|_| event.action != Action::Close)
        {
            let of_new_day = self.notices.split_off(close + 1);
            self.take_notices(&last_file, last_line, None)?;
            self.notices = of_new_day;
        }
        if self.take_notices(file, line, Some(event))? {
            self.quality.count_refused();
        } else {
            self.quality.count_applied(1);
        }
        if self.early_faults.events_read > 0 {
            let later = std::mem::replace(&mut self.quality, std::mem::take(&mut self.early_faults));
            self.quality.absorb(later);
        }
        Ok(())
    }

    /// True if the event was refused.
    pub(super) fn take_notices(&mut self, file: &Path, line: u64, event: Option<&Event>) -> Result<bool> {
        let mut was_refused = false;
        let mut notices = std::mem::take(&mut self.notices);
        for notice in notices.drain(..) {
            match notice {
                Update::Close(result) => {
                    self.ended = Some(*result);
                    self.write_ended_if_followed()?;
                }
                Update::Fault { fault, instrument, refused } => {
                    was_refused |= refused;
                    let event = event.filter(|event| event.instrument == instrument);
                    self.record(fault, refused, instrument, event, (file, line))?;
                }
                _ => {}
            }
        }
        self.notices = notices;
        Ok(was_refused)
    }

    fn record(
        &mut self,
        fault: Fault,
        refused: bool,
        instrument: Instrument,
        event: Option<&Event>,
        (file, line): (&Path, u64),
    ) -> Result<()> {
        let is_close =
            event.is_some_and(|event| event.action == Action::Close) && fault != Fault::CrossedBook;
        let symbol = Some(self.engine.symbol(instrument)).filter(|_| !is_close);
        let example = || Example::new(file, line, symbol, self.engine.explain(fault, instrument, event));
        if fault == Fault::BookFull {
            let example = example();
            return Err(located(&format!("{fault}: {}", example.detail), &example));
        }
        if self.is_strict && !(fault == Fault::UnknownBond && self.allows_unknown_bonds) {
            return Err(strict_stop(fault, &example()));
        }
        let order = self.share.as_mut().and_then(|share| share.claim(fault, refused));
        self.quality.record(fault, refused, symbol, || Example { order, ..example() });
        Ok(())
    }

    pub(super) fn take_note(&mut self, file: &Arc<Path>, note: &Note, next: Option<&Event>) -> Result<()> {
        match note {
            Note::Symbol(symbol) => {
                self.updates.iter_mut().for_each(|updates| updates.name_next_instrument(symbol))
            }
            Note::Malformed { line, instrument, detail } => {
                let symbol = instrument.map(|instrument| self.engine.symbol(instrument));
                let example = Example::new(file, *line, symbol, detail.clone());
                if self.is_strict {
                    return Err(strict_stop(Fault::MalformedRow, &example));
                }
                let follows_event = self.place.as_ref().is_some_and(|(last, _)| last == file);
                let quality = if follows_event { &mut self.quality } else { &mut self.early_faults };
                quality.record(Fault::MalformedRow, true, symbol, || example);
                quality.count_refused();
                // The head of a later day's file casts no doubt on the open day's books.
                let next_day = next.filter(|_| !follows_event).map(|next| self.engine.trading_day(next.time));
                if next_day > self.engine.date() {
                    return Ok(());
                }
            }
            _ => {}
        }
        let is_given = |symbol: &str| self.given_terms.contains(symbol);
        introduce(&mut self.engine, note, is_given, sort_into(&mut self.notices, &mut self.updates));
        Ok(())
    }

    /// The error of a run that has closed no day.
    pub(super) fn why_no_day(&self) -> Error {
        match self.quality.problems.values().flat_map(|problem| &problem.examples).next() {
            Some(first) => {
                located(&format!("no row is a usable event; the first has {}", first.detail), first)
            }
            None => Error::new("the input holds no events"),
        }
    }
}

fn strict_stop(fault: Fault, example: &Example) -> Error {
    let symbol =
        example.symbol.as_ref().map(|symbol| format!(" in {}", symbol.escape_debug())).unwrap_or_default();
    located(&format!("{fault}{symbol}: {} (stopped by --strict)", example.detail), example)
}

fn located(cause: &str, example: &Example) -> Error {
    Error::new(cause).in_file(&example.file).at_line(example.line)
}
