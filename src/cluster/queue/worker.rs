//! Takes days from the queue and replays them. It writes no file.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::{AckKind, Message};
use tokio::sync::watch;
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::timeout;
use tokio_stream::StreamExt;

use super::keyed::{CONSUMER, DEFAULT_LEASE, HEARTBEAT, KeyedStream, PATIENCE, consumer_config};
use super::store::{Kind, Store};
use crate::cluster::{Broker, NatsUrl};
use crate::error::{Error, ErrorKind, Result};
use crate::replay::backfill::{Common, Digest, Failure, Order, Reading, Shelf, decode, encode, is_message};
use crate::table::Spelling;
use crate::text::printable;

/// How long one request for a day stays open.
const PULL: Duration = Duration::from_secs(1);
/// For a last word to a broker that may be gone.
const FAREWELL: Duration = Duration::from_secs(2);
/// A day on which so many workers have died may be what kills them.
const MAX_TRIES: usize = 5;

pub(crate) struct Worker {
    pub(crate) shelf: Shelf,
    pub(crate) templates: Option<PathBuf>,
    pub(crate) spelling: Spelling,
    /// Days at a time.
    pub(crate) jobs: NonZeroUsize,
    /// Leave after this long without a day.
    pub(crate) idle_limit: Option<Duration>,
}

/// One of a worker's jobs.
#[derive(Clone)]
struct Job {
    worker: Arc<Worker>,
    reading: Reading,
    broker: Broker,
    store: Store,
    /// Stops the replay, which cannot wait on a channel.
    is_stopped: Arc<AtomicBool>,
    /// When any of the jobs last had a day.
    last_busy: watch::Sender<Instant>,
}

impl Worker {
    /// Works until `stop`, or until it meets a day that it must not do. Either way, the days that it
    /// has begun go back to the queue.
    pub(crate) async fn run(self, url: &NatsUrl, stop: impl Future<Output = ()>) -> Result<()> {
        let reading = Reading::here(self.templates.as_deref(), self.spelling)?;
        let mut stop = std::pin::pin!(stop);
        let connect = async {
            let broker = Broker::connect(url, self.idle_limit.map(|limit| limit.max(PATIENCE))).await?;
            Ok::<_, Error>((consumer(&broker).await?, Store::open(&broker).await?, broker))
        };
        let (consumer, store, broker) = tokio::select! {
            connected = connect => connected?,
            () = &mut stop => return Ok(()),
        };
        tracing::info!("waiting for days on {url}");
        let (is_stopped, last_busy) = (Arc::default(), watch::Sender::new(Instant::now()));
        let job = Job { worker: Arc::new(self), reading, broker, store, is_stopped, last_busy };
        let (tell_stop, stopped) = watch::channel(false);
        let mut jobs = JoinSet::new();
        for _ in 0..job.worker.jobs.get() {
            jobs.spawn(job.clone().work(consumer.clone(), stopped.clone()));
        }
        let first_failure = async {
            while let Some(ended) = jobs.join_next().await {
                ended.map_err(|bug| ErrorKind::Internal.because(bug))??;
            }
            Ok(())
        };
        let outcome = tokio::select! {
            outcome = first_failure => outcome,
            () = stop => Ok(()),
        };
        tell_stop.send_replace(true);
        job.is_stopped.store(true, Ordering::Relaxed);
        while jobs.join_next().await.is_some() {}
        outcome
    }
}

/// The lease is the queuer's to set, so a consumer that exists is left as it is.
async fn consumer(broker: &Broker) -> Result<PullConsumer> {
    let KeyedStream { stream, .. } = KeyedStream::orders(broker).await?;
    broker
        .retry("join the queue")
        .until_ok(|| stream.get_or_create_consumer(CONSUMER, consumer_config(DEFAULT_LEASE)))
        .await
}

impl Job {
    async fn work(self, mut consumer: PullConsumer, mut stopped: watch::Receiver<bool>) -> Result<()> {
        loop {
            let message = tokio::select! {
                biased;
                _ = stopped.changed() => None,
                message = self.next_order(&mut consumer) => message?,
            };
            let Some(message) = message else { return Ok(()) };
            let (digest, mut tries_before) = (Digest::of(&message.payload), None);
            let answered = tokio::select! {
                biased;
                _ = stopped.changed() => None,
                answered = self.answer(&message.payload, digest, &mut tries_before) => Some(answered),
                () = self.keep_lease(&message) => None,
            };
            self.last_busy.send_replace(Instant::now());
            if let Some(Ok(())) = answered {
                // If this is lost, the next worker finds the day done.
                drop(message.double_ack().await);
                continue;
            }
            let refusal = answered.and_then(Result::err);
            drop(timeout(FAREWELL, self.hand_back(&message, digest, tries_before, refusal.as_ref())).await);
            return refusal.map_or(Ok(()), Err);
        }
    }

