//! The engine's thread: each batch is renumbered, journaled and applied.

mod reload;
mod shared;
mod shortcut;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, Weak};
use std::time::{Duration, Instant, SystemTime};

pub(super) use shared::SharedSequencer;

use super::checkpoint::Checkpoint;
use super::day_log::Writer;
use super::journal::Journal;
use super::refusals::Refusals;
use super::reload::carry_close;
use super::unsettled::Unsettled;
use super::view_builder::ViewBuilder;
use super::{Cluster, Hub, Schedule, StateFolder, Unprompted, clock, recovery, silence};
use crate::error::{InFile, Result};
use crate::event::{Action, Event, Instrument};
use crate::feed::{Batch, MAX_SYMBOLS, Note, reach};
use crate::run::{Facts, Session};
use crate::source::{Command, Link};

/// How often the schedule and the disk are looked at.
const TICK: Duration = Duration::from_millis(200);
/// How often a close is written again, at most, to count events that came too late for it.
const AMEND_EVERY: Duration = Duration::from_secs(5);
/// What reading a record costs at a restart, in events.
const RECORD_COST: u64 = 4;

/// What the engine's thread starts from.
pub(crate) struct Setup {
    pub(crate) session: Session,
    /// What the files say now. With none, the journal keeps no facts and the session goes by its own.
    pub(crate) facts: Option<Facts>,
    /// The file of `--updates`.
    pub(crate) updates: Option<PathBuf>,
    pub(crate) state: StateFolder,
    pub(crate) schedule: Schedule,
    pub(crate) checkpoint_events: u64,
    /// How many closed days keep their journals.
    pub(crate) keep_journals: u64,
}

pub(super) struct Sequencer {
    session: Session,
    hub: Arc<Hub>,
    /// Whether the updates go to a Parquet table, whose thread may keep the engine waiting.
    has_table: bool,
    pub(super) journal: Journal,
    unsettled: Unsettled,
    views: ViewBuilder,
    refusals: Refusals,
    cluster: Option<Box<dyn Cluster>>,
    numbers: HashMap<String, Instrument>,
    /// The link that has each named stream.
    owners: HashMap<String, Weak<Link>>,
    schedule: Schedule,
    keep_journals: u64,
    setup_checksum: u32,
    checkpoint_events: u64,
    since_checkpoint: u64,
    started: Instant,
    last_heard: SystemTime,
    next_tick: Instant,
    next_amendment: Instant,
}

impl Sequencer {
    pub(super) fn recover(
        setup: Setup,
        mut cluster: Option<Box<dyn Cluster>>,
        hub: Arc<Hub>,
    ) -> Result<Self> {
        let Setup { mut session, facts, updates, state, schedule, checkpoint_events, keep_journals } = setup;
        let setup_checksum = session.setup_checksum();
        let mut log = Writer::new(&state.day_log(), hub.zone, keep_journals, updates)?;
        super::past_days::rebuild(&session, facts.is_some(), &state, &log)?;
        session.watch();
        let (end, unsettled) = recovery::recover(
            &mut session,
            cluster.as_mut(),
            &state,
            &mut log,
            setup_checksum,
            facts.as_ref(),
        )?;
        cluster.iter().try_for_each(|cluster| cluster.check_log(&end.carried))?;
        let path = state.journal(end.number);
        let last_heard = path.metadata().and_then(|file| file.modified()).in_file(&path)?;
        let table = log.new_table()?;
        let has_table = table.is_some();
        session.stream_updates(table, &end.carried.symbols);
        hub.refusals.start(&mut session);
        let now = clock::now();
        let mut sequencer = Self {
            refusals: hub.refusals.clone(),
            views: ViewBuilder::new(Arc::clone(&hub), end.carried.symbols.len()),
            numbers: end.carried.symbols.iter().cloned().zip((0..).map(Instrument)).collect(),
            journal: Journal::open(state, end, log, Arc::clone(&hub))?,
            hub: Arc::clone(&hub),
            has_table,
            unsettled,
            session,
            cluster,
            owners: HashMap::new(),
            schedule,
            keep_journals,
            setup_checksum,
            checkpoint_events,
            // So that the next start need not read the same events again.
            since_checkpoint: checkpoint_events,
            started: now,
            last_heard,
            next_tick: now,
            next_amendment: now,
        };
        sequencer.views.recall_trades();
        sequencer.follow_close(now)?;
        sequencer.reload_at_start(facts, &hub)?;
        sequencer.show();
        hub.set_ready();
        tracing::info!("ready");
        Ok(sequencer)
    }

