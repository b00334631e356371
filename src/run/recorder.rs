//! Sorts what the engine says: updates to their stream, faults to their day and row, days to the close.

use chrono::NaiveDate;

use super::closer::Closer;
use super::driver::{BadRow, Consumer, Place, Row};
use super::facts::Facts;
use super::faults::{FaultLog, Found};
use super::shard::Share;
use super::updates::{Topics, UpdateStream};
use super::watch::Watch;
use crate::close::{History, Ledger};
use crate::engine::{DayResult, Engine, Update};
use crate::error::Result;
use crate::event::{Action, Event};

pub(super) struct Recorder {
    pub(super) updates: Option<UpdateStream>,
    pub(super) topics: Topics,
    /// Present in the live service.
    pub(super) watch: Option<Box<Watch>>,
    pub(super) faults: FaultLog,
    pub(super) closer: Closer,
    /// Present if it is one of several shards.
    pub(super) share: Option<Box<Share>>,
    /// The faults and the close that the present event has caused.
    pending: Vec<Update>,
}

impl Consumer for Recorder {
    #[inline(always)]
    fn update(&mut self, update: Update) {
        if let Some(watch) = &mut self.watch {
            watch.update(&update, self.topics);
        }
        match (&update, &mut self.updates) {
            (Update::Fault { .. } | Update::Close(_), _) => self.put_aside(update),
            (_, Some(stream)) if self.topics.include(&update) => stream.push(&update),
            _ => {}
        }
    }

    #[inline]
    fn event(&mut self, engine: &mut Engine, event: &Event, row: Row<'_>) -> Result<()> {
        if self.share.is_some() | self.watch.is_some() {
            return self.event_of_service(engine, event, row);
        }
        engine.process(event, |update| self.update(update));
        self.count(engine, event, row)
    }

    fn start(&mut self, engine: &mut Engine, history: History) {
        engine.stream_liquidity(self.streams_liquidity());
        self.closer.ledger.history = history;
    }

    fn before_close(&mut self, engine: &mut Engine) {
        self.watch.iter_mut().for_each(|watch| watch.before_close(engine));
    }

    fn end_for_good(
        &mut self,
        engine: &Engine,
        day: Option<DayResult>,
        last: Option<Place<'_>>,
    ) -> Result<()> {
        self.end_day(engine, day, last)?;
        self.closer.release(engine, &mut std::mem::take(&mut self.faults.quality))
    }

    fn renew(&mut self, engine: &mut Engine, facts: &Facts) {
        facts.renew(&mut self.closer.ledger);
        // A replay makes the updates that it is asked for.
        if self.watch.is_some() {
            self.topics = facts.topics;
            engine.stream_liquidity(self.streams_liquidity());
        }
    }

    fn amend(&mut self, facts: &Facts) {
        facts.amend(&mut self.closer.ledger);
        self.watch.iter_mut().for_each(|watch| watch.touch_all());
    }

    fn symbol(&mut self, symbol: &str) {
        self.updates.iter_mut().for_each(|updates| updates.name_next_instrument(symbol));
    }

    fn bad_row(&mut self, engine: &Engine, row: BadRow<'_>) -> Result<()> {
        if let Some((watch, instrument)) = self.watch.as_mut().zip(row.instrument) {
            watch.mark_changed(engine, instrument);
        }
        self.faults.record_bad_row(engine, row)
    }

    fn warning(&mut self, text: String) {
        self.faults.quality.warn(text);
    }

    fn end(&mut self, engine: &Engine, day: Option<DayResult>, last: Option<Place<'_>>) -> Result<()> {
        self.end_day(engine, day, last)?;
        self.faults.end();
        Ok(())
    }
}

impl Recorder {
    pub(super) fn new(ledger: Ledger) -> Self {
        let closer = Closer::new(ledger);
        let (updates, topics, watch, faults, share, pending) = Default::default();
        Self { updates, topics, watch, faults, closer, share, pending }
    }

    /// Whether anything takes each change of L.
    pub(super) fn streams_liquidity(&self) -> bool {
        self.topics.liquidity && (self.updates.is_some() || self.watch.is_some())
    }

    #[cold]
    fn put_aside(&mut self, update: Update) {
        if let Update::Close(day) = &update {
            self.end_updates(day.date);
        }
        self.pending.push(update);
    }