    /// `None` once it has been idle for too long.
    async fn next_order(&self, consumer: &mut PullConsumer) -> Result<Option<Message>> {
        let mut retry = self.broker.retry("take a day");
        while self.worker.idle_limit.is_none_or(|limit| self.last_busy.borrow().elapsed() < limit) {
            let pull = async {
                consumer.batch().max_messages(1).expires(PULL).messages().await?.next().await.transpose()
            };
            let cause = match timeout(2 * PULL, pull).await {
                Ok(Ok(Some(message))) => return Ok(Some(message)),
                Ok(Ok(None)) => {
                    retry.succeeded();
                    continue;
                }
                Ok(Err(error)) => error.to_string(),
                Err(_) => "the server does not answer".to_owned(),
            };
            retry.after(cause).await?;
            // The server may have come back without its streams.
            Store::open(&self.broker).await?;
            *consumer = self::consumer(&self.broker).await?;
        }
        Ok(None)
    }

    /// Sees to it that the order needs no more work. An error is why this worker must not do it.
    async fn answer(&self, bytes: &[u8], digest: Digest, tries_before: &mut Option<Vec<u8>>) -> Result<()> {
        if !is_message(bytes) {
            tracing::warn!("dropped a message that is no order of bondtape's");
            return Ok(());
        }
        let order = Arc::new(decode::<Order>(bytes)?);
        let date = order.task.date;
        if self.store.get(Kind::Done, digest).await?.is_some() {
            tracing::info!("{date} is done already");
            return Ok(());
        }
        let Some(common) = self.store.get(Kind::Common, order.common).await? else {
            tracing::warn!(
                "dropped {date}, whose settings have expired; a replay that waits for it queues it again"
            );
            return Ok(());
        };
        let Common { mut setup, reading } = decode(&common)?;
        self.reading.check_against(&reading)?;
        setup.spelling = self.worker.spelling;
        setup.templates.clone_from(&self.worker.templates);
        let paths = self.find_files(&order).await?;

        let tries = tries_before.insert(self.store.get(Kind::Tries, digest).await?.unwrap_or_default());
        let days = if tries.len() < MAX_TRIES {
            self.store.put(Kind::Tries, digest, &vec![0; tries.len() + 1]).await?;
            tracing::info!(
                "replaying {date}{}",
                if tries.is_empty() { "" } else { " again: its worker was lost" }
            );
            let (order, is_stopped) = (Arc::clone(&order), Arc::clone(&self.is_stopped));
            let replay = spawn_blocking(move || encode(&order.task.replay(&setup, &paths, &is_stopped)?));
            replay.await.unwrap_or_else(|_| {
                Err(ErrorKind::Internal.because(format!("{date} failed; this is a bug in bondtape")))
            })
        } else {
            Err(ErrorKind::Internal.because(format!(
                "{MAX_TRIES} workers were lost on {date}; see whether they ran out of memory"
            )))
        };
        // A file that changed while it was read gives nothing that can be kept.
        self.find_files(&order).await?;
        match days {
            Ok(days) => {
                self.store.put(Kind::Done, digest, &days).await?;
                tracing::info!("done {date}");
            }
            Err(error) => {
                tracing::warn!("{date} failed: {}", printable(&error.to_string()));
                self.store.put(Kind::Failed, digest, &encode(&Failure::from(error))?).await?;
            }
        }
        Ok(())
    }

    async fn find_files(&self, order: &Arc<Order>) -> Result<Vec<PathBuf>> {
        let (worker, order) = (Arc::clone(&self.worker), Arc::clone(order));
        let find = move || order.stamps.iter().map(|stamp| worker.shelf.find(stamp)).collect();
        spawn_blocking(find).await.map_err(|bug| ErrorKind::Internal.because(bug))?
    }

    /// Lets another worker have the day at once, with no try counted against it.
    async fn hand_back(
        &self,
        message: &Message,
        digest: Digest,
        tries_before: Option<Vec<u8>>,
        refusal: Option<&Error>,
    ) -> Result<()> {
        if let Some(tries) = tries_before {
            self.store.put(Kind::Tries, digest, &tries).await?;
        }
        if let Some(refusal) = refusal {
            self.store.put(Kind::Refused, digest, refusal.to_string().as_bytes()).await?;
        }
        message
            .double_ack_with(AckKind::Nak(None))
            .await
            .map_err(|error| ErrorKind::Connection.because(error))?;
        tracing::info!("handed a day back to the queue");
        Ok(())
    }

    /// It never ends.
    async fn keep_lease(&self, message: &Message) {
        loop {
            self.last_busy.send_replace(Instant::now());
            tokio::time::sleep(HEARTBEAT).await;
            drop(message.ack_with(AckKind::Progress).await);
        }
    }
}
