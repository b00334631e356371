//! Where the engine's thread leaves the present state, and readers take it from. It has no queue
//! for any reader: one that comes late gets the latest view, and so is conflated.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use serde::Serialize;
use tokio::sync::watch;

use super::day_log::DayLog;
use super::refusals::Refusals;
use super::reload_log::{ReloadLog, ReloadStatus};
use super::view::{Progress, Trade};
use super::{Versioned, View};
use crate::event::Zone;
use crate::feed::wire::Tally;
use crate::source::{Health, SourceStatus};

/// The latest trades. When it is full the oldest go, and a reader who had not got them is told.
pub(super) const KEPT_TRADES: usize = 16_384;

#[derive(Debug)]
pub(crate) struct Hub {
    pub(crate) zone: Zone,
    pub(crate) metrics: Metrics,
    /// It changes, and wakes its followers, after each sync of the journal.
    pub(crate) day_log: watch::Sender<DayLog>,
    pub(crate) refusals: Refusals,
    stale_after: Duration,
    views: watch::Sender<Arc<View>>,
    /// The events that the latest view shows. It changes only under the lock of `views`.
    shown_events: AtomicU64,
    /// Each eager reader holds a clone.
    eager: Arc<()>,
    phase: watch::Sender<Phase>,
    trades: Mutex<VecDeque<Arc<Versioned<Trade>>>>,
    sources: Mutex<Vec<Health>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Phase {
    Recovering,
    Ready,
    Stopping,
}

/// Running totals since the process started.
#[derive(Debug)]
pub(crate) struct Metrics {
    pub(crate) events: Counter,
    pub(crate) checkpoints: Counter,
    pub(crate) reloads: ReloadLog,
    pub(crate) subscribers: Gauge,
    pub(crate) subscribers_dropped: Counter,
    pub(crate) refusals: Counter,
    pub(crate) latency_seconds: Histogram,
    pub(crate) sync_seconds: Histogram,
}

#[derive(Debug, Serialize)]
pub(crate) struct Status {
    phase: Phase,
    time: Option<String>,
    /// Since the last event arrived.
    pub(crate) silence_s: Option<f64>,
    /// A day is open, and its feed has been silent too long.
    pub(crate) stale: bool,
    /// The latest rows, while most of them are refused.
    pub(crate) refusing: Option<Tally>,
    #[serde(flatten)]
    pub(crate) progress: Progress,
    subscribers: i64,
    pub(crate) sources: Vec<SourceStatus>,
    pub(crate) reloads: ReloadStatus,
}

impl Hub {
    pub(crate) fn new(zone: Zone, stale_after: Duration) -> Self {
        // From 25 µs to 3 s.
        let durations = || Histogram::new(exponential_buckets(25e-6, 2.0, 18));
        let metrics = Metrics {
            events: Counter::default(),
            checkpoints: Counter::default(),
            reloads: ReloadLog::default(),
            subscribers: Gauge::default(),
            subscribers_dropped: Counter::default(),
            refusals: Counter::default(),
            latency_seconds: durations(),
            sync_seconds: durations(),
        };
        let (views, phase) = (watch::Sender::default(), watch::Sender::new(Phase::Recovering));
        let (shown_events, eager, trades, sources, day_log, refusals) = Default::default();
        Self {
            zone,
            metrics,
            day_log,
            refusals,
            stale_after,
            views,
            shown_events,
            eager,
            phase,
            trades,
            sources,
        }
    }

    pub(crate) fn view(&self) -> Arc<View> {
        Arc::clone(&self.views.borrow())
    }

    pub(crate) fn views(&self) -> watch::Receiver<Arc<View>> {
        self.views.subscribe()
    }

    /// Takes the latest of `views`, with the count of events since the start that it shows.
    pub(crate) fn take_view(&self, views: &mut watch::Receiver<Arc<View>>) -> (Arc<View>, u64) {
        let view = views.borrow_and_update();
        (Arc::clone(&view), self.shown_events.load(Ordering::Relaxed))
    }

    /// While a reader holds this, views are made as often as the engine's thread has time for them.
    pub(crate) fn eagerness(&self) -> Arc<()> {
        Arc::clone(&self.eager)
    }

    pub(super) fn has_eager_reader(&self) -> bool {
        Arc::strong_count(&self.eager) > 1
    }

    /// The kept trades after the one numbered `number`.
    pub(crate) fn trades_after(&self, number: u64) -> Vec<Arc<Versioned<Trade>>> {
        let trades = locked(&self.trades);
        let first = trades.partition_point(|trade| trade.version <= number);
        trades.range(first..).cloned().collect()
    }

    pub(crate) fn is_ready(&self) -> bool {
        *self.phase.borrow() == Phase::Ready
    }

    pub(crate) async fn stopping(&self) {
        drop(self.phase.subscribe().wait_for(|&phase| phase == Phase::Stopping).await);
    }

    pub(crate) fn is_stale(&self, view: &View) -> bool {
        view.progress.open_day.is_some() && view.progress.silence() > Some(self.stale_after)
    }

    pub(crate) fn status(&self) -> Status {
        let view = self.view();
        Status {
            phase: *self.phase.borrow(),
            time: view.time.map(|time| self.zone.format(time)),
            silence_s: view.progress.silence().map(|silence| silence.as_secs_f64()),
            stale: self.is_stale(&view),
            refusing: self.refusals.present(),
            progress: view.progress.clone(),
            subscribers: self.metrics.subscribers.get(),
            sources: locked(&self.sources).iter().map(Health::status).collect(),
            reloads: self.metrics.reloads.status(),
        }
    }

    pub(crate) fn add_source(&self, name: String) -> Health {
        let health = Health::new(name);
        locked(&self.sources).push(health.clone());
        health
    }

    pub(super) fn set_ready(&self) {
        self.phase.send_if_modified(|phase| {
            let was_recovering = *phase == Phase::Recovering;
            *phase = if was_recovering { Phase::Ready } else { *phase };
            was_recovering
        });
    }

    pub(super) fn set_stopping(&self) {
        self.phase.send_replace(Phase::Stopping);
    }

    pub(super) fn publish(&self, view: View, new_trades: &mut Vec<Trade>) {
        if !new_trades.is_empty() {
            let mut trades = locked(&self.trades);
            let next = trades.back().map_or(1, |last| last.version + 1);
            trades.extend(
                new_trades.drain(..).zip(next..).map(|(trade, number)| Versioned::new(trade, number)),
            );
            let excess = trades.len().saturating_sub(KEPT_TRADES);
            trades.drain(..excess);
        }
        // The old view is freed outside the lock.
        let mut view = Arc::new(view);
        self.views.send_modify(|latest| {
            std::mem::swap(latest, &mut view);
            self.shown_events.store(self.metrics.events.get(), Ordering::Relaxed);
        });
    }
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
