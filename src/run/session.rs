//! The engine's thread: batches in; faults counted, updates streamed and closes written.

mod apart;
mod faults;
mod live;
mod shard;

pub(crate) use live::Saved;
pub(crate) use shard::Exchange;

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::{Start, UpdateStream};
use crate::bond::Bond;
use crate::close::{ClosedDay, History, Ledger, Quality};
use crate::engine::{DayResult, Engine, Update};
use crate::error::Result;
use crate::event::{Action, Event};
use crate::feed::{Batch, NO_LINE, Note};
use crate::replay::backfill::FinishedDay;

pub(crate) struct Session {
    engine: Engine,
    /// Taken at the first event, which tells the date.
    start: Option<Start>,
    /// Symbols whose terms the user gave. Those win over a feed's.
    given_terms: BTreeSet<String>,
    ledger: Ledger,
    pub(crate) updates: Option<UpdateStream>,
    /// Stop at the first fault.
    pub(crate) is_strict: bool,
    /// Even so, pass over the rows of unknown bonds.
    pub(crate) allows_unknown_bonds: bool,
    pub(crate) on_close: Box<dyn FnMut(&ClosedDay) + Send>,

    /// Present if it is one of several shards.
    share: Option<Box<shard::Share>>,

    /// The faults and the close that the present event has caused.
    notices: Vec<Update>,
    /// The file and line of the last event.
    place: Option<(Arc<Path>, u64)>,
    /// A journal, and the file that its present lines are of.
    origin: Option<(Arc<Path>, Arc<Path>)>,
    quality: Quality,
    /// Bad rows at the head of a file. They belong to the day of the next event.
    early_faults: Quality,
    /// A day that a `close` event has ended. It is written when the next opens, so that its
    /// `quality.json` can count what came too late.
    ended: Option<DayResult>,
    /// If that day's close has been written ahead of time: its events then, and the history before it.
    written: Option<(u64, History)>,
    /// If the closes are another session's to write, the days that have ended.
    kept: Option<Vec<FinishedDay>>,

    last: Option<ClosedDay>,
    days: usize,
    total: Quality,
}

/// How a run went.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) last: ClosedDay,
    pub(crate) days: usize,
    /// Of all the days together.
    pub(crate) quality: Quality,
}

impl Session {
    pub(crate) fn new(mut engine: Engine, bonds: Vec<Bond>, start: Start, ledger: Ledger) -> Self {
        let given_terms = bonds.iter().map(|bond| bond.symbol.clone()).collect();
        if bonds.is_empty() {
            engine.keep_unknown_books();
        }
        bonds.into_iter().for_each(|bond| engine.describe(bond));
        Self {
            engine,
            start: Some(start),
            given_terms,
            ledger,
            updates: None,
            is_strict: false,
            allows_unknown_bonds: false,
            on_close: Box::new(|_| ()),
            share: None,
            notices: Vec::new(),
            place: None,
            origin: None,
            quality: Quality::default(),
            early_faults: Quality::default(),
            ended: None,
            written: None,
            kept: None,
            last: None,
            days: 0,
            total: Quality::default(),
        }
    }

    pub(crate) fn feed(&mut self, batch: &Batch) -> Result<()> {
        let mut from = 0;
        for (at, note) in &batch.notes {
            self.process(batch, from..*at)?;
            if let Note::Origin(file) = note {
                self.origin = Some((Arc::clone(&batch.file), Arc::clone(file)));
            }
            self.take_note(&self.file_of(batch), note, batch.events.get(*at))?;
            from = *at;
        }
        self.process(batch, from..batch.events.len())?;
        self.updates.as_mut().map_or(Ok(()), UpdateStream::flush)
    }

    /// Closes the last day.
    pub(crate) fn finish(mut self) -> Result<Outcome> {
        self.end_day()?;
        self.updates.as_mut().map_or(Ok(()), UpdateStream::finish)?;
        self.write_ended()?;
        match self.last {
            Some(last) => Ok(Outcome { last, days: self.days, quality: self.total }),
            None => Err(self.why_no_day()),
        }
    }

    fn end_day(&mut self) -> Result<()> {
        let result = self.engine.close_day(sort_into(&mut self.notices, &mut self.updates));
        if let Some((file, line)) = self.place.clone() {
            self.take_notices(&file, line, None)?;
        }
        self.ended = self.ended.take().or(result);
        self.quality.absorb(std::mem::take(&mut self.early_faults));
        Ok(())
    }