    /// When the next step is due, if no command comes.
    fn deadline(&self) -> Instant {
        self.views.due().map_or(self.next_tick, |due| due.min(self.next_tick))
    }

    /// One turn of [`SharedSequencer::run`].
    #[cfg(all(test, unix))]
    pub(super) fn step(&mut self, command: Option<Command>, is_idle: bool) -> Result<()> {
        command.into_iter().try_for_each(|command| self.obey(command))?;
        self.do_what_is_due(is_idle)
    }

    fn obey(&mut self, command: Command) -> Result<()> {
        match command {
            Command::Open(link) => self.open(link),
            Command::Rows { link, batch, seq, arrived } => self.take(link, batch, seq, arrived)?,
            Command::Reload(facts, reply) => drop(reply.send(self.reload(*facts)?)),
            Command::Stop => {}
        }
        Ok(())
    }

    fn do_what_is_due(&mut self, is_idle: bool) -> Result<()> {
        // Numbered updates wait for the sync, so it starts before a view is made.
        self.journal.commit(None)?;
        let now = clock::now();
        if self.views.is_due(now, is_idle) {
            self.show();
        }
        if now >= self.next_tick {
            self.tick(now)?;
        }
        let checkpoint = self.checkpoint_if_due()?;
        self.journal.commit(checkpoint)
    }

    fn open(&mut self, link: Arc<Link>) {
        link.learn(&self.journal.end.carried);
        let mut seq = 0;
        if let Some(stream) = &link.stream {
            self.owners.retain(|_, owner| owner.strong_count() > 0);
            if let Some(old) =
                self.owners.insert(stream.clone(), Arc::downgrade(&link)).and_then(|old| old.upgrade())
            {
                old.refuse("another connection has taken this stream over");
            }
            seq = self.journal.end.carried.position(stream);
        }
        self.journal.acknowledge(link, seq);
    }

    fn take(&mut self, link: Arc<Link>, mut batch: Batch, seq: u64, arrived: Instant) -> Result<()> {
        if link.receipt.borrow().refusal.is_some() || !self.renumber(&link, &mut batch) {
            return Ok(());
        }
        if !batch.events.is_empty() {
            self.last_heard = clock::wall();
        }
        let mut rest = Some(batch).filter(|batch| !batch.events.is_empty() || !batch.notes.is_empty());
        while let Some(mut part) = rest.take() {
            let at = self.first_cut(&part);
            rest = (at < part.events.len()).then(|| part.split_off(at));
            let part_seq = seq.saturating_sub(rest.as_ref().map_or(0, Batch::rows));
            self.apply(part, &link, part_seq, arrived)?;
        }
        self.journal.acknowledge(link, seq);
        Ok(())
    }

    /// How many of the events go into one record. Each day has a journal of its own, so whatever may
    /// begin a day or be held starts a record, and a close has one to itself.
    fn first_cut(&self, batch: &Batch) -> usize {
        let (driver, events) = (self.session.driver(), &batch.events);
        let Some(first) = events.first() else { return 0 };
        let (midnight, mut latest) = (driver.engine.midnight(), driver.believed());
        let mut is_routine = |time| {
            let reached = reach(latest);
            latest = latest.max(time);
            time < midnight && time <= reached
        };
        let goes_on = driver.jump().is_none() && is_routine(first.time);
        let cut = events.iter().position(|event| {
            matches!(event.action, Action::Close)
                || !if goes_on { is_routine(event.time) } else { event.time == first.time }
        });
        cut.map_or(events.len(), |at| at.max(1))
    }

