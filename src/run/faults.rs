//! Counts each day's events and faults, and stops a strict run at the first.

use std::collections::BTreeMap;

use super::driver::{BadRow, Place};
use crate::close::{Example, Quality};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Fault, Instrument};

/// Which faults stop a run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Strictness {
    pub(crate) stops_at_faults: bool,
    /// Even so, pass over the rows of unknown bonds.
    pub(crate) allows_unknown_bonds: bool,
}

/// A fault as the engine reports it, with the row that it is laid on.
pub(super) struct Found<'a> {
    pub(super) fault: Fault,
    pub(super) refused: bool,
    pub(super) instrument: Instrument,
    pub(super) event: Option<&'a Event>,
    pub(super) place: Place<'a>,
    /// See [`Example::order`].
    pub(super) order: Option<u64>,
}

#[derive(Default)]
pub(super) struct FaultLog {
    pub(super) strictness: Strictness,
    pub(super) is_logged: bool,
    /// Of the open day, or of the last if none is open.
    pub(super) quality: Quality,
    /// Bad rows at the head of a file. They belong to the day of the next event.
    pub(super) early: Quality,
    pub(super) refused: Refused,
}

/// Refused rows, until the live service takes the count.
#[derive(Default)]
pub(super) struct Refused {
    pub(super) by_fault: BTreeMap<Fault, u64>,
    /// An order log's rows of symbols without terms, which its reader has turned into gaps.
    pub(super) passed_over: u64,
}

impl Refused {
    fn count(&mut self, fault: Fault) {
        *self.by_fault.entry(fault).or_default() += 1;
    }
}

impl FaultLog {
    /// It must come right after the event, while the engine can still explain the fault.
    pub(super) fn record(&mut self, engine: &Engine, found: Found<'_>) -> Result<()> {
        let Found { fault, refused, instrument, event, place: (file, line), order } = found;
        let event = event.filter(|event| event.instrument == instrument);
        let is_close =
            event.is_some_and(|event| event.action == Action::Close) && fault != Fault::CrossedBook;
        let symbol = Some(engine.symbol(instrument)).filter(|_| !is_close);
        let example = || Example::new(file, line, symbol, engine.explain(fault, instrument, event));
        self.stop_if_strict(fault, example)?;
        if fault == Fault::UnknownBond && event.is_some_and(|event| event.action == Action::Gap) {
            self.refused.passed_over += u64::from(refused);
        } else if refused {
            self.refused.count(fault);
        }
        self.quality
            .record(fault, refused, symbol, || logged(self.is_logged, fault, Example { order, ..example() }));
        Ok(())
    }

    pub(super) fn record_bad_row(&mut self, engine: &Engine, row: BadRow<'_>) -> Result<()> {
        let symbol = row.instrument.map(|instrument| engine.symbol(instrument));
        let example = || Example::new(row.place.0, row.place.1, symbol, row.detail.to_owned());
        self.stop_if_strict(row.fault, example)?;
        self.refused.count(row.fault);
        let quality = if row.is_at_head { &mut self.early } else { &mut self.quality };
        quality.record(row.fault, true, symbol, || logged(self.is_logged, row.fault, example()));
        quality.count_refused();
        Ok(())
    }

    /// Counts an event, and before it the bad rows that were waiting for one.
    pub(super) fn count(&mut self, was_refused: bool) {
        if was_refused {
            self.quality.count_refused()
        } else {
            self.quality.count_applied(1)
        }
        if self.early.events_read > 0 {
            let later = std::mem::replace(&mut self.quality, std::mem::take(&mut self.early));
            self.quality.absorb(later);
        }
    }

    /// Bad rows that no event follows count for the last day.
    pub(super) fn end(&mut self) {
        self.quality.absorb(std::mem::take(&mut self.early));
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

    fn stop_if_strict(&self, fault: Fault, example: impl FnOnce() -> Example) -> Result<()> {
        let Strictness { stops_at_faults, allows_unknown_bonds } = self.strictness;
        if !stops_at_faults || fault == Fault::UnknownBond && allows_unknown_bonds {
            return Ok(());
        }
        let example = example();
        Err(located(&format!("{} (stopped by --strict)", describe(fault, &example)), &example))
    }
}

fn describe(fault: Fault, example: &Example) -> String {
    let symbol = example.symbol.as_ref().map(|symbol| format!(" in {}", symbol.escape_debug()));
    format!("{fault}{}: {}", symbol.unwrap_or_default(), example.detail)
}

fn logged(is_logged: bool, fault: Fault, example: Example) -> Example {
    if is_logged {
        tracing::warn!("{}", located(&describe(fault, &example), &example));
    }
    example
}

fn located(cause: &str, example: &Example) -> Error {
    Error::new(cause).in_file(&example.file).at_line(example.line)
}
