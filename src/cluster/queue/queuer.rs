//! Queues a plan's days, and closes each when it and all before it are done.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use tokio::task::JoinSet;
use tokio_stream::StreamExt;

use super::keyed::{FULL_SUBJECT, KeyedStream, PATIENCE, consumer_config};
use super::store::{Kind, Store};
use crate::cluster::{Broker, NatsUrl};
use crate::error::{ErrorKind, Result};
use crate::replay::backfill::{
    Common, Digest, Failure, FinishedDay, Order, Plan, Reading, Stamp, Task, decode, encode,
};
use crate::run::Outcome;
use crate::text::printable;

const POLL: Duration = Duration::from_millis(50);
/// How often it makes sure that the day it waits for is still on the queue.
const REVIEW: Duration = Duration::from_secs(1);

/// How often it repeats that the broker is full.
const REMINDER: Duration = Duration::from_secs(60);

/// An order, ready to send.
struct EncodedOrder {
    key: String,
    digest: Digest,
    bytes: Vec<u8>,
}

impl EncodedOrder {
    fn new(task: &Task, common: Digest) -> Result<Self> {
        let stamps = task.files.iter().map(|path| Stamp::of(path)).collect::<Result<_>>()?;
        let bytes = encode(&Order { task: task.clone(), stamps, common })?;
        let digest = Digest::of(&bytes);
        Ok(Self { key: format!("{}.{digest}", task.date), digest, bytes })
    }
}

struct Queuer {
    queue: KeyedStream,
    store: Store,
    common: Vec<u8>,
}

/// `on_closed` is told of each task whose closes are written. The earliest failure ends the run, and
/// takes its other days off the queue. If this future is dropped they stay.
pub(crate) async fn replay_on_workers(
    plan: Plan,
    url: &NatsUrl,
    lease: Duration,
    on_closed: impl Fn(&Task),
) -> Result<Outcome> {
    let Plan { setup, tasks, mut final_pass } = plan;
    let common =
        encode(&Common { reading: Reading::here(setup.templates.as_deref(), setup.spelling)?, setup })?;
    let common_digest = Digest::of(&common);
    let orders =
        tasks.iter().map(|task| EncodedOrder::new(task, common_digest)).collect::<Result<Vec<_>>>()?;

    let broker = Broker::connect(url, Some(PATIENCE)).await?;
    let limit_bytes = broker.client.max_payload();
    if let Some((task, order)) = tasks.iter().zip(&orders).find(|(_, order)| order.bytes.len() > limit_bytes)
    {
        let (date, bytes) = (task.date, order.bytes.len());
        return Err(ErrorKind::Connection
            .because(format!("the order for {date} takes {bytes} bytes: raise the server's max_payload")));
    }
    let queuer =
        Queuer { queue: KeyedStream::orders(&broker).await?, store: Store::open(&broker).await?, common };
    queuer.begin(&orders, lease).await?;
    // The task ends when this is dropped.
    let mut listening = JoinSet::new();
    listening.spawn(tell_when_full(broker));
    for (at, task) in tasks.iter().enumerate() {
        let answer = queuer.wait_for_first(&orders[at..]).await?;
        if let Err(error) = answer.and_then(|days| final_pass.close(days)) {
            drop(queuer.queue.remove(">").await);
            return Err(error);
        }
        on_closed(task);
    }
    final_pass.finish()
}

/// Only the workers notice, as it is their results that do not fit.
async fn tell_when_full(broker: Broker) {
    let Ok(mut complaints) = broker.client.subscribe(broker.url.subject(FULL_SUBJECT)).await else { return };
    let mut told: Option<Instant> = None;
    while let Some(complaint) = complaints.next().await {
        if told.is_none_or(|told| told.elapsed() >= REMINDER) {
            let cause = printable(&String::from_utf8_lossy(&complaint.payload));
            tracing::warn!("the broker is full, so the workers wait; raise its limit of storage ({cause})");
            told = Some(Instant::now());
        }
    }
}

impl Queuer {
    async fn begin(&self, orders: &[EncodedOrder], lease: Duration) -> Result<()> {
        let set_lease = || self.queue.stream.create_consumer(consumer_config(lease));
        self.queue.broker.retry("set the workers' lease").until_ok(set_lease).await?;
        // An order whose files have changed since would only turn workers away.
        let ours = BTreeSet::from_iter(orders.iter().map(|order| &order.key));
        let mut others = self.queue.keys(">").await?;
        others.retain(|key| !ours.contains(key));
        for key in &others {
            self.queue.remove(key).await?;
        }
        if !others.is_empty() {
            tracing::warn!("took {} day(s) of another run off the queue", others.len());
        }
        self.store.forget_earlier_runs().await?;
        let (added, waiting) = self.add_missing(orders).await?;
        let (url, done) = (&self.queue.broker.url, orders.len() - added - waiting);
        tracing::info!(
            "queued {added} day(s) for `bondtape worker` on {url}; {waiting} were queued already, {done} done"
        );
        Ok(())
    }

    /// Queues each order that is neither queued nor answered. Gives how many, and how many were queued.
    async fn add_missing(&self, orders: &[EncodedOrder]) -> Result<(usize, usize)> {
        self.store.put(Kind::Common, Digest::of(&self.common), &self.common).await?;
        // In this order, because a day is stored before it leaves the queue.
        let queued = self.queue.keys(">").await?;
        let (is_done, has_failed) =
            (self.store.holds(Kind::Done).await?, self.store.holds(Kind::Failed).await?);
        let (waiting, missing): (Vec<_>, Vec<_>) = (orders.iter())
            .filter(|order| !is_done(order.digest) && !has_failed(order.digest))
            .partition(|order| queued.contains(&order.key));
        for order in &missing {
            self.add(order).await?;
        }
        Ok((missing.len(), waiting.len()))
    }

    async fn add(&self, order: &EncodedOrder) -> Result<()> {
        self.queue.put(&order.key, &order.bytes).await
    }

    /// The outer error is the broker's, and the inner one the day's.
    async fn wait_for_first(&self, orders: &[EncodedOrder]) -> Result<Result<Vec<FinishedDay>>> {
        let (order, mut reviewed, mut told) = (&orders[0], Instant::now(), None);
        loop {
            let is_due = reviewed.elapsed() >= REVIEW;
            let is_off_queue = is_due && self.queue.get(&order.key).await?.is_none();
            if let Some(days) = self.store.get(Kind::Done, order.digest).await? {
                return Ok(decode(&days));
            }
            if let Some(failure) = self.store.get(Kind::Failed, order.digest).await? {
                return Ok(decode::<Failure>(&failure).and_then(|failure| Err(failure.into())));
            }
            if is_off_queue {
                self.add(order).await?;
                self.add_missing(&orders[1..]).await?;
            }
            if is_due {
                let refusal = self.store.get(Kind::Refused, order.digest).await?;
                if let Some(reason) = refusal.as_ref().filter(|_| refusal != told) {
                    let reason = printable(&String::from_utf8_lossy(reason));
                    tracing::warn!("a worker was refused, and the day waits for another: {reason}");
                }
                (reviewed, told) = (Instant::now(), refusal);
            }
            tokio::time::sleep(POLL).await;
        }
    }
}