    /// Journals one record and gives it to the driver. What a close is made of is on disk before it.
    fn apply(&mut self, part: Batch, link: &Link, seq: u64, arrived: Instant) -> Result<()> {
        let (driver, first, offset) = (self.session.driver(), part.events.first(), self.journal.end.offset);
        let (midnight, is_open) = (driver.engine.midnight(), driver.engine.date().is_some());
        let is_close = first.is_some_and(|event| event.action == Action::Close);
        let may_end_day = is_close
            || first.is_some_and(|event| event.time >= midnight)
            || driver.jump().is_some_and(|jump| jump.to >= midnight);
        let (was_holding, engine) = (driver.jump().is_some(), &driver.engine);
        let is_of_later_day = |event: &Event| Some(engine.trading_day(event.time)) > engine.last_closed();
        let may_open_day = !is_open && (was_holding || first.is_some_and(is_of_later_day));
        if is_close {
            self.journal.append(&part, link, seq);
        }
        if may_end_day && is_open {
            self.journal.commit_and_wait(None)?;
            self.show();
        } else if may_open_day {
            self.wait_for_late_rows()?;
        }
        // A row that stops the service is not written.
        self.session.feed(&part)?;
        self.refusals.note(&mut self.session, &part, link, arrived);
        if !is_close {
            self.journal.append(&part, link, seq);
        }
        let place = link.stream.as_ref().map(|_| seq);
        self.cluster.iter_mut().try_for_each(|cluster| cluster.take_updates(&mut self.session, place))?;
        let observed = self.session.take_observed();
        self.views.note_trades(&observed);
        self.journal.log(observed);
        if may_end_day || was_holding {
            self.views.touch_all();
        }
        self.since_checkpoint += part.events.len() as u64 + RECORD_COST;
        self.unsettled.push(offset, self.session.driver().fed, part, &self.journal.end.carried);
        self.follow_close(arrived)?;
        self.settle(self.session.driver().settled(), arrived);
        Ok(())
    }

    /// Rows that came too late for a close are on disk before it is written again to count them.
    fn wait_for_late_rows(&mut self) -> Result<()> {
        if self.session.ended_day().is_some() { self.journal.wait() } else { Ok(()) }
    }

    /// Lets readers see the records within the driver's first `events`.
    fn settle(&mut self, events: u64, arrived: Instant) {
        while let Some(batch) = self.unsettled.pop(events) {
            self.views.note(&batch, arrived);
        }
    }

    /// If a day has ended, writes its close and begins the next journal. A close is the last record of
    /// its day's file, and an event that closes a day by its date is the first of the next.
    fn follow_close(&mut self, arrived: Instant) -> Result<()> {
        let closed = self.session.engine().last_closed();
        let Some(date) = closed.filter(|_| closed > self.journal.end.carried.last_closed) else {
            return Ok(());
        };
        self.session.write_close_now()?;
        self.cluster.iter().try_for_each(|cluster| cluster.publish_close(date))?;
        let end = self.session.driver().day_end();
        self.settle(end.events, arrived);
        // Only a checkpoint lets a restart add late rows to this close, so one precedes the next journal.
        let is_between_days = self.session.engine().date().is_none() && self.unsettled.records.is_empty();
        let checkpoint = if is_between_days { self.checkpoint()? } else { None };
        self.journal.commit_and_wait(checkpoint)?;
        self.since_checkpoint = self.checkpoint_events;
        carry_close(&mut self.unsettled.carried, self.session.folder(), date, end.believed);
        self.journal.rotate(date, end.believed, &mut self.unsettled, self.keep_journals)
    }

