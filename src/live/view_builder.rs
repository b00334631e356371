//! Keeps the hub's view up to date, at a bounded cost to the engine's thread.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use hdrhistogram::Histogram;

use super::hub::KEPT_TRADES;
use super::view::{CurveView, Latency, LocalTime, Trade};
use super::{BondView, Hub, Versioned, View, clock};
use crate::engine::Engine;
use crate::event::{Action, Instrument, Timestamp};
use crate::feed::{Batch, Note};
use crate::run::{Observed, Session};

const BOOK_DEPTH: usize = 20;
/// After making a view, the thread rests from views for this many times as long as that took.
const REST_FACTOR: u32 = 4;
const LONGEST_REST: Duration = Duration::from_millis(100);
/// How often what needs all bonds at once is made anew.
const VALUATION_EVERY: Duration = Duration::from_millis(500);
const LATENCY_WINDOW: Duration = Duration::from_secs(5);
const LONGEST_LATENCY_US: u64 = 3_600_000_000;

pub(super) struct ViewBuilder {
    hub: Arc<Hub>,
    view: View,
    /// By instrument.
    is_changed: Vec<bool>,
    last_events: Vec<Option<Timestamp>>,
    changed: Vec<Instrument>,
    trades: Vec<Trade>,
    /// Of the batches that no view shows yet.
    arrivals: Vec<Instant>,
    next_view: Instant,
    next_valuation: Instant,
    is_valued: bool,
    has_sizes: bool,
    latency_us: Histogram<u64>,
    window_ends: Instant,
    is_first_window: bool,
}

impl ViewBuilder {
    /// The first view will have all of the first `instruments`.
    pub(super) fn new(hub: Arc<Hub>, instruments: usize) -> Self {
        let now = clock::now();
        Self {
            hub,
            view: View::default(),
            is_changed: vec![true; instruments],
            last_events: vec![None; instruments],
            changed: (0..instruments as u32).map(Instrument).collect(),
            trades: Vec::new(),
            arrivals: Vec::new(),
            next_view: now,
            next_valuation: now,
            is_valued: false,
            has_sizes: false,
            latency_us: Histogram::new_with_max(LONGEST_LATENCY_US, 2).expect("the bounds are valid"),
            window_ends: now + LATENCY_WINDOW,
            is_first_window: true,
        }
    }

    /// When the next view should be made, if there is anything new.
    pub(super) fn due(&self) -> Option<Instant> {
        (!self.arrivals.is_empty()).then_some(self.next_view)
    }

    /// The rest between views saves time for events. With none waiting, it would only keep an eager
    /// reader waiting.
    pub(super) fn is_due(&self, now: Instant, is_idle: bool) -> bool {
        self.due().is_some_and(|due| due <= now || is_idle && self.hub.has_eager_reader())
    }

    /// Takes note of a batch that the engine has just been through.
    pub(super) fn note(&mut self, batch: &Batch, arrived: Instant) {
        self.hub.metrics.events.inc_by(batch.events.len() as u64);
        self.arrivals.push(arrived);
        self.is_valued = false;
        for (_, note) in &batch.notes {
            if let Note::Malformed { instrument: Some(instrument), .. } = *note {
                self.touch(instrument);
            }
        }
        for event in &batch.events {
            self.touch(event.instrument);
            if !matches!(event.action, Action::Close | Action::PublishedCurve) {
                self.last_events[event.instrument.index()] = Some(event.time);
            }
        }
    }

    pub(super) fn note_trades(&mut self, observed: &Observed) {
        for (time, symbol, trade) in observed.days.iter().flat_map(|day| &day.entries.trades) {
            self.trades.push(Trade {
                time: LocalTime(self.hub.zone, *time),
                symbol: symbol.clone(),
                price: trade.price.pct(),
                qty: trade.qty.0,
                mode: trade.mode.name().into(),
            });
        }
    }

    /// Takes the latest trades from the day log, once that has been recovered.
    pub(super) fn recall_trades(&mut self) {
        let days = Vec::from_iter(self.hub.day_log.borrow().days().cloned());
        for day in days.iter().rev() {
            let room @ 1.. = KEPT_TRADES - self.trades.len() else { return };
            let rows = day
                .trade_count()
                .and_then(|count| day.trades(None, count.saturating_sub(room as u64) + 1, room));
            let rows = rows.inspect_err(|cause| tracing::warn!("earlier trades are not shown: {cause}"));
            let Ok(rows) = rows else { return };
            self.trades.splice(..0, rows.into_iter().map(|row| Trade::logged(row, self.hub.zone)));
        }
    }

    /// For when a session may have ended, which empties every book.
    pub(super) fn touch_all(&mut self) {
        self.is_valued = false;
        (0..self.is_changed.len() as u32).for_each(|number| self.touch(Instrument(number)));
    }