    /// A close that no input holds is not counted, and does what the end of the input would.
    #[cold]
    fn end_day_of(&mut self, close: &Event) -> Result<()> {
        if self.engine.date().is_none_or(|date| self.engine.trading_day(close.time) < date) {
            return Ok(());
        }
        if Some(close.time) > self.engine.now() {
            self.engine.process(close, sort_into(&mut self.notices, &mut self.updates));
        }
        self.end_day()
    }

    fn file_of(&self, batch: &Batch) -> Arc<Path> {
        let origin = self.origin.as_ref().filter(|(journal, _)| *journal == batch.file);
        Arc::clone(origin.map_or(&batch.file, |(_, file)| file))
    }

    /// Sets the engine and the history up for a first trading day of `date`.
    pub(crate) fn start_on(&mut self, date: NaiveDate) -> Result<()> {
        if let Some(start) = self.start.take() {
            self.engine.stream_liquidity(self.updates.is_some());
            self.ledger.history = start.apply(&mut self.engine, &self.ledger.folder, date)?;
        }
        Ok(())
    }

    fn process(&mut self, batch: &Batch, range: Range<usize>) -> Result<()> {
        let (events, lines) = (&batch.events[range.clone()], &batch.lines[range.clone()]);
        let (Some(first), Some(&last_line)) = (events.first(), lines.last()) else { return Ok(()) };
        // Such a close is the last event of its batch, or of its record in a journal.
        if let [.., close @ Event { action: Action::Close, .. }] = events
            && last_line == NO_LINE
        {
            self.process(batch, range.start..range.end - 1)?;
            return self.end_day_of(close);
        }
        let file = self.file_of(batch);
        if self.start.is_some() {
            self.start_on(self.engine.trading_day(first.time))?;
        }
        if self.share.is_some() {
            return self.process_share(events, lines, file);
        }
        let mut is_routine = self.ended.is_none() && self.early_faults.events_read == 0;
        for (at, event) in events.iter().enumerate() {
            self.engine.process(event, sort_into(&mut self.notices, &mut self.updates));
            if is_routine && self.notices.is_empty() {
                self.quality.count_applied(1);
            } else {
                if let Some(&line_before) = lines[..at].last() {
                    self.place = Some((Arc::clone(&file), line_before));
                }
                self.account_for(event, &file, lines[at])?;
                is_routine = self.ended.is_none();
            }
        }
        self.place = Some((file, last_line));
        Ok(())
    }

    fn write_ended_if_followed(&mut self) -> Result<()> {
        if self.engine.date().is_some() { self.write_ended() } else { Ok(()) }
    }

    fn write_ended(&mut self) -> Result<()> {
        let Some(day) = self.ended.take() else { return Ok(()) };
        let quality = std::mem::take(&mut self.quality);
        match self.written.take() {
            Some((events, _)) if events == quality.events_read => return Ok(()),
            Some((_, history)) => self.ledger.history = history,
            None => {}
        }
        if let Some(kept) = &mut self.kept {
            kept.push(FinishedDay::new(&self.engine, day, quality));
            return Ok(());
        }
        self.write_close(day, quality)
    }

    /// `day` must be the last that the engine has ended.
    pub(crate) fn write_close(&mut self, mut day: DayResult, quality: Quality) -> Result<()> {
        if !self.engine.settings().fits_curve() {
            // All that the engine warns of concerns the curve.
            day.warnings = vec!["no curve: --no-curve was given".to_owned()];
        }
        let close = self.ledger.close(&self.engine, day, quality)?;
        (self.on_close)(&close);
        let warnings =
            close.quality.warnings.iter().map(|warning| format!("{}: {warning}", close.day.date)).collect();
        self.total.absorb(Quality { warnings, ..close.quality.clone() });
        self.days += 1;
        self.last = Some(close);
        Ok(())
    }
}

/// Sends what needs attention to `notices`, and the rest to the stream.
#[inline]
fn sort_into(notices: &mut Vec<Update>, stream: &mut Option<UpdateStream>) -> impl FnMut(Update) {
    |update| match (&update, &mut *stream) {
        (Update::Fault { .. } | Update::Close(_), _) => notices.push(update),
        (_, Some(stream)) => stream.push(update),
        (_, None) => {}
    }
}
