//! A run that ends in closes: the driver, with a recorder as its consumer.

use chrono::NaiveDate;

use super::closer::{OnClose, Outcome};
use super::numbered::{Listener, OnUpdate};
use super::recorder::Recorder;
use super::{Consumer, Driver, FinishedDay, Observed, Strictness, Topics, UpdateStream};
use crate::close::Ledger;
use crate::control::Control;
use crate::engine::Engine;
use crate::error::Result;
use crate::feed::{Batch, Jump};

pub(crate) struct Session {
    pub(super) driver: Driver,
    pub(super) recorder: Recorder,
    listener: Option<Listener>,
    control: Control,
}

impl Session {
    pub(crate) fn new(driver: Driver, ledger: Ledger, strictness: Strictness) -> Self {
        let mut recorder = Recorder::new(ledger);
        recorder.faults.strictness = strictness;
        Self { driver, recorder, listener: None, control: Control::default() }
    }

    /// It must come before the first batch.
    pub(crate) fn send_updates(&mut self, updates: Option<UpdateStream>) {
        self.recorder.updates = updates;
    }

    /// From the next batch on, only these types of update are made.
    pub(crate) fn set_topics(&mut self, topics: Topics) {
        self.recorder.topics = topics;
        if self.driver.start.is_none() {
            self.driver.engine.stream_liquidity(self.recorder.streams_liquidity());
        }
    }

    /// Has it keep notes for [`Self::take_observed`]. It must come before the first batch.
    pub(crate) fn watch(&mut self) {
        self.recorder.watch = Some(Box::default());
    }

    /// Before the first batch, a watched session like this one that writes no close. A shard has none, since
    /// it cannot end a day alone.
    pub(crate) fn twin(&self) -> Option<Self> {
        let Self { driver: own, recorder, .. } = self;
        let mut driver = Driver::new(own.engine.settings().clone(), &[], own.start.clone());
        driver.engine =
            Engine::from_bytes(&own.engine.to_bytes()).ok().filter(|_| recorder.share.is_none())?;
        driver.given_terms = own.given_terms.clone();
        let mut twin = Self::without_history(driver, Strictness::default());
        twin.recorder.closer.ledger.folder = recorder.closer.ledger.folder.clone();
        twin.set_topics(recorder.topics);
        twin.watch();
        Some(twin)
    }

    /// To be asked after each batch.
    pub(crate) fn take_observed(&mut self) -> Observed {
        self.recorder.watch.as_mut().map(|watch| watch.take(&self.driver.engine)).unwrap_or_default()
    }

    /// Has it write the period's page once, when it ends, and not after each close.
    pub(crate) fn defer_period_page(&mut self) {
        self.recorder.closer.ledger.period_page.defer();
    }

    pub(crate) fn on_close(&mut self, on_close: OnClose) {
        self.recorder.closer.on_close = on_close;
    }

    /// It must come after [`Self::send_updates`], and before the first batch.
    pub(crate) fn on_update(&mut self, take: OnUpdate) {
        self.recorder.updates.get_or_insert_with(UpdateStream::without_file);
        self.listener = Some(Listener::new(take));
    }

    /// Once `control` is stopped, it takes no batch and ends no day.
    pub(crate) fn obey(&mut self, control: Control) {
        self.control = control;
    }

    /// Logs each fault that becomes an example in the close.
    pub(crate) fn log_faults(&mut self) {
        self.recorder.faults.is_logged = true;
    }

    pub(crate) fn engine(&mut self) -> &mut Engine {
        &mut self.driver.engine
    }

    pub(crate) fn driver(&self) -> &Driver {
        &self.driver
    }

    /// Waits no longer for rows after those that are held.
    pub(crate) fn decide_all(&mut self, is_wrong: impl Fn(&Jump) -> bool) -> Result<()> {
        self.driver.decide_all(is_wrong, &mut self.recorder)
    }

    pub(crate) fn feed(&mut self, batch: &Batch) -> Result<()> {
        self.control.check()?;
        self.driver.feed(batch, &mut self.recorder)?;
        self.flush_updates()
    }

    pub(crate) fn flush_updates(&mut self) -> Result<()> {
        let Some(updates) = &mut self.recorder.updates else { return Ok(()) };
        self.listener.iter_mut().for_each(|listener| listener.hear(&self.driver.engine, updates));
        updates.flush()
    }

    /// Closes the last day.
    pub(crate) fn finish(mut self) -> Result<Outcome> {
        self.end()?;
        self.recorder.closer.ledger.period_page.write_if_due()?;
        self.recorder.closer.outcome.ok_or_else(|| self.recorder.faults.why_no_day())
    }

    /// Ends the open day, as the end of the input does.
    pub(crate) fn end(&mut self) -> Result<()> {
        self.control.check()?;
        self.decide_all(Jump::is_wrong)?;
        self.recorder.before_close(&mut self.driver.engine);
        self.driver.end(&mut self.recorder)?;
        self.flush_updates()?;
        let Recorder { updates, faults, closer, .. } = &mut self.recorder;
        updates.as_mut().map_or(Ok(()), UpdateStream::finish)?;
        closer.release(&self.driver.engine, &mut faults.quality)
    }
}

/// For days that run side by side: sessions that keep their days, and one that closes them in order.
impl Session {
    /// It writes nothing. The driver's engine must have its openings.
    pub(crate) fn without_history(driver: Driver, strictness: Strictness) -> Self {
        let mut session = Self::new(driver, Ledger::default(), strictness);
        session.recorder.closer.kept = Some(Vec::new());
        session
    }

    pub(crate) fn into_finished_days(mut self) -> Result<Vec<FinishedDay>> {
        self.end()?;
        Ok(self.recorder.closer.kept.unwrap_or_default())
    }

    pub(crate) fn start_on(&mut self, date: NaiveDate) -> Result<()> {
        self.driver.start_on(date, &mut self.recorder)
    }

    /// Writes the close of another session's day, as if this one had played it.
    pub(crate) fn close(&mut self, finished: FinishedDay) -> Result<()> {
        let (day, quality) = finished.hand_to(&mut self.driver.engine);
        self.recorder.closer.write(&self.driver.engine, day, quality)
    }
}