    fn touch(&mut self, instrument: Instrument) {
        if self.is_changed.len() <= instrument.index() {
            self.is_changed.resize(instrument.index() + 1, false);
            self.last_events.resize(instrument.index() + 1, None);
        }
        if !std::mem::replace(&mut self.is_changed[instrument.index()], true) {
            self.changed.push(instrument);
        }
    }

    pub(super) fn show(&mut self, session: &mut Session, last_heard: SystemTime, journal_bytes: u64) {
        let started = clock::now();
        self.view.version += 1;
        let (quality, progress) = (session.quality(), &mut self.view.progress);
        (progress.events_read, progress.events_refused) = (quality.events_read, quality.events_refused);
        progress.problems = quality.problems.iter().map(|(&fault, problem)| (fault, problem.count)).collect();
        let engine = session.engine();
        (progress.open_day, progress.last_closed) = (engine.date(), engine.last_closed());
        (progress.last_heard, progress.journal_bytes) = (engine.now().map(|_| last_heard), journal_bytes);
        self.view.time = engine.now();
        self.refresh_bonds(engine);
        self.refresh_curve(engine);
        self.view.progress.curves.refresh(session);
        self.refresh_valuation(session, started);
        self.hub.publish(self.view.clone(), &mut self.trades);
        let now = clock::now();
        self.next_view = now + ((now - started) * REST_FACTOR).min(LONGEST_REST);
        self.measure_latency(now);
    }

    fn refresh_bonds(&mut self, engine: &mut Engine) {
        // The day's first sizes give every empty book an L of 0.
        if std::mem::replace(&mut self.has_sizes, engine.has_sizes()) != self.has_sizes {
            self.touch_all();
        }
        let view = &mut self.view;
        if engine.date().is_some() && engine.date() != view.date {
            (view.date, view.bonds, view.scores, view.valuation) = (engine.date(), Vec::new(), None, None);
            self.next_valuation = clock::now();
        }
        view.bonds.resize(self.is_changed.len(), None);
        // A bond inside a transaction is passed over: the event that ends it will touch it again.
        for instrument in self.changed.drain(..) {
            self.is_changed[instrument.index()] = false;
            if let Some(now) = engine.bond_now(instrument, BOOK_DEPTH, self.has_sizes) {
                view.progress.simulated |=
                    now.day.name.as_ref().is_some_and(|name| name.ends_with("(simulated)"));
                let place = &mut view.bonds[instrument.index()];
                let last_event = self.last_events[instrument.index()].min(view.time);
                *place = Some(Arc::new(BondView::new(now, last_event, place.as_deref(), view.version)));
            }
        }
    }

    fn refresh_curve(&mut self, engine: &Engine) {
        let view = &mut self.view;
        let closed = engine.openings().latest.as_ref().filter(|_| engine.date().is_none());
        let curve = engine.curve().or(closed.map(|state| state.curve));
        view.curve = curve.map(|curve| Versioned::after(view.curve.as_ref(), CurveView(curve), view.version));
        view.valuation.take_if(|_| engine.date().is_none());
    }

    /// Makes anew what needs all bonds at once, if that is due.
    fn refresh_valuation(&mut self, session: &mut Session, now: Instant) {
        if self.is_valued || now < self.next_valuation {
            return;
        }
        (self.is_valued, self.next_valuation) = (true, now + VALUATION_EVERY);
        let view = &mut self.view;
        view.valuation = session.engine().curve_now().map(Arc::new);
        let open = session.engine().scores_now();
        // A closed day has the bonds of every shard.
        let closed = session.ended_day().filter(|day| Some(day.date) == view.date).map(|day| &day.bonds);
        let bonds = open.as_ref().or(closed).into_iter().flatten();
        let scores = bonds.filter_map(|bond| Some((bond.symbol.clone(), bond.scores.lqx?))).collect();
        view.scores = Some(Versioned::after(view.scores.as_ref(), scores, view.version));
    }

    fn measure_latency(&mut self, now: Instant) {
        for latency in self.arrivals.drain(..).map(|arrived| now - arrived) {
            self.hub.metrics.latency_seconds.observe(latency.as_secs_f64());
            self.latency_us.saturating_record(latency.as_micros() as u64);
        }
        let is_over = now >= self.window_ends;
        // The first window is shown while it fills.
        if !self.latency_us.is_empty() && (is_over || self.is_first_window) {
            let [p50, p99] = [0.5, 0.99].map(|quantile| self.latency_us.value_at_quantile(quantile));
            self.view.progress.latency_us = Some(Latency { p50, p99, max: self.latency_us.max() });
            self.is_first_window &= !is_over;
        }
        if is_over {
            self.latency_us.reset();
            self.window_ends = now + LATENCY_WINDOW;
        }
    }
}