    fn end_updates(&mut self, date: NaiveDate) {
        self.updates.iter_mut().for_each(UpdateStream::end_day);
        self.watch.iter_mut().for_each(|watch| watch.end_day(date));
    }

    #[inline]
    fn count(&mut self, engine: &Engine, event: &Event, row: Row<'_>) -> Result<()> {
        if self.pending.is_empty() && self.closer.ended.is_none() && self.faults.early.events_read == 0 {
            self.faults.quality.count_applied(1);
            return Ok(());
        }
        self.count_with_care(engine, event, row)
    }

    #[cold]
    fn count_with_care(&mut self, engine: &Engine, event: &Event, row: Row<'_>) -> Result<()> {
        self.close_if_followed(engine)?;
        // What shows as a day ends is laid on its own last row, and not on the next day's first.
        if let Some(close) = self.pending.iter().position(|update| matches!(update, Update::Close(_)))
            && let Some(last) = row.previous().filter(|_| event.action != Action::Close)
        {
            let of_new_day = self.pending.split_off(close + 1);
            self.take_pending(engine, last, None)?;
            self.pending = of_new_day;
        }
        let was_refused = self.take_pending(engine, row.place(), Some(event))?;
        self.faults.count(was_refused);
        Ok(())
    }

    /// True if the event was refused.
    fn take_pending(&mut self, engine: &Engine, place: Place<'_>, event: Option<&Event>) -> Result<bool> {
        let (mut pending, mut was_refused) = (std::mem::take(&mut self.pending), false);
        for update in pending.drain(..) {
            if let Update::Fault { fault, instrument, refused } = update {
                was_refused |= refused;
                let order = self.share.as_mut().and_then(|share| share.claim(fault, refused));
                self.faults.record(engine, Found { fault, refused, instrument, event, place, order })?;
            } else if let Update::Close(day) = update {
                self.closer.hold(*day);
                self.close_if_followed(engine)?;
            }
        }
        self.pending = pending;
        Ok(was_refused)
    }

    fn end_day(&mut self, engine: &Engine, day: Option<DayResult>, last: Option<Place<'_>>) -> Result<()> {
        day.iter().for_each(|day| self.end_updates(day.date));
        last.map(|last| self.take_pending(engine, last, None)).transpose()?;
        day.into_iter().for_each(|day| self.closer.hold(day));
        Ok(())
    }

    fn close_if_followed(&mut self, engine: &Engine) -> Result<()> {
        if engine.date().is_some() { self.closer.release(engine, &mut self.faults.quality) } else { Ok(()) }
    }

    #[inline(never)]
    fn event_of_service(&mut self, engine: &mut Engine, event: &Event, row: Row<'_>) -> Result<()> {
        self.watch.iter_mut().for_each(|watch| watch.before(engine, event));
        if self.share.is_some() {
            self.event_of_shard(engine, event, row)?;
        } else {
            engine.process(event, |update| self.update(update));
            self.count(engine, event, row)?;
        }
        self.watch.iter_mut().for_each(|watch| watch.after(engine, event));
        Ok(())
    }

    fn event_of_shard(&mut self, engine: &mut Engine, event: &Event, row: Row<'_>) -> Result<()> {
        self.merge_if_ended(engine)?;
        // One process closes a day and opens the next in one step. A shard must merge in between, as
        // the next base may depend on every shard's trades, and whose `event` is depends on that base.
        if engine.is_of_next_day(event) {
            if let Some(day) = engine.close_day(|update| self.update(update)) {
                self.end_day(engine, Some(day), row.previous())?;
                self.merge_if_ended(engine)?;
            }
            engine.pass_time_of(event, drop);
            self.share.iter_mut().for_each(|share| share.open_day(engine));
        }
        if self.share.as_mut().is_none_or(|share| share.takes(event, engine)) {
            engine.process(event, |update| self.update(update));
        } else {
            engine.pass_time_of(event, |update| self.update(update));
        }
        self.count(engine, event, row)?;
        self.merge_if_ended(engine)?;
        self.share.iter_mut().for_each(|share| share.count_event(engine));
        Ok(())
    }

    /// A shard waits here for the others' parts of an ended day.
    #[inline]
    pub(super) fn merge_if_ended(&mut self, engine: &mut Engine) -> Result<()> {
        let (Some(share), Some(ended)) = (&mut self.share, &mut self.closer.ended) else { return Ok(()) };
        share.merge(engine, &mut ended.day, &mut self.faults.quality)
    }
}
