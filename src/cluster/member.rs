//! The engine's thread as a member of a cluster: it hands updates to the sink, and waits for the
//! broker and for other shards.
//!
//! Nothing that a restart could not compute again may be left unpublished. So the sink is emptied
//! before each checkpoint, and before each new journal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use chrono::NaiveDate;
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::log::HOW_TO_GO_ON;
use super::log_source::{DueClose, KEY_PREFIX, LogSource};
use super::parts::Parts;
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::event::Timestamp;
use crate::feed::journal::Carried;
use crate::feed::wire::LogPlace;
use crate::live::Hub;
use crate::run::{Exchange, Session};
use crate::source::{Health, State};

/// How long a stop lets the engine's thread wait for the broker or for a shard.
const STOP_PATIENCE: Duration = Duration::from_secs(2);
/// A shard that is later than this is named in the log, and again after each reminder's pause.
const LATE: Duration = Duration::from_secs(1);
const REMINDER: Duration = Duration::from_secs(60);

pub(crate) struct Member {
    /// The log's name in the journal.
    key: String,
    may_change_log: bool,
    sink: Sink,
    due_close: watch::Sender<DueClose>,
    pub(crate) waiter: Waiter,
}

/// Lets the engine's thread wait for a future, though not for long once the service stops.
#[derive(Clone)]
pub(crate) struct Waiter {
    runtime: Handle,
    hub: Arc<Hub>,
    has_given_up: Arc<AtomicBool>,
}

impl Member {
    /// Makes `session` a shard if it is to be one, and starts the sink's tasks.
    pub(crate) fn join(
        source: &mut LogSource,
        session: &mut Session,
        hub: &Arc<Hub>,
        health: &Health,
        tasks: &mut JoinSet<Result<()>>,
    ) -> Option<Self> {
        let (sink, senders, parts) = source.outlets.take()?;
        let waiter =
            Waiter { runtime: Handle::current(), hub: Arc::clone(hub), has_given_up: Arc::default() };
        let health = health.clone();
        senders.start(tasks, hub.zone, move |count| health.count("updates_published", count));
        if let Some(parts) = parts {
            let health = hub.add_source(format!("shard {}", source.role.shard));
            session.become_shard(source.role.shard, exchange(parts, waiter.clone(), health));
        }
        session.update_copies();
        let (key, due_close) = (source.key(), source.due_close.clone());
        Some(Self { key, may_change_log: source.role.start_at.is_some(), sink, due_close, waiter })
    }

    /// A place in one log means nothing in another.
    pub(crate) fn check_log(&self, carried: &Carried) -> Result<()> {
        let last = carried.streams().rfind(|stream| stream.starts_with(KEY_PREFIX));
        let Some(last) = last.filter(|&last| last != self.key) else { return Ok(()) };
        let [was, is] =
            [last, &self.key].map(|key| key[KEY_PREFIX.len()..].split('@').next().unwrap_or_default());
        let cause = if was == is {
            format!("the stream {is} has been made anew since this state folder read it")
        } else {
            format!("this state folder has read the stream {was}, not {is}")
        };
        if !self.may_change_log {
            return Err(Error::new(format!("{cause}; {HOW_TO_GO_ON}")));
        }
        tracing::warn!("{cause}; going on as --start-at says");
        Ok(())
    }

    /// Where in the log the journal is.
    pub(crate) fn place(&self, carried: &Carried) -> LogPlace {
        LogPlace(carried.position(&self.key))
    }

    /// Takes the updates of the batch that `session` has just been fed. They are dropped unless
    /// that came from the log, where it ends at `place`. While the sink is full, it waits.
    pub(crate) fn take_updates(&mut self, session: &mut Session, place: Option<LogPlace>) -> Result<()> {
        if self.sink.is_full() {
            self.waiter.wait(self.sink.has_room())?;
        }
        let (engine, updates) = session.update_copies();
        place.into_iter().for_each(|place| self.sink.add(place, updates, engine.symbols()));
        updates.clear();
        Ok(())
    }

    pub(crate) fn publish_all(&self) -> Result<()> {
        self.waiter.wait(self.sink.is_published())
    }

    /// It follows the day's other updates.
    pub(crate) fn publish_close(&self, date: NaiveDate) -> Result<()> {
        self.publish_all()?;
        self.sink.add_close(date);
        self.publish_all()
    }

    pub(crate) fn propose_close(&self, carried: &Carried, time: Option<Timestamp>) {
        self.due_close.send_replace(time.map(|time| (self.place(carried), time)));
    }
}

impl Waiter {
    fn wait<T>(&self, work: impl Future<Output = T>) -> Result<T> {
        let stopped = async {
            self.hub.stopping().await;
            tokio::time::sleep(STOP_PATIENCE).await;
        };
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                done = work => Ok(done),
                () = stopped => {
                    self.has_given_up.store(true, Ordering::Relaxed);
                    Err(Error::new("stopped while waiting for the broker or a shard; the next start goes on from the journal"))
                }
            }
        })
    }

    /// Whether the engine's thread has failed only because the service stops.
    pub(crate) fn has_given_up(&self) -> bool {
        self.has_given_up.load(Ordering::Relaxed)
    }
}

fn exchange(parts: Parts, waiter: Waiter, health: Health) -> Exchange {
    health.set(State::Up, "");
    Box::new(move |date, checksum, own| {
        let (mut said, late) = ((String::new(), Instant::now()), Instant::now() + LATE);
        let on_wait = |missing: String| {
            health.set(State::Waiting, missing.as_str());
            if Instant::now() >= late && (missing != said.0 || said.1.elapsed() >= REMINDER) {
                tracing::warn!("{missing}");
                said = (missing, Instant::now());
            }
        };
        let others = waiter.wait(parts.exchange(date, checksum, &own, on_wait))?;
        health.set(State::Up, "");
        others
    })
}
