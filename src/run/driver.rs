//! The one place where batches are walked into an engine.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::Start;
use super::hold::{Held, HeldEvent, Hold};
use crate::bond::Bond;
use crate::close::History;
use crate::engine::{DayResult, Engine, Settings, Update};
use crate::error::Result;
use crate::event::{Action, Event, Fault, Instrument, Timestamp};
use crate::feed::{Batch, Jump, NO_LINE, Note, reach};

/// A file and a line in it.
pub(crate) type Place<'a> = (&'a Path, u64);

/// What a run does with the engine's output. The driver is compiled for each kind, so a method
/// that is left as it is costs nothing.
pub(crate) trait Consumer {
    fn update(&mut self, update: Update);

    /// Gives `event` to the engine. One who counts or times events does so around that.
    #[inline]
    fn event(&mut self, engine: &mut Engine, event: &Event, _row: Row<'_>) -> Result<()> {
        engine.process(event, |update| self.update(update));
        Ok(())
    }

    /// The first day is about to open, after the closes that `history` holds.
    fn start(&mut self, _engine: &mut Engine, _history: History) {}

    /// The next instrument has this symbol.
    fn symbol(&mut self, _symbol: &str) {}

    fn bad_row(&mut self, _engine: &Engine, _row: BadRow<'_>) -> Result<()> {
        Ok(())
    }

    /// A feed's warning, which counts for the day of the event before it.
    fn warning(&mut self, _text: String) {}

    /// The input has ended, after the row `last`. So has `day`, if one was open.
    fn end(&mut self, _engine: &Engine, day: Option<DayResult>, _last: Option<Place<'_>>) -> Result<()> {
        day.into_iter().for_each(|day| self.update(Update::Close(Box::new(day))));
        Ok(())
    }
}

/// Where an event came from. It is worked out only if it is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    file: &'a Path,
    lines: &'a [u64],
    at: usize,
    before_first: &'a Position,
}

impl<'a> Row<'a> {
    pub(crate) fn place(self) -> Place<'a> {
        (self.file, self.lines[self.at])
    }

    /// Of the event before this one.
    pub(crate) fn previous(self) -> Option<Place<'a>> {
        self.lines[..self.at].last().map(|&line| (self.file, line)).or(self.before_first.last_row())
    }
}

/// A row that does not reach the engine.
#[derive(Clone, Copy)]
pub(crate) struct BadRow<'a> {
    pub(crate) fault: Fault,
    pub(crate) place: Place<'a>,
    pub(crate) instrument: Option<Instrument>,
    pub(crate) detail: &'a str,
    /// No event of its file came before it.
    pub(crate) is_at_head: bool,
}

/// How far the input has come.
#[derive(Default)]
pub(super) struct Position {
    /// Of the last event.
    pub(super) last_row: Option<(Arc<Path>, u64)>,
    /// A journal, and the file that its present lines are of.
    pub(super) origin: Option<(Arc<Path>, Arc<Path>)>,
}

impl Position {
    fn last_row(&self) -> Option<Place<'_>> {
        self.last_row.as_ref().map(|(file, line)| (&**file, *line))
    }

    fn is_at_head(&self, file: &Path) -> bool {
        self.last_row().is_none_or(|(last, _)| last != file)
    }

    fn file_of(&self, batch: &Batch) -> Arc<Path> {
        let origin = self.origin.as_ref().filter(|(journal, _)| *journal == batch.file);
        Arc::clone(origin.map_or(&batch.file, |(_, file)| file))
    }
}

/// An engine, and the rules by which a feed reaches it. The same events give the same results
/// however they are cut into batches.
pub(crate) struct Driver {
    pub(crate) engine: Engine,
    /// Taken at the first event, which tells the date.
    pub(super) start: Option<Start>,
    /// Symbols whose terms the user gave. Those win over a feed's.
    pub(super) given_terms: BTreeSet<String>,
    pub(super) position: Position,
    hold: Hold,
    /// An event up to this time needs no second look. It lags, and is renewed when one is later.
    routine_until: Timestamp,
    /// The latest time that was believed before a restart. The engine has not seen it.
    pub(super) resumed_at: Timestamp,
    /// How many events it has been fed, without closes that no input holds.
    pub(crate) fed: u64,
    /// The last day that was ended by an event that had been in the hold.
    day_end: Option<(NaiveDate, DayEnd)>,
}

/// Where in the input a day ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DayEnd {
    /// How many events had been fed up to there.
    pub(crate) events: u64,
    pub(crate) believed: Timestamp,
}

impl Driver {
    /// With no `start`, the caller sets the engine's openings.
    pub(crate) fn new(settings: Settings, bonds: &[Bond], start: Option<Start>) -> Self {
        let mut engine = Engine::new(settings);
        if bonds.is_empty() {
            engine.keep_unknown_books();
        }
        bonds.iter().for_each(|bond| engine.describe(bond.clone()));
        let given_terms = bonds.iter().map(|bond| bond.symbol.clone()).collect();
        let (position, hold, fed, day_end) = Default::default();
        let (routine_until, resumed_at) = (Timestamp::MIN, Timestamp::MIN);
        Self { engine, start, given_terms, position, hold, routine_until, resumed_at, fed, day_end }
    }

