//! The way of an event that needs a second look: through the hold, and then applied or refused.

use std::path::Path;
use std::sync::Arc;

use super::{BadRow, Consumer, DayEnd, Driver, Row};
use crate::engine::Engine;
use crate::error::Result;
use crate::event::{Action, Event, Fault, Timestamp};
use crate::feed::{Edges, Jump};
use crate::run::hold::{Held, HeldEvent};

impl Driver {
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

    #[cold]
    pub(super) fn take_with_care(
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

    pub(super) fn decide(&mut self, time: Timestamp, consumer: &mut impl Consumer) -> Result<()> {
        self.hold.decide(time, Jump::is_wrong);
        self.release(consumer)
    }

    /// Takes the held rows that need wait no longer.
    fn release(&mut self, consumer: &mut impl Consumer) -> Result<()> {
        // A row that opens a day may bring in new settings.
        let edges = |engine: &Engine| Edges::of(engine.settings());
        while let Some((row, is_wrong)) = self.hold.pop(self.believed(), edges(&self.engine)) {
            match row {
                Held::Note(note, file, next) => self.apply_note(&note, &file, next, consumer)?,
                Held::Event(held) if is_wrong => self.refuse(&held, consumer)?,
                Held::Event(held) => self.apply(held, consumer)?,
            }
        }
        self.routine_until =
            edges(&self.engine).reach(self.believed()).min(self.engine.midnight().plus_ns(-1));
        Ok(())
    }

    fn apply(&mut self, held: HeldEvent, consumer: &mut impl Consumer) -> Result<()> {
        let HeldEvent { event, file, line, number, .. } = held;
        self.take_facts_of_new_day(&event, consumer)?;
        self.start_on(self.engine.trading_day(event.time), consumer)?;
        let (closed, believed) = (self.engine.last_closed(), self.believed());
        self.renew_before(&event, consumer)?;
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

    /// Facts that came while a day's first rows were held came before that day opened, so they start it.
    /// They leave the day before as it is, since their record moves to the new day's journal.
    fn take_facts_of_new_day(&mut self, event: &Event, consumer: &mut impl Consumer) -> Result<()> {
        let day = self.engine.trading_day(event.time);
        if Some(day) <= self.engine.date().or(self.engine.last_closed()) {
            return Ok(());
        }
        while let Some(mut facts) = self
            .hold
            .take_facts(|later| later.action == Action::Close || self.engine.trading_day(later.time) > day)
        {
            facts.waits = true;
            self.take_facts(&facts, consumer)?;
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
}
