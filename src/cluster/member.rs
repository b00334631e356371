//! The engine's thread as a member of a cluster: it hands updates to the sink, and waits for the
//! broker and for other shards.

use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::NaiveDate;
use tokio::runtime::Handle;
use tokio::sync::watch;

use super::log::{HOW_TO_GO_ON, Log};
use super::log_source::{DueStep, KEY_PREFIX, LogSource, Role};
use super::parts::Parts;
use super::sink::Sink;
use super::{Broker, NatsUrl};
use crate::engine::Shard;
use crate::error::{ErrorKind, Result};
use crate::feed::journal::Carried;
use crate::feed::wire::LogPlace;
use crate::live::{Cluster, Files, Hub, Service, Unprompted};
use crate::run::{Exchange, Session};
use crate::source::{Health, State};

/// How long a stop lets the engine's thread wait for the broker or for a shard.
const STOP_PATIENCE: Duration = Duration::from_secs(2);
/// A shard that is later than this is named in the log, and again after each reminder's pause.
const LATE: Duration = Duration::from_secs(1);
const REMINDER: Duration = Duration::from_secs(60);
const NO_RELOAD: &str = "on nats:// a reload would have no place in the log that every process follows; \
                         restart all of them with the new files between two trading days";

struct Member {
    /// The log's name in the journal.
    key: String,
    may_change_log: bool,
    sink: Sink,
    due_step: watch::Sender<DueStep>,
    waiter: Waiter,
}

/// Lets the engine's thread wait for a future, though not for long once the service stops.
#[derive(Clone)]
struct Waiter {
    runtime: Handle,
    hub: Arc<Hub>,
}

/// Makes the log at `url` the source of `service`, and the broker the sink of its updates. It waits
/// for the broker.
pub(crate) async fn join(service: &mut Service, url: &NatsUrl, role: Role) -> Result<()> {
    let broker = Broker::connect(url, None).await?;
    let log = Log::open(&broker).await?;
    let (sink, senders) = Sink::open(&broker, role.shard, log.id).await?;
    let parts = match role.shard {
        Shard::WHOLE => None,
        shard => Some(Parts::open(&broker, shard, log.id).await?),
    };
    let due_step = watch::Sender::default();
    let source = LogSource { url: url.clone(), log, role, due_step: due_step.subscribe() };
    let (key, health) = (source.key(), service.add_source(source));
    for (outbox, tail) in senders {
        let health = health.clone();
        service.add_task(
            outbox.run(tail, service.hub.zone, move |count| health.count("updates_published", count)),
        );
    }
    let waiter = Waiter { runtime: Handle::current(), hub: Arc::clone(&service.hub) };
    service.files = Files::refusing(NO_RELOAD);
    if let Some(parts) = parts {
        // Shards merge only days of the same files, so one that had others must be able to start over.
        service.setup.facts = None;
        let health = service.hub.add_source(format!("shard {}", role.shard));
        service.setup.session.become_shard(role.shard, exchange(parts, waiter.clone(), health));
    }
    service.setup.session.update_copies();
    let may_change_log = role.start_at.is_some();
    service.cluster = Some(Box::new(Member { key, may_change_log, sink, due_step, waiter }));
    Ok(())
}

impl Cluster for Member {
    /// A place in one log means nothing in another.
    fn check_log(&self, carried: &Carried) -> Result<()> {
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
            return Err(ErrorKind::Stored.because(format!("{cause}; {HOW_TO_GO_ON}")));
        }
        tracing::warn!("{cause}; going on as --start-at says");
        Ok(())
    }

    fn place(&self, carried: &Carried) -> u64 {
        carried.position(&self.key)
    }

    fn take_updates(&mut self, session: &mut Session, place: Option<u64>) -> Result<()> {
        if self.sink.is_full() {
            self.waiter.wait(self.sink.has_room())?;
        }
        let (engine, updates) = session.update_copies();
        place.into_iter().for_each(|place| self.sink.add(LogPlace(place), updates, engine.symbols()));
        updates.clear();
        Ok(())
    }

    fn publish_all(&self) -> Result<()> {
        self.waiter.wait(self.sink.is_published())
    }

    /// It follows the day's other updates.
    fn publish_close(&self, date: NaiveDate) -> Result<()> {
        self.publish_all()?;
        self.sink.add_close(date);
        self.publish_all()
    }

    fn propose(&self, carried: &Carried, step: Option<Unprompted>) {
        self.due_step.send_replace(step.map(|step| (LogPlace(self.place(carried)), step)));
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
                    Err(ErrorKind::Interrupted.because("stopped while waiting for the broker or a shard; the next start goes on from the journal"))
                }
            }
        })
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