    /// The decision on held rows that is due after so long a `silence`, or at a stop if `None`.
    fn due_decision(&self, silence: Option<Duration>) -> Option<Unprompted> {
        let driver = self.session.driver();
        let jump = driver.jump().filter(|&jump| silence::decides(jump, &driver.engine, silence))?;
        Some(Unprompted::Decide(jump.to))
    }

    fn take_unprompted(&mut self, step: Unprompted) -> Result<()> {
        step.announce();
        self.apply(step.batch(), &Link::new(None), 0, clock::now())
    }

    /// Turns the link's numbers into the journal's. False if the link had to be refused.
    fn renumber(&mut self, link: &Link, batch: &mut Batch) -> bool {
        let mut own = link.numbers.lock().unwrap_or_else(PoisonError::into_inner);
        let new = batch.symbols().filter(|&symbol| !self.numbers.contains_key(symbol)).count();
        // A replay of the journal would take no more.
        if (self.numbers.len() + new).max(own.len() + batch.symbols().count()) > MAX_SYMBOLS {
            link.refuse(format!("the limit of {MAX_SYMBOLS} symbols is reached"));
            return false;
        }
        let mut named = Vec::new();
        batch.notes.retain(|(_, note)| {
            let Note::Symbol(symbol) = note else { return true };
            let next = Instrument(self.numbers.len() as u32);
            let number = *self.numbers.entry(symbol.clone()).or_insert(next);
            own.push(number);
            named.extend((number == next).then(|| (0, note.clone())));
            false
        });
        // At the front, no cut of the batch can part a symbol's name from its first use.
        batch.notes.splice(..0, named);
        batch.for_each_number(|number| *number = own[number.index()]);
        true
    }

    fn tick(&mut self, now: Instant) -> Result<()> {
        self.next_tick = now + TICK;
        self.journal.disk.check()?;
        let silence = clock::wall().duration_since(self.last_heard).unwrap_or_default();
        let uptime = now - self.started;
        loop {
            let close = self.schedule.due(self.session.engine(), silence, uptime).map(Unprompted::Close);
            match (self.due_decision(Some(silence.min(uptime))).or(close), &self.cluster) {
                (due, Some(cluster)) => break cluster.propose(&self.journal.end.carried, due),
                (Some(step), None) => self.take_unprompted(step)?,
                (None, None) => break,
            }
        }
        if now >= self.next_amendment {
            self.wait_for_late_rows()?;
            if self.session.write_close_now()? {
                (self.next_amendment, self.since_checkpoint) = (now + AMEND_EVERY, self.checkpoint_events);
            }
        }
        self.show();
        Ok(())
    }

    fn show(&mut self) {
        self.views.show(&mut self.session, self.last_heard, self.journal.end.offset);
    }

    fn checkpoint_if_due(&mut self) -> Result<Option<Vec<u8>>> {
        // Held rows are in no checkpoint: a restart reads them from the journal.
        let is_due =
            self.since_checkpoint >= self.checkpoint_events && self.session.driver().jump().is_none();
        if is_due { self.checkpoint() } else { Ok(None) }
    }

    fn checkpoint(&mut self) -> Result<Option<Vec<u8>>> {
        self.cluster.iter().try_for_each(|cluster| cluster.publish_all())?;
        self.since_checkpoint = 0;
        Ok(Checkpoint::encode(&self.session, self.setup_checksum, &self.journal.end))
    }

    pub(super) fn stop(mut self) -> Result<()> {
        // One process of a cluster decides nothing alone.
        while let Some(step) = self.due_decision(None).filter(|_| self.cluster.is_none()) {
            self.take_unprompted(step)?;
        }
        self.wait_for_late_rows()?;
        self.session.write_close_now()?;
        let checkpoint = self.checkpoint()?;
        self.journal.commit_and_wait(checkpoint)?;
        tracing::info!("stopped, with everything on disk");
        Ok(())
    }
}