    pub(crate) fn feed(&mut self, batch: &Batch, consumer: &mut impl Consumer) -> Result<()> {
        let mut from = 0;
        for (at, note) in &batch.notes {
            self.take_events(batch, from..*at, consumer)?;
            self.take_note(batch, note, batch.events.get(*at), consumer)?;
            from = *at;
        }
        self.take_events(batch, from..batch.events.len(), consumer)
    }

    /// Ends the open day, as the end of the input does.
    pub(crate) fn end(&mut self, consumer: &mut impl Consumer) -> Result<()> {
        self.decide_all(Jump::is_wrong, consumer)?;
        self.close_day(consumer)
    }

    /// Waits no longer for rows after those that are held.
    pub(crate) fn decide_all(
        &mut self,
        is_wrong: impl Fn(&Jump) -> bool,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        while let Some(jump) = self.jump() {
            self.hold.decide(jump.to, &is_wrong);
            self.release(consumer)?;
        }
        Ok(())
    }

    /// The jump ahead that rows are held for, if any are.
    pub(crate) fn jump(&self) -> Option<Jump> {
        self.hold.jump()
    }

    /// The latest time of any event that was not refused as far ahead.
    pub(crate) fn believed(&self) -> Timestamp {
        self.engine.now().map_or(self.resumed_at, |now| now.max(self.resumed_at))
    }

    /// How many of the events that it has been fed are not held.
    pub(crate) fn settled(&self) -> u64 {
        self.hold.events().next().map_or(self.fed, |held| held.number)
    }

    /// To be asked right after a batch has ended a day.
    pub(crate) fn day_end(&self) -> DayEnd {
        let known = self.day_end.filter(|&(date, _)| Some(date) == self.engine.last_closed());
        known.map_or(DayEnd { events: self.settled(), believed: self.believed() }, |(_, end)| end)
    }

    fn close_day(&mut self, consumer: &mut impl Consumer) -> Result<()> {
        let day = self.engine.close_day(|update| consumer.update(update));
        consumer.end(&self.engine, day, self.position.last_row())
    }

    /// Sets the engine up for a first trading day of `date`. The first event does so unasked.
    pub(crate) fn start_on(&mut self, date: NaiveDate, consumer: &mut impl Consumer) -> Result<()> {
        if let Some(start) = self.start.take() {
            let history = start.apply(&mut self.engine, date)?;
            consumer.start(&mut self.engine, history);
        }
        Ok(())
    }

    fn take_events(
        &mut self,
        batch: &Batch,
        range: Range<usize>,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        let (events, lines) = (&batch.events[range.clone()], &batch.lines[range.clone()]);
        let Some(&last_line) = lines.last() else { return Ok(()) };
        // Such a close is the last event of its batch, or of its record in a journal.
        if let [.., close @ Event { action: Action::Close, .. }] = events
            && last_line == NO_LINE
        {
            self.take_events(batch, range.start..range.end - 1, consumer)?;
            return self.take_unwritten_close(close, consumer);
        }
        let (file, mut at) = (self.position.file_of(batch), 0);
        while at < events.len() {
            if self.hold.is_empty() {
                at += self.take_routine(&events[at..], &lines[at..], &file, consumer)?;
            }
            if let Some(&event) = events.get(at) {
                self.take_with_care(event, lines[at], &file, consumer)?;
                at += 1;
            }
        }
        Ok(())
    }

    /// Takes events up to the first that needs a second look, and says how many.
    #[inline]
    fn take_routine(
        &mut self,
        events: &[Event],
        lines: &[u64],
        file: &Arc<Path>,
        consumer: &mut impl Consumer,
    ) -> Result<usize> {
        let (until, mut taken) = (self.routine_until, events.len());
        for (at, event) in events.iter().enumerate() {
            if event.time > until {
                taken = at;
                break;
            }
            consumer.event(&mut self.engine, event, Row { file, lines, at, before_first: &self.position })?;
        }
        if let Some(&line) = lines[..taken].last() {
            self.position.last_row = Some((Arc::clone(file), line));
        }
        self.fed += taken as u64;
        Ok(taken)
    }

    #[cold]
    fn take_with_care(
        &mut self,
        event: Event,
        line: u64,
        file: &Arc<Path>,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        // A close cannot wait for more rows, unless it is of a day that no row has begun.
        let is_last_word = event.action == Action::Close && {
            let latest = self.hold.events().map(|held| held.event.time).fold(self.believed(), Ord::max);
            latest == Timestamp::MIN || self.engine.trading_day(event.time) <= self.engine.trading_day(latest)
        };
        let (file, number) = (Arc::clone(file), self.fed);
        self.fed += 1;
        self.hold.push(Held::Event(HeldEvent { event, file, line, number, is_last_word }));
        self.release(consumer)
    }

