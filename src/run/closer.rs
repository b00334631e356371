//! Decides when an ended day becomes a close.

use serde::{Deserialize, Serialize};

use super::FinishedDay;
use crate::close::{ClosedDay, History, Ledger, Quality};
use crate::engine::{DayResult, Engine};
use crate::error::Result;

/// Is told of each close once it is written, with the history that ends in it.
pub(crate) type OnClose = Box<dyn FnMut(&ClosedDay, &History) + Send>;

/// How a run went.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) last: ClosedDay,
    pub(crate) days: usize,
    /// Of all the days together.
    pub(crate) quality: Quality,
}

/// A day that has ended. It waits for the next to open, so that its `quality.json` can count the
/// events that came too late.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ended {
    #[serde(with = "DayResult")]
    pub(super) day: DayResult,
    /// If its close has been written ahead of time: its events then, and the history before it.
    written: Option<(u64, History)>,
}

pub(super) struct Closer {
    pub(super) ledger: Ledger,
    pub(super) on_close: OnClose,
    pub(super) ended: Option<Ended>,
    /// If the closes are another session's to write, the days that have ended.
    pub(super) kept: Option<Vec<FinishedDay>>,
    pub(super) outcome: Option<Outcome>,
}

impl Closer {
    pub(super) fn new(ledger: Ledger) -> Self {
        Self { ledger, on_close: Box::new(|_, _| ()), ended: None, kept: None, outcome: None }
    }

    pub(super) fn hold(&mut self, day: DayResult) {
        self.ended = Some(Ended { day, written: None });
    }

    /// Closes the ended day for good, if there is one, and takes its `quality`.
    pub(super) fn release(&mut self, engine: &Engine, quality: &mut Quality) -> Result<()> {
        let Some(Ended { day, written }) = self.ended.take() else { return Ok(()) };
        let quality = std::mem::take(quality);
        match written {
            Some((events, _)) if events == quality.events_read => return Ok(()),
            Some((_, history)) => self.ledger.history = history,
            None => {}
        }
        match &mut self.kept {
            Some(kept) => kept.push(FinishedDay::new(engine, day, quality)),
            None => self.write(engine, day, quality)?,
        }
        Ok(())
    }

    /// Writes the ended day's close ahead of time, unless it is written and nothing has come too
    /// late for it since. True if it wrote.
    pub(super) fn write_early(&mut self, engine: &Engine, quality: &Quality) -> Result<bool> {
        let is_written =
            |ended: &Ended| ended.written.as_ref().is_some_and(|(events, _)| *events == quality.events_read);
        let Some(Ended { day, written }) = self.ended.take_if(|ended| !is_written(ended)) else {
            return Ok(false);
        };
        // An index is chained from the close before, so a day must not be added twice.
        let before = written.map_or_else(|| self.ledger.history.clone(), |(_, history)| history);
        self.ledger.history = before.clone();
        self.write(engine, day.clone(), quality.clone())?;
        self.ended = Some(Ended { day, written: Some((quality.events_read, before)) });
        Ok(true)
    }

    /// `day` must be the last that `engine` has ended.
    pub(super) fn write(&mut self, engine: &Engine, mut day: DayResult, quality: Quality) -> Result<()> {
        if !engine.settings().fits_curve() {
            day.warnings.insert(0, "no curve: --no-curve was given".to_owned());
        }
        let last = self.ledger.close(engine, day, quality)?;
        (self.on_close)(&last, &self.ledger.history);
        let (days, mut quality) = self.outcome.take().map(|run| (run.days, run.quality)).unwrap_or_default();
        let dated = |warning| format!("{}: {warning}", last.day.date);
        quality.absorb(Quality {
            warnings: last.quality.warnings.iter().map(dated).collect(),
            ..last.quality.clone()
        });
        self.outcome = Some(Outcome { last, days: days + 1, quality });
        Ok(())
    }
}