    fn decide(&mut self, time: Timestamp, consumer: &mut impl Consumer) -> Result<()> {
        self.hold.decide(time, Jump::is_wrong);
        self.release(consumer)
    }

    /// Takes the held rows that need wait no longer.
    fn release(&mut self, consumer: &mut impl Consumer) -> Result<()> {
        let zone = self.engine.settings().market.time_zone;
        while let Some((row, is_wrong)) = self.hold.pop(self.believed(), zone) {
            match row {
                Held::Note(note, file, next) => self.apply_note(&note, &file, next, consumer)?,
                Held::Event(held) if is_wrong => self.refuse(&held, consumer)?,
                Held::Event(held) => self.apply(held, consumer)?,
            }
        }
        self.routine_until = reach(self.believed()).min(self.engine.midnight().plus_ns(-1));
        Ok(())
    }

    fn apply(&mut self, held: HeldEvent, consumer: &mut impl Consumer) -> Result<()> {
        let HeldEvent { event, file, line, number, .. } = held;
        self.start_on(self.engine.trading_day(event.time), consumer)?;
        let (closed, believed) = (self.engine.last_closed(), self.believed());
        let row = Row { file: &file, lines: &[line], at: 0, before_first: &self.position };
        consumer.event(&mut self.engine, &event, row)?;
        self.position.last_row = Some((file, line));
        if let Some(date) = self.engine.last_closed().filter(|&date| Some(date) != closed) {
            let end = match event.action {
                Action::Close => DayEnd { events: number + 1, believed: self.believed() },
                _ => DayEnd { events: number, believed },
            };
            self.day_end = Some((date, end));
        }
        Ok(())
    }

    /// It leaves its book as it is, so that the day's results are those without it.
    fn refuse(&self, held: &HeldEvent, consumer: &mut impl Consumer) -> Result<()> {
        let HeldEvent { event, ref file, line, .. } = *held;
        let time = self.engine.settings().market.time_zone.format(event.time);
        let row = BadRow {
            fault: Fault::TimeFarAhead,
            place: (file, line),
            instrument: (event.action != Action::Close).then_some(event.instrument),
            detail: &format!("{time} is far ahead of the rows that follow it"),
            is_at_head: self.position.is_at_head(file),
        };
        consumer.bad_row(&self.engine, row)
    }

    /// A close that no input holds, such as a publisher's or the schedule's, is not counted as an event.
    #[cold]
    fn take_unwritten_close(&mut self, close: &Event, consumer: &mut impl Consumer) -> Result<()> {
        // It says nothing about the rows of a later day, which go on waiting.
        while let Some(jump) = self.jump()
            && (jump.is_wrong() || self.engine.trading_day(jump.to) <= self.engine.trading_day(close.time))
        {
            self.decide(jump.to, consumer)?;
        }
        if self.engine.date().is_none_or(|date| self.engine.trading_day(close.time) < date) {
            return Ok(());
        }
        if Some(close.time) > self.engine.now() {
            self.engine.process(close, |update| consumer.update(update));
        }
        self.close_day(consumer)
    }

    fn take_note(
        &mut self,
        batch: &Batch,
        note: &Note,
        next: Option<&Event>,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        let (file, next) = (self.position.file_of(batch), next.map(|next| next.time));
        match *note {
            Note::Symbol(ref symbol) => {
                self.engine.register(symbol);
                consumer.symbol(symbol);
            }
            Note::Origin(ref file) => {
                self.position.origin = Some((Arc::clone(&batch.file), Arc::clone(file)))
            }
            Note::Decide(time) => self.decide(time, consumer)?,
            _ if self.hold.is_empty() => self.apply_note(note, &file, next, consumer)?,
            _ => self.hold.push(Held::Note(note.clone(), file, next)),
        }
        Ok(())
    }

    /// For the notes whose place among the events matters.
    fn apply_note(
        &mut self,
        note: &Note,
        file: &Path,
        next: Option<Timestamp>,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        let engine = &mut self.engine;
        match *note {
            Note::Symbol(_) | Note::Origin(_) | Note::Decide(_) => {}
            Note::Terms(_, ref bond) if self.given_terms.contains(&bond.symbol) => {
                engine.describe_as_fallback((**bond).clone())
            }
            Note::Terms(_, ref bond) => engine.describe((**bond).clone()),
            Note::Session { date, trading_day, settlement } => {
                engine.learn_session(date, trading_day, settlement)
            }
            Note::Warning(ref text) => consumer.warning(format!("{}: {text}", file.display())),
            Note::Malformed { line, instrument, ref detail } => {
                let (fault, is_at_head) = (Fault::MalformedRow, self.position.is_at_head(file));
                consumer
                    .bad_row(engine, BadRow { fault, place: (file, line), instrument, detail, is_at_head })?;
                // The head of a later day's file casts no doubt on the open day's books.
                let next_day = next.filter(|_| is_at_head).map(|next| engine.trading_day(next));
                if let Some(instrument) = instrument.filter(|_| next_day <= engine.date()) {
                    engine.mark_suspect(instrument, |update| consumer.update(update));
                }
            }
        }
        Ok(())
    }
}
